"""Patients come and go: by the file and SIGHUP, and by the routes."""

import signal
from urllib.parse import quote

import pytest

from beatline.gateway.patients.merging import Wanted, merge
from gateway_parts import bed, blocks, scenes, send, told, until
from support import started

ODD = "a/b?{c}%2F#é"
WEB = 'web.token_env = "WEB"\n'


def beats(events, patient):
    return [
        (e["time"], e["label"]) for e in list(events) if "label" in e and e["patient"] == patient
    ]


def actions(running):
    changes = running.get("api/changes")[::-1]
    return [(c["action"], c["patient"]) for c in changes if "reload" not in c["action"]]


@pytest.mark.slow
def test_a_reload_admits_discharges_and_changes_limits_at_no_cost_to_others(
    broker, gateway, script
):
    received, device, mqtt = broker.events(), broker.client(), f'mqtt.url = "{broker.url}"\n'
    running = gateway(mqtt + bed("steady") + bed("twin") + bed("slow") + bed("leaves"))
    running.wait_until_healthy()
    messages, slow = blocks(script), scenes("sinus:60:55")
    send(device, "twin", messages[:200])
    send(device, "steady", messages[:70])
    send(device, "slow", slow[:60])
    until(lambda: len(beats(received, "slow")) > 24)

    good = mqtt + bed("steady") + bed("slow") + "limits.brady = 60\n" + bed("comes") + bed("twin")
    running.reload(good)
    running.wait_until_healthy()
    send(device, "steady", messages[70:140])
    for bad, cause in [("[[", "not valid TOML"), ("", "patient = []"), (good + "fz = 1", "fz")]:
        running.reload(bad)
        assert cause in running.get("health")["problems"][0]
    assert "beatline_config_in_force 0" in running.ask("metrics")[1]
    send(device, "steady", messages[140:200])
    for name in ("slow", "comes", "leaves"):
        send(device, name, slow[60:])
    until(lambda: "brady start" in told(received, "slow") and beats(received, "comes"))
    until(lambda: beats(received, "steady") == beats(received, "twin"))
    assert (told(received, "leaves"), beats(received, "leaves")) == (["no_signal"], [])
    assert "brady start" not in told(received, "comes")
    assert actions(running)[4:] == [("discharge", "leaves"), ("change", "slow"), ("admit", "comes")]

    running.reload(f"store.keep_days = 1\n{mqtt}patient = []")
    health = running.get("health")
    assert health["problems"] == ["configuration: changes to store wait for a restart"]
    assert health["patients"] == {}
    running.stop()


@pytest.mark.slow
def test_a_new_patient_in_a_bed_inherits_nothing(broker, gateway, fhir):
    received, device = broker.events(), broker.client()
    head = f'mqtt.url = "{broker.url}"\nfhir.url = "{fhir.url}"\n'
    running = gateway(head + bed("7", name="Kim", fhir_id="kim")).wait_until_healthy()
    fhir.answer = lambda resource: 503
    send(device, "7", scenes("pvcs:15,asystole:10"))
    until(lambda: "asystole start" in told(received))
    assert running.call("POST", "api/patients/7/pause")[0] == 204
    assert running.get("api/patients/7/trend")["minutes"]

    text = head + bed("7", name="Lee", fhir_id="lee")
    running.reload(text)
    until(lambda: told(received)[-1] == "no_signal")
    kims = {event["id"] for event in received}
    assert "asystole interrupted" in told(received)
    assert (
        running.get("api/episodes?patient=7")
        == running.get("api/patients/7/trend")["minutes"]
        == []
    )
    assert running.metric('alarms{priority="high"}') == running.metric("paused") == 0
    until(lambda: "subscribed" not in running.ask("health")[1])
    send(device, "7", scenes("asystole:15,sinus:15"))
    until(lambda: told(received)[-1] == "good")
    assert told(e for e in received if e["id"] not in kims)[:2] == ["no_signal", "good"]

    running.kill()
    fhir.answer = lambda resource: 201
    running = gateway(text)
    until(lambda: len(fhir.taken) > 7 and not running.metric('waiting{output="fhir"}'))
    whose = {
        (r["identifier"][0]["value"] in kims, r["subject"]["reference"]) for r, _ in fhir.taken
    }
    assert whose == {(True, "Patient/kim"), (False, "Patient/lee")}


