"""The one error that Beatline raises on purpose."""


class BeatlineError(ValueError):
    """Input or a setting that cannot be used. The message names the cause."""
