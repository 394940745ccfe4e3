"""Cho and Kwon's five kinds of RR interval, named after the beats at its two ends."""

from .kernel import kernel

QQ, NN, NV, VN, VV = range(5)

_TOLERANCE_BITS = 3  # within an eighth of the usual interval, as sinus rhythm mostly stays


@kernel
def categorise(rr: int, usual_rr: int, previous: int) -> int:
    """An interval of 0 is unknown."""
    if rr <= 0 or usual_rr <= 0:
        return QQ
    if rr < usual_rr - (usual_rr >> _TOLERANCE_BITS):
        return VV if ends_early(previous) else NV
    if ends_early(previous):
        return VN
    return NN if rr <= usual_rr + (usual_rr >> _TOLERANCE_BITS) else QQ


@kernel
def ends_early(category: int) -> bool:
    return category == NV or category == VV
