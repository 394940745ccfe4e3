"""FHIR and HL7, as independent libraries read them."""

import json

import numpy as np
import pytest
from fhir.resources.R4B.observation import Observation
from hl7apy.parser import parse_message

from beatline.gateway.hospital.oru import read_acknowledgement
from gateway_parts import bed, until

ODD_ID, ODD_NAME = "a|b^c&d~e\\f", "Zoë\u200c'); DROP TABLE events;-- |^<b>"
TOKEN = "t0ken-for-the-server"


def finding(resource):
    return resource.get("valueCodeableConcept", {"coding": [{"code": "rate"}]})["coding"][0]["code"]


def ids(fhir, patient):
    ours = [r for r, _ in fhir.taken if r["subject"]["identifier"]["value"] == patient]
    return [resource["identifier"][0]["value"] for resource in ours]


def run_to_the_end(running):
    until(lambda: "has ended" in running.log)
    running.stop()


@pytest.mark.slow
def test_observations_are_valid_and_hold_the_strip(gateway, fhir, script_file, script):
    patient = bed(ODD_ID, script_file, speed=50, name=ODD_NAME, fhir_id="p-7")
    text = f'[fhir]\nurl = "{fhir.url}"\ntoken_env = "T"\nheart_rate_every = 20\n{patient}'
    running = gateway(text, env={"T": TOKEN})
    run_to_the_end(running)
    stored = {event["id"]: event for event in running.stored()}
    assert ids(fhir, ODD_ID) == [id for id in stored if id in ids(fhir, ODD_ID)]
    assert {i for i, e in stored.items() if "state" in e} < set(ids(fhir, ODD_ID))
    assert {"rate", "good", "af", "vt", "vf", "asystole"} <= {finding(r) for r, _ in fhir.taken}
    assert 4 <= sum(finding(resource) == "rate" for resource, _ in fhir.taken) <= 8
    for resource, headers in fhir.taken:
        parsed, event = (
            Observation.model_validate(resource),
            stored[resource["identifier"][0]["value"]],
        )
        assert (parsed.subject.display, parsed.subject.reference) == (ODD_NAME, "Patient/p-7")
        assert resource["effectiveDateTime"] == event["timestamp"]
        assert headers["Authorization"] == f"Bearer {TOKEN}"
        assert headers["If-None-Exist"].endswith(f"|{event['id']}")
        if event["type"] == "beat":
            assert parsed.code.coding[0].code == "8867-4"
            assert parsed.category[0].coding[0].code == "vital-signs"
            assert (float(parsed.valueQuantity.value), parsed.valueQuantity.code) == (
                event["heart_rate"],
                "/min",
            )
        elif event["state"] == "start":
            strip, end = parsed.component[-1].valueSampledData, round(event["reported"] * 200) + 1
            assert (strip.period, strip.origin.code) == (5, "mV")
            values = np.array(strip.data.split(), float) * float(strip.factor)
            assert values == pytest.approx(script[max(end - 2000, 0) : end], abs=0.001)


@pytest.mark.slow
def test_fhir_retries_in_order_and_sets_a_refused_one_aside(gateway, fhir, script_file):
    def answer(resource):
        if resource["subject"]["identifier"]["value"] == "stuck":
            return 503
        return 422 if finding(resource) == "af" else 201

    fhir.answer = answer
    beds = "".join(bed(name, script_file, speed=50) for name in ("stuck", "free"))
    running = gateway(f'[fhir]\nurl = "{fhir.url}"\ntoken_env = "T"\n{beds}', env={"T": TOKEN})
    until(lambda: "asystole" in [finding(resource) for resource, _ in fhir.taken])
    assert ids(fhir, "stuck") == []
    refused = json.loads(running.ask("api/refused")[1])
    assert [(r["event"]["name"], r["reason"][:8]) for r in refused] == [("af", "HTTP 422")] * 2
    assert "fhir refused an event" in running.log
    assert TOKEN not in running.log + json.dumps(refused)

    fhir.answer = lambda resource: 201
    assert json.loads(running.ask("api/refused/retry", b"")[1]) == {"retried": 2}
    until(lambda: "has ended" in running.log and not running.metric('waiting{output="fhir"}'))
    running.stop()
    assert ids(fhir, "stuck") == sorted(set(ids(fhir, "stuck")))
    assert len(ids(fhir, "stuck")) == len(ids(fhir, "free")) == len(set(ids(fhir, "free")))


@pytest.mark.slow
def test_hl7_messages_are_valid_and_keep_text_as_text(gateway, hl7_server, script_file):
    patient = bed(ODD_ID, script_file, speed=50, name=ODD_NAME)
    running = gateway(f'[hl7]\nurl = "{hl7_server.url}"\nsending_facility = "A&E"\n{patient}')
    run_to_the_end(running)
    stored, kinds = {event["id"]: event for event in running.stored()}, set()
    for message in hl7_server.taken:
        assert parse_message(str(message).rstrip("\r"), find_groups=True).validate()
        event = stored[message["MSH.10"]]
        assert (message["PID.3"], message["PID.5"], message["MSH.4"]) == (ODD_ID, ODD_NAME, "A&E")
        assert message["OBX.14"][:14] == "".join(filter(str.isdigit, event["timestamp"]))[:14]
        if event["type"] == "beat":
            assert (message["OBX.3"], float(message["OBX.5"])) == ("8867-4", event["heart_rate"])
        elif event["type"] == "episode":
            values = [message[f"OBX{number}.5"] for number in (1, 2, 3)]
            assert values == [event["name"], event["state"], event["priority"]]
        kinds.add(event["type"])
    assert kinds == {"beat", "episode", "quality"}


@pytest.mark.slow
def test_hl7_survives_hang_ups_refusals_and_a_kill(gateway, hl7_server, script_file):
    tries = []

    def answer(message):
        tries.append(message["MSH.10"])
        return None if len(tries) % 4 == 0 else {"af": "AE", "vf": "CR"}.get(message["OBX.5"], "AA")

    hl7_server.answer = lambda message: None
    text = f'[hl7]\nurl = "{hl7_server.url}"\n'
    running = gateway(text + bed("a", script_file, speed=50))
    until(lambda: "has ended" in running.log and "without an acknowledgement" in running.log)
    until(lambda: running.stored()[-1].get("state") == "no_signal")
    running.kill()
    owed = [event for event in running.stored() if "state" in event]

    hl7_server.answer = answer
    running = gateway(text + bed("another", "/dev/beatline-absent"))
    until(lambda: owed[-1]["id"] in [message["MSH.10"] for message in hl7_server.taken])
    taken = [m["MSH.10"] for m in hl7_server.taken if m["PID.3"] == "a" and m["OBX.2"] == "CWE"]
    assert taken == [event["id"] for event in owed if event.get("name") not in ("af", "vf")]
    refused = json.loads(running.ask("api/refused")[1])
    assert {(r["event"]["name"], r["reason"][:2]) for r in refused} == {("af", "AE"), ("vf", "CR")}


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("MSH#^~\\&#x\nMSA#AE#7#no bed\nERR##PID^1", ("AE", "7", "no bed PID^1")),
        ("MSH|^~\\&|x\rMSA|AA", ("AA", "", "")),
        ('MSH|^~\\&|x\rMSA|AR|""|busy', ("AR", "", "busy")),
        ("MSH|^~\\&|x\rMSA", None),
        ("MSH", None),
        ("HTTP/1.1 400", None),
    ],
)
def test_acknowledgements(text, answer):
    assert read_acknowledgement(text) == answer
