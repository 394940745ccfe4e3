"""Measure speed, delay, processor time and memory beside the peers: `make bench`."""

import argparse
import os
import sys
from collections.abc import Callable

# Before NumPy is imported: every detector gets one thread.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # the runtime is imported here before the models are

import batch
import delineation
import firmware
import gateway
import holter
import inference
import start_up
import streaming
import subscribers
from beatline import BeatlineError
from beatline.cli.console import notify
from beatline.cli.tables import print_tables
from beatline.evaluation.datasets import expand
from beatline.evaluation.tables import Table
from beatline_sim.benchmark import delay, detectors, real_time, recordings, throughput

_PARTS = (
    "speed",
    "push",
    "start",
    "long",
    "models",
    "delay",
    "intervals",
    "real-time",
    "report",
    "batch",
    "firmware",
    "firmware-rates",
    "gateway",
    "subscribers",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("records", nargs="*", default=["mitdb"], help="as for beatline evaluate")
    parser.add_argument("--only", choices=_PARTS)
    parser.add_argument(
        "--seconds",
        type=int,
        default=30,
        help="at real-time pace; a port has twice, and the gateway 6 times",
    )
    parser.add_argument("--patients", type=int, default=2500, help="for the gateway")
    arguments = parser.parse_args()
    if min(arguments.seconds, arguments.patients) < 1:
        parser.error("--seconds and --patients must be 1 or more")

    loaded = recordings.load(arguments.records)
    parts: dict[str, Callable[[], Table]] = {
        "speed": lambda: throughput.measure(
            loaded, detectors.DEFAULT | detectors.OTHER_METHODS | detectors.PEERS
        ),
        "push": lambda: streaming.measure_push(loaded[0]),
        "start": lambda: start_up.measure(loaded[0]),
        "long": lambda: streaming.measure_long_runs(loaded),
        "models": lambda: inference.measure(loaded[0]),
        "delay": lambda: delay.measure(loaded),
        "intervals": delineation.measure,
        "real-time": lambda: real_time.measure(loaded[0], detectors.PEERS, 2 * arguments.seconds),
        "report": lambda: holter.measure(expand(arguments.records, notify)),
        "batch": lambda: batch.measure(expand(arguments.records, notify)),
        "firmware": lambda: firmware.measure(loaded),
        "firmware-rates": lambda: firmware.measure_rates(expand(arguments.records, notify)),
        "gateway": lambda: gateway.measure(loaded, arguments.patients, 6 * arguments.seconds),
        "subscribers": lambda: subscribers.measure(loaded, arguments.patients, arguments.seconds),
    }
    for part in [arguments.only] if arguments.only else _PARTS:
        print_tables([parts[part]()], as_json=False)


if __name__ == "__main__":
    try:
        main()
    except BeatlineError as error:
        sys.exit(f"error: {error}")
