"""What the readers of files share: a choice among named signals, and how damage is told."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from beatline.engine.settings import LOWEST_RATE
from beatline.errors import BeatlineError
from beatline.sources.leads import as_units, choose_lead
from beatline.sources.request import Found, Request
from beatline.sources.source import Block, Blocks, Source, missing_samples

_LONGEST_BREAK = 7 * 86400  # seconds
_PLACEHOLDERS = {"", "x", "none", "unknown", "anonymous", "anonymized", "n/a"}


class Channel(NamedTuple):
    name: str
    fs: float
    unit: str  # as the file spells it


def open_channels(
    request: Request,
    found: Found,
    channels: Sequence[Channel],
    read: Callable[[int], Iterator[Block]],
    *,
    are_labels: bool = True,
) -> Source:
    """`found` has what holds for the whole file, and `read` takes a channel's index."""
    if not channels:
        request.refuse("holds no signal")
    names = [channel.name or f"signal {index}" for index, channel in enumerate(channels)]
    usable = [channel.fs >= LOWEST_RATE for channel in channels]
    lead = choose_lead(names, request.options.lead, request.name, usable, are_labels=are_labels)

    def blocks() -> Blocks:
        with reading(request, found.kind):
            yield from read(lead)

    _, fs, unit = channels[lead]
    chosen = replace(found, lead=names[lead], fs=fs or None, units=as_units(unit))
    return request.source(replace(chosen, others=len(names) - 1), blocks())


@contextmanager
def reading(request: Request, kind: str) -> Iterator[None]:
    try:
        yield
    except BeatlineError:
        raise
    except Exception as error:  # a library reports damage with whatever its parser trips on
        if isinstance(error, OSError) and error.filename:
            raise BeatlineError(f"cannot read {error.filename}: {error.strerror}") from error
        cause = str(error) or type(error).__name__
        raise BeatlineError(
            f"{request.name} is damaged or cut short, read as {kind}: {cause}"
        ) from error


def missing(seconds: float, fs: float) -> Iterator[Block]:
    if seconds > _LONGEST_BREAK:
        raise ValueError(f"it has a break of {seconds / 86400:.0f} days")
    return missing_samples(round(seconds * fs))


def name_patient(*parts: str, code: str = "") -> str | None:
    """From the parts of a name and a hospital's code, less those that stand for none."""
    name, code = (
        " ".join(text.strip() for text in texts if text.strip().lower() not in _PLACEHOLDERS)
        for texts in (parts, [code])
    )
    return f"{name} ({code})" if name and code else name or code or None
