"""Beat-by-beat comparison by the rules of ANSI/AAMI EC57, as WFDB's bxb applies them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from beatline.sources.files.annotations import Annotations

LEARNING_PERIOD = 300.0  # seconds at the start of a record that EC57 does not score
MATCH_WINDOW = 0.150  # seconds either side, inclusive
NO_BEAT = "O"
_FAR = 2**60  # stands for the annotation after the last


@dataclass(frozen=True)
class Tally:
    """True positives, with the reference and test totals that they are a share of."""

    hits: int
    reference: int
    test: int

    @property
    def missed(self) -> int:
        return self.reference - self.hits

    @property
    def false(self) -> int:
        return self.test - self.hits

    @property
    def sensitivity(self) -> float | None:
        return 100 * self.hits / self.reference if self.reference else None

    @property
    def predictivity(self) -> float | None:
        return 100 * self.hits / self.test if self.test else None


@dataclass(frozen=True)
class Confusion:
    """Counts of (reference label, test label). `NO_BEAT` stands for a miss or an extra beat."""

    counts: Counter[tuple[str, str]] = field(default_factory=Counter)

    def __add__(self, other: "Confusion") -> "Confusion":
        return Confusion(self.counts + other.counts)

    @property
    def qrs(self) -> Tally:
        return self._tally("NSVFQ", exempt="")

    @property
    def ventricular(self) -> Tally:
        return self._tally("V", exempt="FQ")

    @property
    def supraventricular(self) -> Tally:
        return self._tally("S", exempt="Q")

    @property
    def fusion(self) -> Tally:
        return self._tally("F", exempt="Q")

    def _tally(self, labels: str, exempt: str) -> Tally:
        """Calls on a reference label in `exempt` count neither way."""
        hits = reference = test = 0
        for (truth, call), count in self.counts.items():
            hits += count * (truth in labels and call in labels)
            reference += count * (truth in labels)
            test += count * (call in labels and truth not in exempt)
        return Tally(hits, reference, test)


def compare(reference: Annotations, test: Annotations, start: float = LEARNING_PERIOD) -> Confusion:
    """Score `test` from `start` seconds on. Both are in samples of the same rate."""
    counts: Counter[tuple[str, str]] = Counter()
    for truth, call in pair(reference, test, start):
        truth_label = NO_BEAT if truth is None else reference.labels[truth]
        counts[truth_label, NO_BEAT if call is None else test.labels[call]] += 1
    return Confusion(counts)


def pair(
    reference: Annotations, test: Annotations, start: float = 0.0
) -> Iterator[tuple[int | None, int | None]]:
    """Match beats one to one, as indices. None is the partner of a missed or an extra beat."""
    window = round(MATCH_WINDOW * reference.fs)
    first = round(start * reference.fs)
    truths = [*reference.samples, _FAR, _FAR]
    calls = [*test.samples, _FAR, _FAR]
    truth = next(i for i, sample in enumerate(truths) if sample >= first)
    call = next(i for i, sample in enumerate(calls) if sample >= first)

    # A beat on the border may have its partner on the other side.
    nearest = abs(truths[truth] - calls[call])
    if call and truths[truth] - calls[call - 1] < min(nearest, window + 1):
        yield truth, call - 1
        truth += 1
    elif calls[call] - first <= window and abs(truths[truth] - calls[call + 1]) < nearest:
        call += 1

    while min(truths[truth], calls[call]) < _FAR:
        if _are_partners(truths[truth : truth + 2], calls[call : call + 2], window):
            yield truth, call
            truth += 1
            call += 1
        elif calls[call] < truths[truth]:
            if not reference.in_fibrillation(calls[call]):
                yield None, call
            call += 1
        else:
            yield truth, None
            truth += 1


def _are_partners(truths: list[int], calls: list[int], window: int) -> bool:
    """Each list holds the current annotation and the one after it."""
    (early, next_early), (late, next_late) = (
        (calls, truths) if calls[0] < truths[0] else (truths, calls)
    )
    rival = abs(late - next_early)
    return late - early <= window and (late - early < rival or abs(next_late - next_early) < rival)
