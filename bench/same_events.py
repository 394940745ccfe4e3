"""Check that a change to the core moves no event: `python bench/same_events.py REVISION`.

The working tree and that git revision each run every record under BEATLINE_DATA, with several
settings, and with lost packets and lead-off added. It lists the runs whose events differ.
"""

import argparse
import hashlib
import os
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).parents[1]
SOURCE_ROOTS = "stream", "models", "firmware_sim"
TABLES = "peaks", "beats", "episodes", "quality", "hrv", "intervals"
TIGHT = {"asystole": 2, "pause": 1, "brady": 70, "tachy": 90, "vt": 70, "svt": 70}
PACKET, LOST_SHARE, LEAD_OFF_SHARE = 0.1, 0.05, 0.001  # seconds, and shares of the packets
LEAD_OFF_PACKETS = 70


def damaged(signal: NDArray[np.float64], fs: float, seed: int) -> NDArray[np.float64]:
    draws = np.random.default_rng(seed).random(int(len(signal) / (PACKET * fs)) + 1)
    is_off = np.convolve(draws < LEAD_OFF_SHARE, np.ones(LEAD_OFF_PACKETS)) > 0
    packet = (np.arange(len(signal)) / (PACKET * fs)).astype(int)
    return np.where(is_off[packet], np.inf, np.where(draws[packet] < LOST_SHARE, np.nan, signal))


def digests(data: Path) -> Iterator[str]:
    """A line for each run, by whichever Beatline is on the path."""
    import beatline

    settings: dict[str, dict[str, Any]] = {
        "default": {},
        "tight-limits": {"limits": beatline.Limits(**TIGHT)},  # type: ignore[arg-type]
        "rules": {"classifier": "rules"},
        "qrs": {"method": "qrs"},
        "cho2009": {"method": "cho2009"},
    }
    for header in sorted(data.glob("*/*.hea")):
        name = header.relative_to(data).with_suffix("").as_posix()
        try:
            recording = beatline.read(header)
        except beatline.BeatlineError:  # some databases have annotations alone
            continue
        whole = np.asarray(recording.signal, np.float64)
        signals = {
            "whole": whole,
            "damaged": damaged(whole, recording.fs, zlib.crc32(name.encode())),
        }
        for kind, signal in signals.items():
            for setting, options in settings.items():
                result = beatline.analyze(signal, recording.fs, recording.units, **options)
                digest = hashlib.sha256(repr(result.verdict).encode())
                for table in TABLES:
                    for column in vars(getattr(result, table)).values():
                        digest.update(repr(column.tolist()).encode())
                yield f"{name} {kind} {setting}\t{digest.hexdigest()}"


def start(tree: Path, output: Path) -> "subprocess.Popen[bytes]":
    path = os.pathsep.join(str(tree / root) for root in SOURCE_ROOTS)
    with output.open("w") as file:
        command = [sys.executable, __file__, "--digests"]
        return subprocess.Popen(command, stdout=file, env=os.environ | {"PYTHONPATH": path})


def compare(revision: str) -> int:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", revision, *SOURCE_ROOTS], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        outputs = folder / "then.tsv", folder / "now.tsv"
        runs = [start(folder, outputs[0]), start(ROOT, outputs[1])]
        statuses = [run.wait() for run in runs]
        then, now = (set(output.read_text().splitlines()) for output in outputs)
    different = sorted({line.partition("\t")[0] for line in then ^ now})
    print(*different, f"{len(different)} of {len(now)} runs differ from {revision}", sep="\n")
    return int(bool(different or not now or any(statuses)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    choice = parser.add_mutually_exclusive_group(required=True)
    choice.add_argument("revision", nargs="?")
    choice.add_argument("--digests", action="store_true", help="print this tree's, and no more")
    arguments = parser.parse_args()
    if not os.environ.get("BEATLINE_DATA"):
        parser.error("set BEATLINE_DATA to the folder that holds the databases")
    if arguments.revision:
        sys.exit(compare(arguments.revision))
    print(*digests(Path(os.environ["BEATLINE_DATA"])), sep="\n")
