"""Beatline and its peers behind one signature: 200 Hz mV in, R peak samples out."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Signal: TypeAlias = NDArray[np.float64]
RATE = 200


def _beatline(signal: Signal, fs: float = RATE, **settings: Any) -> Any:
    from beatline import analyze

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
DETECTORS: dict[str, Callable[..., Any]] = {
    "Beatline": _beatline,
    AS_RECORDED: _beatline,
    "Beatline, rules": partial(_beatline, classifier="rules"),
    "Beatline, qrs": partial(_beatline, method="qrs"),
    "Beatline, cho2009": partial(_beatline, method="cho2009"),
    "Beatline, song2005": partial(_beatline, method="song2005"),
    YARDSTICK: _sleepecg,
    "NeuroKit2": _neurokit2,
    "wfdb XQRS": _xqrs,
}
