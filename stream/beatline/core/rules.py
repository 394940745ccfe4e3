from .kernel import Record, kernel


@kernel
def is_pvc(beat: Record) -> bool:
    return beat.surprise > 40 and beat.kind_early > 20
