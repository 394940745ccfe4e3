"""PR and QT in lead II of `ludb`, beside NeuroKit2's prominence method."""

import warnings

import numpy as np

from beatline import analyze
from beatline.cli.console import notify
from beatline.engine.resampling import Floats
from beatline.evaluation.listings import is_held_out
from beatline.evaluation.records import Recording
from beatline.evaluation.tables import Cell, Table
from beatline.evaluation.waves import marked, widths
from beatline.sources.files.physionet import find_record, list_records


def _beatline(ecg: Recording) -> Floats:
    return marked.measured_medians(analyze(ecg.signal, ecg.fs, ecg.units))


def _neurokit2(ecg: Recording) -> Floats:
    from neurokit2 import ecg_clean, ecg_delineate, ecg_peaks

    with warnings.catch_warnings(action="ignore"):  # of waves that it does not find
        clean = ecg_clean(ecg.signal, ecg.fs)
        peaks = ecg_peaks(clean, ecg.fs)[1]["ECG_R_Peaks"]
        waves = ecg_delineate(clean, peaks, ecg.fs, method="prominence")[1]
    p, q, s, t = (
        np.array(waves[f"ECG_{name}"], float) / ecg.fs
        for name in ("P_Onsets", "R_Onsets", "R_Offsets", "T_Offsets")
    )
    return np.array([marked.median_ms(lengths) for lengths in (q - p, s - q, t - q)])


def measure() -> Table:
    records = [find_record(name, notify) for name in list_records(widths.DATABASE, notify)]
    strips = [marked.read_strip(r, None) for r in records if is_held_out(r, widths.HELD_OUT)]
    truths, rows = np.array([strip.marked for strip in strips]), list[dict[str, Cell]]()
    for name, delineate in ("Beatline", _beatline), ("NeuroKit2", _neurokit2):
        found = np.array([delineate(strip.recording) for strip in strips])
        rows += [
            {
                "detector": name,
                "interval": interval,
                **marked.error_cells(truths[:, i], found[:, i]),
            }
            for i, interval in enumerate(marked.MEASURES)
        ]
    return Table("Intervals in lead II of the held-out half of ludb", rows)
