"""Draw a signal with Braille characters, each of which is two dots wide and four high."""

import numpy as np

from beatline.sources.source import Block

_BLANK = 0x2800
_DOT_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])


def draw(signal: Block, columns: int, rows: int) -> list[str]:
    """Scale the signal to fill the box. NaN leaves a gap."""
    width, height = 2 * columns, 4 * rows
    dots = np.zeros((height, width), dtype=bool)
    known = np.isfinite(signal)
    if known.any():
        halves = np.where(known, signal, np.nan) / 2  # so that their difference cannot overflow
        top, bottom = np.nanmax(halves), np.nanmin(halves)
        level = (top - halves) / (top - bottom) if top > bottom else halves * 0 + 0.5
        level *= height - 1
        # Each column spans all of its samples and the next one, so no spike is lost or broken.
        starts = np.arange(width) * len(level) // width
        following = level[np.append(starts[1:], len(level) - 1)]
        high = np.rint(np.fmin(np.fmin.reduceat(level, starts), following))
        low = np.rint(np.fmax(np.fmax.reduceat(level, starts), following))
        row = np.arange(height)[:, None]
        dots = (row >= high) & (row <= low)
    cells = np.einsum("rycx,yx->rc", dots.reshape(rows, 4, columns, 2), _DOT_BITS)
    return ["".join(map(chr, line)) for line in (cells + _BLANK).tolist()]
