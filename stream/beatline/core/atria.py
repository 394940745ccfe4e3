"""The sinus P wave. An ectopic one has another shape, and in AF no two are alike."""

import numpy as np

from .arithmetic import approach, memory_bits
from .kernel import Record, inline_kernel, record
from .shapes import blend, correlation, count_up
from .units import fraction
from .waves import P_SPAN

_MEMORY_BITS = 4  # about 16 beats
_RUN_BITS = 3
_TYPICAL_MATCH = fraction(0.9)  # stands in for the first beat's
_SAME_FOCUS = fraction(0.15)  # under the usual match

ATRIA = record(
    sinus=(np.int16, P_SPAN),
    last=(np.int16, P_SPAN),
    last_on_time=(np.int16, P_SPAN),
    size=np.int32,
    count=np.int32,
    usual_match=np.int32,
    constancy=np.int32,  # the mean match of one on-time P wave with the next
    # How the last beat compared.
    match=np.int32,
    match_to_last=np.int32,
    run_match=np.int32,  # the mean over the current run of early beats
)


@inline_kernel
def compare(atria: Record, waves: Record, run: int) -> None:
    if atria.count:
        atria.match = correlation(atria.sinus, waves.p, 0, P_SPAN)
        atria.match_to_last = correlation(atria.last, waves.p, 0, P_SPAN)
    else:
        atria.match = atria.match_to_last = atria.usual_match = atria.constancy = _TYPICAL_MATCH
        atria.size = waves.p_size
    atria.run_match = approach(atria.run_match, atria.match, memory_bits(run, _RUN_BITS))
    for i in range(P_SPAN):
        atria.last[i] = waves.p[i]


@inline_kernel
def run_looks_sinus(atria: Record) -> bool:
    return bool(atria.run_match > atria.usual_match - _SAME_FOCUS)


@inline_kernel
def learn(atria: Record, waves: Record) -> None:
    """Take in a beat of normal shape that came on time."""
    atria.count = count_up(atria.count)
    bits = memory_bits(atria.count, _MEMORY_BITS)
    if bits:
        constancy = correlation(atria.last_on_time, waves.p, 0, P_SPAN)
        atria.constancy = approach(atria.constancy, constancy, bits)
    blend(atria.sinus, waves.p, 0, P_SPAN, atria.count, bits)
    atria.size = approach(atria.size, waves.p_size, bits)
    atria.usual_match = approach(atria.usual_match, atria.match, bits)
    for i in range(P_SPAN):
        atria.last_on_time[i] = waves.p[i]
