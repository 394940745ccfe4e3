"""From a file or a device to results: `read`, `analyze` and `watch`."""

import logging
import os
import re
from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import replace
from datetime import datetime
from numbers import Integral, Real
from typing import Any

from numpy.typing import ArrayLike

from .analysis.result import Analysis, as_analysis
from .core.schema import Event
from .engine.plan import Plan, make_plan
from .engine.settings import check_choice, check_rate, check_samples, check_units
from .errors import BeatlineError
from .limits import Limits
from .recording import Recording
from .sources import DECIMAL_MARKS
from .sources.source import Options, Source, limited, read_whole

_Path = str | os.PathLike[str]
_LOG = logging.getLogger("beatline")
_FLAG = re.compile(r"(?<=[ (])--(fs|lead|units|protocol|baud|decimal)\b(?: ([A-Z]+\b|[\w.]+))?")
_POLLS = 0.001, 0.2  # seconds, as `--poll` allows
_VALUES = {"counts", "int16", "cyton", *DECIMAL_MARKS}  # that messages name after a flag


class _Unstated(str):
    """The default of `units`: mV for an array, and its own for a recording."""


_MILLIVOLTS = _Unstated("mV")


def read(
    path: _Path,
    *,
    lead: str | int | None = None,
    fs: float | None = None,
    units: str | None = None,
    protocol: str | None = None,
    decimal: str | None = None,
) -> Recording:
    """One lead of a file in any format that `beatline run` reads, or of a record like "mitdb/208".

    `lead` is a name, or an index from 0, and by default the ECG is found by its name. `fs` and
    `units` supply or overrule the file's. A rate over 2000 Hz is brought down. `protocol` names
    that of a raw capture, and `decimal` is "point" or "comma" for a text that leaves it unclear.
    """
    from .sources.devices.port import is_port

    if is_port(name := _name(path)):
        raise BeatlineError(f"{name} is a device, which never ends: use beatline.watch")
    options = {"fs": fs, "units": units, "protocol": protocol}
    with _opened(name, lead, decimal, options) as source:
        signal = read_whole(source)
    if not len(signal):
        raise BeatlineError(f"{name} holds no samples")
    start = source.start if isinstance(source.start, datetime) else None
    return Recording(signal, source.fs, source.units, start, source.lead, source.patient)


def analyze(
    signal: ArrayLike | Recording | _Path,
    fs: float | None = None,
    units: str = _MILLIVOLTS,
    *,
    lead: str | int | None = None,
    method: str = "default",
    classifier: str | None = None,
    model: _Path | None = None,
    limits: Limits | None = None,
) -> Analysis:
    """Run a `Detector` with these settings over a whole signal, and give its events as columns.

    `signal` is an array with its `fs`, a `Recording`, or a path for `read`. The last two bring
    their own rate and units, which `fs` and `units` overrule.
    """
    plan, stated = make_plan(method, classifier, model, limits), units is not _MILLIVOLTS
    if isinstance(signal, str | os.PathLike):
        recording = read(signal, lead=lead, fs=fs, units=units if stated else None)
    elif lead is not None:
        raise BeatlineError("lead chooses among the signals of a file, and this is one already")
    elif isinstance(signal, Recording):
        fs, units = signal.fs if fs is None else fs, units if stated else signal.units
        samples = check_samples(signal.signal)
        recording = replace(signal, signal=samples, fs=check_rate(fs), units=check_units(units))
    else:
        fs, units = check_rate(fs), check_units(units)
        recording = Recording(check_samples(signal), fs, units)
    result = plan.analyze(recording.signal, recording.fs, recording.units)
    return as_analysis(result, recording, plan.limits)


def watch(
    source: _Path,
    *,
    lead: str | int | None = None,
    fs: float | None = None,
    units: str | None = None,
    protocol: str | None = None,
    baud: int | None = None,
    decimal: str | None = None,
    reconnect: float | None = None,
    poll: float | None = None,
    duration: float | None = None,
    method: str = "default",
    classifier: str | None = None,
    model: _Path | None = None,
    limits: Limits | None = None,
) -> Generator[Event, None, None]:
    """The events of a port, a URL, "polar://", "-" or a file, as `beatline run` gives them.

    It ends with the source, or after `duration` seconds of ECG. A file is read at full speed.
    `reconnect` is how many seconds to wait for a device that has gone, and `poll` how many pass
    between reads of a port. The source is opened for the first event, and stopped when the
    generator is closed, as leaving a `for` loop over it does.
    """
    name, plan = _name(source), make_plan(method, classifier, model, limits)
    for setting, value in (("baud", baud), ("reconnect", reconnect), ("duration", duration)):
        if value is not None and not (isinstance(value, Real) and float(value) >= 0):
            raise BeatlineError(f"{setting} must be a number, 0 or above, not {value!r}")
    if poll is not None and not (isinstance(poll, Real) and _POLLS[0] <= float(poll) <= _POLLS[1]):
        raise BeatlineError(f"poll must be {_POLLS[0]} to {_POLLS[1]} seconds, not {poll!r}")
    options = {"fs": fs, "units": units, "protocol": protocol, "baud": baud}
    options |= {"reconnect": reconnect, "poll": poll}
    return _events(_opened(name, lead, decimal, options), plan, duration)


def _events(
    opening: AbstractContextManager[Source], plan: Plan, duration: float | None
) -> Generator[Event, None, None]:
    from .sources.devices.stall import follow

    plan.load_kernels()
    with opening as source:
        run = plan.start(source.fs, source.units)
        try:
            for _, events in follow(limited(source.blocks, source.fs, duration), run, source.fs):
                yield from events
        except BeatlineError:  # the beats before a failure are still good
            yield from run.finish().events()
            raise
        yield from run.finish().events()


def _name(path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise BeatlineError(f"a source is a path or a name, not {type(path).__name__}")
    name = os.fsdecode(path)
    return name if os.path.lexists(name) else os.path.expanduser(name)


@contextmanager
def _opened(
    name: str, lead: object, decimal: str | None, options: dict[str, Any]
) -> Iterator[Source]:
    from .sources.opening import open_source

    if not isinstance(lead, str | Integral | None) or isinstance(lead, bool):
        raise BeatlineError(f"lead must be a name or an index, not {lead!r}")
    if decimal is not None:
        decimal = DECIMAL_MARKS[check_choice("decimal", decimal, DECIMAL_MARKS)]
    settings = Options(lead=None if lead is None else str(lead), decimal=decimal, **options)
    try:
        source = open_source(
            name,
            settings,
            notify=lambda message: _LOG.warning("%s", _for_python(message)),
            inform=lambda message: _LOG.info("%s", _for_python(message)),
        )
        with closing(source.blocks):
            yield source
    except BeatlineError as error:
        raise BeatlineError(_for_python(str(error))) from error.__cause__


def _for_python(message: str) -> str:
    """A source names its remedies as the command's flags."""

    def keyword(match: re.Match[str]) -> str:
        name, word = match.groups("")
        if word in _VALUES:
            return f'{name}="{word}"'
        return (
            f"{name}={word}" if word.isupper() or word[:1].isdigit() else f"{name}= {word}".strip()
        )

    return _FLAG.sub(keyword, message)
