"""`beatline compile`."""

from beatline.cli.console import notify


def compile_ahead() -> None:
    """Compile the detector now, as for a container's image, so that no later start has to."""
    from beatline.engine.precompiling import compile_all

    notify("compiling every method, which takes about half a minute")
    notify(f"compiled {compile_all()}")
