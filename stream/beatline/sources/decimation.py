"""Bring a rate that is too high for the detector down by a whole factor, with no delay."""

import math
from contextlib import closing
from numbers import Real

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from beatline.engine.settings import HIGHEST_RATE

from .source import Block, Blocks

HIGHEST_SOURCE_RATE = 400_000  # Hz, past any sound card's
_AIM = 1000  # Hz; far enough above the ECG's band for a short filter
_LOBES = 4  # of the sinc on each side
_KAISER_BETA = 8.0  # puts what would fold into the ECG's band 80 dB down


def is_brought_down(fs: object) -> bool:
    return isinstance(fs, Real) and HIGHEST_RATE < float(fs) <= HIGHEST_SOURCE_RATE


def factor_for(fs: float) -> int:
    """One that leaves a whole rate, if there is any."""
    factors = range(math.ceil(fs / HIGHEST_RATE), math.floor(2 * fs / _AIM) + 1)
    return min(factors, key=lambda factor: (fs % factor != 0, abs(fs / factor - _AIM)))


def decimated(blocks: Blocks, factor: int) -> Blocks:
    """Output `k` is at the time of input `k * factor`."""
    reach = _LOBES * factor
    kernel = np.sinc(np.arange(-reach, reach + 1) / factor) * np.kaiser(2 * reach + 1, _KAISER_BETA)
    kernel /= kernel.sum()
    held = np.empty(0)

    def take(block: Block) -> Block:
        nonlocal held
        held = np.concatenate([held if len(held) else block[:1].repeat(reach), block])
        if len(held) < len(kernel):
            return np.empty(0)
        windows = sliding_window_view(held, len(kernel))[::factor]
        held = held[len(windows) * factor :]
        filtered = np.einsum("ij,j->i", windows, kernel)
        # Beside a gap the sample itself stands in, so that neither a gap nor lead-off spreads.
        return np.where(np.isfinite(filtered), filtered, windows[:, reach])

    with closing(blocks):
        yield from map(take, blocks)
        yield take(held[-1:].repeat(reach))
