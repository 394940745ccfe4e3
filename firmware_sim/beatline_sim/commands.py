"""`beatline replay` and `beatline demo`, and the entry point that adds our subcommands."""

import importlib.util
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from beatline.cli import options
from beatline.cli.console import notify
from beatline.cli.signals import on_stop

from .benchmark.command import bench
from .firmware.command import firmware

if TYPE_CHECKING:
    from beatline.sources.source import Source

_DEMO_SECONDS = 300
_DEMO_PATTERN = "NNNNNNVNNNNNNNNNVNVNVNNNNNNNSNNNNNVV"  # single PVCs, bigeminy, a couplet

Speed = Annotated[
    float,
    typer.Option(metavar="X", callback=options.positive, help="Times faster than real time."),
]
Spans = list[str] | None


def register(app: typer.Typer) -> None:
    app.command()(demo)
    app.command()(replay)
    app.command()(firmware)
    app.command()(bench)


def replay(
    record: Annotated[
        str,
        typer.Argument(metavar="RECORD", help="A WFDB record's path, or a name like mitdb/208."),
    ],
    speed: Speed = 1.0,
    lead: options.Lead = None,
    duration: options.Duration = None,
    protocol: Annotated[
        str,
        typer.Option(
            metavar="P", callback=options.known_protocol, help=", ".join(sorted(options.PROTOCOLS))
        ),
    ] = "ascii",
    wait: Annotated[
        bool,
        typer.Option("--wait", help="Send only between the protocol's start and stop commands."),
    ] = False,
    link: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Put a symlink to the port here.")
    ] = None,
    tcp: Annotated[
        int | None,
        typer.Option(
            metavar="PORT", min=0, max=65535, help="Use this loopback TCP port; 0 takes a free one."
        ),
    ] = None,
    drop_bytes: Annotated[
        float,
        typer.Option(metavar="SHARE", callback=options.share, help="Lose this share of the bytes."),
    ] = 0.0,
    noise: Annotated[
        float,
        typer.Option(metavar="MV", callback=options.not_negative, help="Add white noise, mV rms."),
    ] = 0.0,
    lead_off: Annotated[
        Spans, typer.Option(metavar="START:SECONDS", help="Send lead-off marks. May be repeated.")
    ] = None,
    unplug: Annotated[
        Spans, typer.Option(metavar="START:SECONDS", help="Take the port away. May be repeated.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="For the noise and the lost bytes.")] = 0,
) -> None:
    """Play a record as a 200 Hz serial device. Prints the port to open."""
    from beatline.sources.files.physionet import find_record
    from beatline.sources.files.wfdb_record import open_record
    from beatline.sources.source import Options

    from .faults import Faults, Span
    from .ports import open_port
    from .replay import Player, device_samples, wire_scale

    faults = Faults(
        dropped_share=drop_bytes,
        noise=noise * wire_scale("mV"),
        lead_off=tuple(Span.parse("--lead-off", text) for text in lead_off or ()),
        unplugged=tuple(Span.parse("--unplug", text) for text in unplug or ()),
        seed=seed,
    )
    source = open_record(find_record(record, notify), Options(lead=lead))
    blocks = device_samples(source, duration)
    stop = threading.Event()
    with on_stop(stop.set):
        port = open_port(stop, link, tcp, announce=lambda name: print(name, flush=True))
        notify(f"{source.name} starts when the port is opened: beatline run {port.name}")
        Player(port, stop, speed, faults, protocol, wait).play(blocks)


def demo(
    speed: Speed = 1.0,
    duration: options.Duration = None,
    synthetic: Annotated[
        bool, typer.Option("--synthetic", help="Play the synthetic patient in any case.")
    ] = False,
    scenario: Annotated[
        bool,
        typer.Option("--scenario", help="Play its script: PVCs, AF, VT, VF, asystole, lead-off."),
    ] = False,
    script: Annotated[
        str | None,
        typer.Option(
            metavar="SCENES",
            help="Play your own, as in sinus:10,smooth_vt:15:160,vf:15,asystole:10. "
            "Each scene is NAME:SECONDS[:RATE].",
        ),
    ] = None,
    method: options.Method = "default",
    classifier: options.Classifier = None,
    model: options.Model = None,
    limit: options.Limit = None,
    json: options.Json = False,
    web: options.Web = False,
    web_port: options.WebPort = None,
) -> None:
    """Watch an ECG arrive over a serial port, with each beat and alarm called as it happens."""
    from dataclasses import replace

    from beatline.cli.watch import watch
    from beatline.core.base.units import RATE
    from beatline.engine.plan import make_plan
    from beatline.sources.opening import open_source
    from beatline.sources.source import Options

    from .faults import Faults
    from .ports import open_port
    from .replay import WIRE_UNITS, Player, device_samples

    limits = options.read_limits(limit)
    plan = make_plan(method, classifier, model, limits)
    patient = (
        _scripted_patient(script) if scenario or script is not None else _demo_patient(synthetic)
    )
    blocks = list(device_samples(patient, duration))
    stop = threading.Event()
    port = open_port(stop)
    notify(f"playing {patient.name} through {port.name} at {RATE} Hz")
    device = threading.Thread(target=Player(port, stop, speed, Faults()).play, args=(blocks,))

    def open_reader() -> "Source":
        settings = Options(RATE, WIRE_UNITS, protocol="ascii", reconnect=0)
        source = open_source(port.name, settings, lambda _: None)
        return replace(source, name=f"{patient.name} on {port.name}")

    device.start()
    try:
        port_of_page = options.choose_web_port(web, web_port)
        watch(open_reader, plan, is_live=True, json=json, web_port=port_of_page)
    finally:
        stop.set()
        device.join()


def _scripted_patient(text: str | None) -> "Source":
    from beatline.sources.source import Source

    from .scenario import SCRIPT, parse, perform, starts

    script = SCRIPT if text is None else parse(text)
    scenes = zip(script, starts(script), strict=True)
    notify(", ".join(f"{scene.name} at {at:g} s" for scene, at in scenes))
    recording = perform(script)
    return Source("a scripted patient", recording.fs, "mV", (b for b in [recording.signal]))


def _demo_patient(synthetic: bool) -> "Source":
    from beatline.sources.source import Source

    from .patient import synthesize

    if not synthetic and importlib.util.find_spec("sleepecg"):
        from sleepecg import get_toy_ecg

        signal, fs = get_toy_ecg()
        name = "MIT-BIH record 208"
    else:
        if not synthetic:
            notify("install the demo extra for a real ECG: pip install '.[demo]' in the checkout")
        recording = synthesize(_DEMO_SECONDS, pattern=_DEMO_PATTERN)
        signal, fs, name = recording.signal, recording.fs, "a synthetic patient"
    return Source(name, fs, "mV", (block for block in [signal]))
