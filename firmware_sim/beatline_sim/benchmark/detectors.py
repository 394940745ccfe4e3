"""Beatline and its peers behind one signature: 200 Hz mV in, R peak samples out."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from beatline import analyze
from beatline.core.base import units
from beatline.sources.source import Notify
from beatline_sim.patient import synthesize

Signal: TypeAlias = NDArray[np.float64]
Detectors: TypeAlias = dict[str, Callable[..., Any]]
RATE = units.RATE


def _beatline(signal: Signal, fs: float = RATE, **settings: Any) -> Any:
    return analyze(signal, fs, **settings).beats.time * RATE


def _sleepecg(signal: Signal) -> Any:
    from sleepecg import detect_heartbeats

    return detect_heartbeats(signal, RATE, backend="c")


def _neurokit2(signal: Signal) -> Any:
    from neurokit2 import ecg_clean, ecg_findpeaks

    return ecg_findpeaks(ecg_clean(signal, RATE), RATE)["ECG_R_Peaks"]


def _xqrs(signal: Signal) -> Any:
    from wfdb.processing import xqrs_detect

    return xqrs_detect(signal, RATE, verbose=False)


YARDSTICK = "sleepecg"
AS_RECORDED = "Beatline, from the record's rate"  # it alone gets the signal unresampled
DEFAULT: Detectors = {"Beatline": _beatline, AS_RECORDED: _beatline}
OTHER_METHODS: Detectors = {
    "Beatline, rules": partial(_beatline, classifier="rules"),
    **{f"Beatline, {m}": partial(_beatline, method=m) for m in ("qrs", "cho2009", "song2005")},
}
PEERS: Detectors = {YARDSTICK: _sleepecg, "NeuroKit2": _neurokit2, "wfdb XQRS": _xqrs}
_TRIAL = 20  # seconds


def installed_peers(notify: Notify) -> Detectors:
    """Those that work here. A peer's name begins with that of its package."""
    working, signal = {}, synthesize(_TRIAL).signal
    for name, detect in PEERS.items():
        if not find_spec(package := name.split()[0].lower()):
            notify(f"to measure {name} too: pip install {package}")
            continue
        try:
            detect(signal)
        except Exception as error:  # whatever is wrong with it, it is not ours to mend
            notify(f"{name} is left out, as it fails: {error}")
        else:
            working[name] = detect
    return working
