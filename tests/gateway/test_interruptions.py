"""No output is ever told that an arrest is over when it is only the watching that is."""

import json
import time
from datetime import datetime

import numpy as np
import pytest

from beatline import BeatlineError
from beatline.engine.plan import make_plan
from beatline.engine.state import checkpoint
from beatline_sim.scenario import parse, perform
from gateway_parts import bed, blocks, scenes, send, told, until

ARRESTS = "vf", "asystole"


def coded(resource):
    return [
        c["valueCodeableConcept"]["coding"][0]["code"]
        for c in resource.get("component", [])[:3]
        if "valueCodeableConcept" in c
    ]


@pytest.mark.slow
@pytest.mark.parametrize("how", ["kill", "stop"])
def test_an_arrest_outlasts_a_restart_in_every_output(broker, gateway, fhir, hl7_server, how):
    received, device = broker.events(), broker.client()
    outputs = f'mqtt.url = "{broker.url}"\nfhir.url = "{fhir.url}"\nhl7.url = "{hl7_server.url}"\n'
    text = outputs + "".join(map(bed, [*ARRESTS, "silent"]))
    running = gateway(text).wait_until_healthy()
    messages = {name: scenes(f"sinus:15,{name}:40") for name in ARRESTS}
    for name in ARRESTS:
        send(device, name, messages[name][:60])
    until(lambda: {"vf start", "asystole start"} <= set(told(received)))
    getattr(running, how)()
    down = time.time()

    running = gateway(text).wait_until_healthy()
    for name in ARRESTS:
        send(device, name, messages[name][70:])
    until(lambda: all(told(running.stored()).count(f"{name} start") == 2 for name in ARRESTS))
    until(
        lambda: not any(running.metric(f'waiting{{output="{o}"}}') for o in ("mqtt", "fhir", "hl7"))
    )
    stored = running.stored()
    until(lambda: {event["id"] for event in stored} <= {event["id"] for event in received})
    assert told(stored, "silent") == ["no_signal"]
    for name in ARRESTS:
        start, cut = f"{name} start", f"{name} interrupted"
        theirs = [e for e in stored if e["patient"] == name and e.get("name", name) == name]
        assert told(theirs)[:6] == ["good", start, cut, "no_signal", "good", start]
        (end,) = [event for event in theirs if event.get("interrupted")]
        assert down - 6 < datetime.fromisoformat(end["timestamp"]).timestamp() < down

        resource = next(r for r, _ in fhir.taken if r["identifier"][0]["value"] == end["id"])
        assert coded(resource) == ["interrupted", "high", "interrupted"]
        assert resource["interpretation"][0]["coding"][0]["code"] == "AA"
        message = next(m for m in hl7_server.taken if m["MSH.10"] == end["id"])
        assert (message["OBX4.3"], message["OBX4.5"], message["OBX1.8"]) == (
            "end_reason",
            "interrupted",
            "AA",
        )
        episodes = [e for e in running.get(f"api/episodes?patient={name}") if e["name"] == name]
        assert [(e["ended"] is None, e["interrupted"]) for e in episodes] == [
            (True, False),
            (False, True),
        ]


@pytest.mark.slow
def test_only_a_true_end_is_plain_and_no_ecg_is_never_good(broker, gateway):
    received, device = broker.events(), broker.client()
    noise = blocks(np.random.default_rng(0).normal(0, 0.01, 4000))
    off = [
        json.dumps({"seq": seq, "samples": [0] * 100, "lead_off": True}) for seq in range(60, 90)
    ]
    vf = scenes("sinus:15,vf:30,sinus:15")
    before = {
        "off": vf[:60],
        "gap": vf[:60],
        "over": vf,
        "noise": noise,
        "vt": scenes("sinus:15,vt:15"),
    }
    running = gateway(
        f'mqtt.url = "{broker.url}"\n' + "".join(map(bed, before))
    ).wait_until_healthy()
    for name, messages in before.items():
        send(device, name, messages)
    until(lambda: told(received).count("no_signal") == len(before))
    send(device, "off", off)
    send(device, "gap", [vf[89]])
    until(lambda: told(received).count("vf interrupted") == 2)
    running.stop()

    def of(patient, name):
        return told((e for e in running.stored() if e.get("name", name) == name), patient)

    assert of("off", "vf")[:5] == [
        "good",
        "vf start",
        "no_signal",
        "lead_off",
        "vf interrupted",
    ]
    assert of("gap", "vf") == ["good", "vf start", "no_signal", "vf interrupted"]
    assert "vf end" in of("over", "vf")
    assert of("noise", "") == ["no_signal"]
    assert [text for text in of("vt", "vt") if text.startswith(("vt end", "vt interrupted"))] == [
        "vt end escalated",
        "vt interrupted",
    ]


def learnt(fs=200, units="mV"):
    stream = make_plan().start_stream(fs, units)
    stream.push(perform(parse("sinus:20"), fs).signal * (1000 if units == "counts" else 1))
    return checkpoint.take(stream)


@pytest.mark.parametrize(
    ("fs", "units", "gain"), [(200, "mV", 1), (360, "uV", 1000), (128, "counts", 1000)]
)
def test_a_resumed_stream_knows_its_patient_and_starts_its_times_again(fs, units, gain):
    stream = make_plan().start_stream(fs, units)
    checkpoint.resume(stream, learnt(250, "counts" if units == "counts" else "mV"))
    patient = perform(parse("asystole:10,sinus:10"), fs)
    events = stream.push(gain * patient.signal)
    start = next(event for event in events if event.type == "episode")
    assert (start.name, start.reported) == ("asystole", pytest.approx(5, abs=1.5))
    assert all(0 <= event.time <= event.reported < 20 for event in events)
    times = [event.time for event in events if event.type == "beat"]
    assert times[-8:] == pytest.approx([beat.time for beat in patient.beats][-9:-1], abs=0.02)


def test_from_another_lead_only_the_patient_is_remembered():
    streams = [make_plan().start_stream(200, "mV") for _ in range(3)]
    for stream in streams[:2]:
        checkpoint.resume(stream, learnt(), is_same_lead=False)
    events = streams[0].push(perform(parse("asystole:10")).signal)
    assert [event.name for event in events if event.type == "episode"] == ["asystole"]
    other = -0.5 * perform(parse("pvcs:20")).signal
    resumed, fresh = ([e for e in each.push(other) if e.type == "beat"] for each in streams[1:])
    assert resumed == fresh != []


def test_a_checkpoint_is_read_by_its_own_layout():
    """As a later version will, whose fields lie elsewhere."""
    streams = [make_plan().start_stream(200, "mV") for _ in range(2)]
    checkpoint.resume(streams[0], learnt())
    checkpoint.resume(streams[1], learnt(), checkpoint.LAYOUT + " ")
    signal = perform(parse("pvcs:20")).signal
    assert streams[0].push(signal) == streams[1].push(signal) != []


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda state: [state[:-9]], "damaged"),
        (lambda state: [state, checkpoint.LAYOUT.replace("(2,", "(99,", 1)], "later version"),
    ],
)
def test_a_checkpoint_that_cannot_be_used_leaves_a_fresh_stream(spoil, cause):
    stream, fresh = (make_plan().start_stream(200, "mV") for _ in range(2))
    with pytest.raises(BeatlineError, match=cause):
        checkpoint.resume(stream, *spoil(learnt()))
    assert checkpoint.take(stream) == checkpoint.take(fresh)