@pytest.mark.slow
def test_the_routes_change_the_ward_and_that_outlasts_a_reload_and_a_kill(
    broker, gateway, tmp_path
):
    received, device = broker.events(), broker.client()
    text = f'{WEB}mqtt.url = "{broker.url}"\n{bed("stays")}{bed("leaves", name="Kim", bed="2")}'
    running, odd = gateway(text).wait_until_healthy(), f"api/patients/{quote(ODD, safe='')}"
    assert running.call("DELETE", "api/patients/leaves?admission=1")[0] == 409
    assert running.call("DELETE", "api/patients/leaves?admission=2")[0] == 204
    (free,) = running.get("api/patients")["free_beds"]
    assert running.call("POST", "api/patients", free | {"id": ODD, "name": "Lee"})[0] == 201
    assert running.call("PATCH", odd, {"limits": {"brady": 60, "tachy": 100}})[0] == 200
    assert running.call("PATCH", odd, {"limits": {"tachy": None}})[1]["limits"]["tachy"] == 140
    assert running.call("PATCH", "api/patients/stays", {"limits": {"pause": 3}})[0] == 200

    before = running.get("api/patients")
    new = {"id": "x", "source": "mqtt", "fs": 200}
    for method, path, keys, cause in [
        ("POST", "api/patients", new | {"id": "stays"}, "discharge that patient first"),
        ("POST", "api/patients", new | {"bed": "2"}, "has it too"),
        ("POST", "api/patients", new | {"fs": "fast"}, "fs: must be a valid number"),
        ("POST", "api/patients", new | {"nmae": "x"}, "try name"),
        ("POST", "api/patients", new | {"\ud800": "\ud800"}, ""),
        ("POST", "api/patients", new | {"source": str(tmp_path / "ward.toml")}, "source: must be"),
        (
            "POST",
            "api/patients",
            new | {"source": f"/dev/ttyS0/../..{tmp_path}"},
            "source: must be",
        ),
        ("PATCH", odd, {"source": f"socket://127.0.0.1:{broker.port}"}, "source: must be"),
        ("PATCH", odd, {"limits": {"brady": 500}}, "the limit brady"),
        ("PATCH", odd, {"limits": 5}, "limits: must be a table"),
        ("PATCH", odd, {"name": "Park"}, "another patient"),
    ]:
        status, answer = running.call(method, path, keys)
        assert (status, cause in answer) == (422, True), answer
    assert [running.ask("api/patients", body)[0] for body in (b"{", b"[]", b"\xff")] == [400] * 3
    assert running.call("PATCH", "api/patients/nobody", {"bed": "1"})[0] == 404
    running.reload(text + bed("clash", topic=free["topic"]))
    assert "has it too" in running.log
    assert running.get("api/patients") == before

    text = text.replace('id = "stays"', 'id = "stays"\nlimits.brady = 45')
    running.reload(text)
    assert running.call("POST", "api/reload") == (200, {"warning": None})
    running.kill()
    running = gateway(text).wait_until_healthy()
    limits = {p["id"]: p["settings"]["limits"] for p in running.get("api/patients")["patients"]}
    assert limits == {"stays": {"pause": 3, "brady": 45}, ODD: {"brady": 60}}
    assert "still lists leaves" in running.log
    assert actions(running)[2:] == [
        ("discharge", "leaves"), ("admit", ODD), *[("change", ODD)] * 2, *[("change", "stays")] * 2,
    ]  # fmt: skip
    send(device, "leaves", scenes("sinus:20:55"))
    until(lambda: "brady start" in told(received, ODD))


@pytest.mark.slow
def test_a_port_is_handed_to_the_next_patient_and_an_early_sighup_kills_nothing(gateway, record):
    with started("replay", record) as device:
        running = gateway(bed("first", port := device.stdout.readline().strip()))
        until(running.store.exists)
        running.process.send_signal(signal.SIGHUP)
        until(lambda: "reloaded" in running.log and beats(running.stored(), "first"))
        running.reload(bed("second", port))
        until(lambda: beats(running.stored(), "second"))
        assert "error" not in running.log


def test_a_patient_is_remembered_on_another_device(broker, gateway):
    received, device, head = broker.events(), broker.client(), f'mqtt.url = "{broker.url}"\n'
    running = gateway(head + bed("a")).wait_until_healthy()
    send(device, "a", scenes("sinus:15"))
    until(lambda: "good" in told(received))
    running.reload(head + bed("a", topic="beatline/spare/samples"))
    running.wait_until_healthy()
    send(device, "spare", scenes("asystole:10"))
    until(lambda: "asystole start" in told(received))
    assert told(received)[:4] == ["good", "no_signal", "good", "asystole start"]
    assert actions(running) == [("admit", "a"), ("change", "a")]


@pytest.mark.slow
def test_a_pause_ends_by_itself_and_is_recorded(gateway, script_file):
    running = gateway(bed("a", script_file) + bed("b", script_file)).wait_until_healthy()
    for keys in ({"seconds": 0}, {"seconds": 901}, {"seconds": "1"}, {"minutes": 1}):
        assert running.call("POST", "api/patients/a/pause", keys)[0] == 400
    assert running.call("POST", "api/patients/b/pause", {"seconds": 900})[0] == 204
    assert running.call("POST", "api/patients/a/pause", {"seconds": 1})[0] == 204
    until(lambda: ("end_pause", "a") in actions(running))
    running.kill()
    running = gateway(bed("a", script_file) + bed("b", script_file)).wait_until_healthy()
    assert running.metric("paused") == 1
    last = running.get("api/changes?admission=1")[:2]
    assert [(c["by"], c["details"]) for c in last] == [
        ("timer", {}),
        ("web 127.0.0.1", {"seconds": 1}),
    ]


KIM, LEE, NAMELESS = {"name": "Kim"}, {"name": "Lee"}, {"fs": 200}


@pytest.mark.parametrize(
    ("before", "now", "present", "wanted"),
    [
        (None, KIM, None, Wanted(KIM, True, True)),
        (KIM, None, Wanted(KIM, True), None),
        (KIM, LEE, Wanted(KIM | {"bed": "1"}, True), Wanted(LEE, True, True)),
        (NAMELESS, NAMELESS | KIM, Wanted(NAMELESS, True), Wanted(NAMELESS | KIM, True)),
        (KIM, KIM | NAMELESS, None, None),  # discharged through the routes
        (KIM, LEE, None, Wanted(LEE, True, True)),
        (KIM, KIM | NAMELESS, Wanted(LEE, False), Wanted(LEE, False)),  # and the bed given away
        (KIM, None, Wanted(LEE, False), Wanted(LEE, False)),
        (KIM, LEE, Wanted(LEE, False), Wanted(LEE, True)),  # the file catches up
    ],
)
def test_the_later_change_wins(before, now, present, wanted):
    by_id = [{} if each is None else {"a": each} for each in (before, now, present)]
    assert merge(*by_id).get("a") == wanted
