"""The arithmetic of the paper's Table 11, against its Tables 2, 9 and 10."""

from collections.abc import Sequence

import numpy as np

from beatline.evaluation.tables import Cell, Table, percent
from beatline_models.stages import CLASSES, STAGES

from . import published
from .scoring import Counts
from .training import Tuned


def rows() -> Table:
    """Two different classifiers should seldom agree in a count."""
    changes = published.CONFUSION - published.FLAT_CONFUSION
    found: list[dict[str, Cell]] = [
        {
            "class": truth,
            "table_2": total,
            "row_sum": int(row.sum()),
            **{f"more_{call.lower()}": int(n) for call, n in zip(CLASSES, change, strict=True)},
        }
        for truth, total, row, change in zip(
            CLASSES, published.DS2_BEATS, published.CONFUSION, changes, strict=True
        )
    ]
    return Table("The paper's Table 11: its sums, and its calls less those of Table 9", found)


def stage_rates(stages: Sequence[Tuned], ours: Counts) -> Table:
    """At the point that was tested: what cross-validation promised, and what DS2 gave."""
    found: list[dict[str, Cell]] = []
    for stage, tuned, (_, *points) in zip(STAGES, stages, published.POINTS, strict=True):
        theirs = max(zip(points[::2], points[1::2], strict=True), key=sum)
        best = [None if np.isnan(share) else 100 * share for share in tuned.curve.best[1:]]
        for by, (se, sp), counts in (("ours", best, ours), ("paper", theirs, published.CONFUSION)):
            negative, positive = (_kept(counts, side, "".join(stage)) for side in stage)
            heading: dict[str, Cell] = {"stage": "/".join(stage), "by": by}
            found.append(
                heading | {"ds1_se": se, "ds1_sp": sp, "ds2_se": positive, "ds2_sp": negative}
            )
    return Table("Each stage in Table 10, and as Table 11 implies", found)


def _kept(counts: Counts, side: str, both: str) -> float | None:
    """Of a side's beats that reached the stage, the share that it kept on that side."""
    own, reached = ([CLASSES.index(label) for label in labels] for labels in (side, both))
    return percent(counts[np.ix_(own, own)].sum(), counts[np.ix_(own, reached)].sum())
