"""Samples in and events out through a real broker, with real failures."""

import json
import ssl
import subprocess
import time
from contextlib import closing
from datetime import datetime

import numpy as np
import pytest
import trustme

from beatline import Detector
from gateway_parts import Broker, bed, blocks, need, send, until
from support import replaying, truth

OURS = "id", "patient", "timestamp", "topic"


def of(events, patient):
    return [event for event in events if event["patient"] == patient]


def plain(events):
    return [{key: value for key, value in event.items() if key not in OURS} for event in events]


def expected(signal):
    return [event.to_dict() for event in Detector(200, "uV").push(np.rint(signal * 1000))]


@pytest.mark.slow
def test_the_smallest_configuration_publishes_a_ports_events(broker, gateway, record, patient):
    received = broker.events()
    with replaying(record) as (_, port):
        text = (
            f'[mqtt]\nurl = "{broker.url}"\n[[patient]]\nid = "bed-1"\nsource = "{port}"\nfs = 200'
        )
        running = gateway(text)
        until(lambda: "no_signal" in [event.get("state") for event in received])
    running.stop()
    assert {event["topic"] for event in received} == {"beatline/bed-1/events"}
    assert "".join(event.get("label", "") for event in received) == truth(patient)


def test_blocks_give_a_detectors_events_whatever_is_repeated(broker, gateway, patient):
    received, start = broker.events(), time.time()
    running = gateway(f'mqtt.url = "{broker.url}"\n{bed("a/+#%")}').wait_until_healthy()
    messages = blocks(patient.signal)
    repeated = [m for i in range(len(messages)) for m in messages[max(i - 2, 0) : i + 1]]
    send(broker.client(), "a%2F%2B%23%25", ["junk", b"\xff", "x" * 100_000, *repeated])
    until(lambda: len(received) >= len(expected(patient.signal)))
    assert plain(received) == expected(patient.signal)
    assert {(e["patient"], e["topic"]) for e in received} == {
        ("a/+#%", "beatline/a%2F%2B%23%25/events")
    }
    assert len({event["id"] for event in received}) == len(received)
    assert start - 30 < datetime.fromisoformat(received[-1]["timestamp"]).timestamp() < time.time()
    assert running.metric('blocks_total{outcome="invalid"}') == 3
    assert running.metric('blocks_total{outcome="duplicate"}') == len(repeated) - len(messages)


@pytest.mark.slow
def test_a_flood_and_a_dead_port_cost_another_patient_nothing(broker, gateway, patient):
    received = broker.events()
    beds = bed("flood") + bed("dead", "/dev/beatline-absent") + bed("calm")
    running = gateway(f'mqtt.url = "{broker.url}"\n{beds}').wait_until_healthy()
    flooder, calm = broker.client(), broker.client()
    for number, message in enumerate(blocks(patient.signal)):
        for seq in range(300 * number, 300 * (number + 1)):
            flooder.publish("beatline/flood/samples", json.dumps({"seq": seq, "samples": [0]}))
        send(calm, "calm", [message])
    until(lambda: len(of(received, "calm")) >= len(expected(patient.signal)))
    assert plain(of(received, "calm"))[: len(expected(patient.signal))] == expected(patient.signal)
    assert 0 < running.metric('blocks_total{outcome="flood"}') < 15_000  # the broker drops the rest
    assert running.log.count("flood: it sends over") == 1
    assert running.log.count("dead: error: /dev/beatline-absent does not exist") == 1

    def is_heard_again():
        flooder.publish("beatline/flood/samples", json.dumps({"seq": 0, "samples": [1]}))
        return running.metric('blocks_total{outcome="restart"}')

    until(is_heard_again)


@pytest.mark.slow
def test_every_stored_event_arrives_after_kills_and_an_outage(broker, gateway, script_file):
    received = broker.events()
    beds = "".join(bed(name, script_file, speed=20) for name in "abc")
    text = f'mqtt.url = "{broker.url}"\n{beds}'
    running = gateway(text)
    until(lambda: len(received) > 100)
    running.kill()

    running, before = gateway(text), len(received)
    until(lambda: len(received) > before + 100)
    broker.stop()
    until(lambda: running.ask("health")[0] == 503)
    until(lambda: any(event.get("name") == "vf" for event in running.stored()))
    running.kill()
    assert len(running.stored()) > len(received) + 100

    running = gateway(text)
    until(lambda: running.metric('waiting{output="mqtt"}') > 100)
    broker.start()
    running.wait_until_healthy().stop()
    stored = running.stored()
    until(lambda: {event["id"] for event in received} == {event["id"] for event in stored})
    for name in "abc":
        in_order = list(dict.fromkeys(event["id"] for event in of(received, name)))
        assert in_order == [event["id"] for event in of(stored, name)]
        for episode in {event.get("name") for event in of(stored, name)} - {None}:
            states = [event["state"] for event in of(stored, name) if event.get("name") == episode]
            assert [state == "start" for state in states] == [True, False] * (len(states) // 2)
    assert any(event.get("interrupted") for event in stored)


@pytest.mark.slow
def test_two_gateways_share_a_broker_and_come_back_after_it(broker, gateway, patient):
    received, names = broker.events(), ["east", "west"]
    both = [gateway(f'mqtt.url = "{broker.url}"\n{bed(name)}', name) for name in names]
    both = [running.wait_until_healthy() for running in both]
    broker.stop()
    until(lambda: all(running.ask("health")[0] == 503 for running in both))
    broker.start()
    for running, name in zip(both, names, strict=True):
        running.wait_until_healthy()
        send(broker.client(), name, blocks(patient.signal))
    beats = [event for event in expected(patient.signal) if event["type"] == "beat"]
    for running, name in zip(both, names, strict=True):
        until(lambda name=name: [e for e in plain(of(received, name)) if "label" in e] == beats)
        assert {event["patient"] for event in running.stored()} == {name}


def test_two_gateways_each_deliver_their_own_events_exactly_once(broker, gateway, patient):
    received, wards = broker.events(), {"east": "ab", "west": "cd"}
    head = f'mqtt.url = "{broker.url}"\n'
    both = [gateway(head + "".join(map(bed, beds)), name) for name, beds in wards.items()]
    device, wanted = broker.client(), expected(patient.signal)
    for running in both:
        running.wait_until_healthy()
    for name in "acbd":
        send(device, name, blocks(patient.signal))
    until(lambda: all(len(of(received, name)) >= len(wanted) for name in "abcd"))
    for running in both:
        running.stop()
    stored = [running.stored() for running in both]
    until(lambda: len(received) >= sum(map(len, stored)))
    assert len({event["id"] for event in received}) == len(received)
    for theirs, beds in zip(stored, wards.values(), strict=True):
        assert {event["patient"] for event in theirs} == set(beds)
        for name in beds:
            assert [e["id"] for e in of(received, name)] == [e["id"] for e in of(theirs, name)]
            assert plain(of(received, name))[: len(wanted)] == wanted


@pytest.fixture
def guarded(tmp_path):
    """A broker with TLS and a password, which lets no one publish the events of `barred`."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "b.pem"
    )
    command = need("mosquitto_passwd"), "-b", "-c", tmp_path / "passwords", "ward", "s3cret-word"
    subprocess.run(command, check=True)
    (tmp_path / "acl").write_text("user ward\ntopic beatline/free/#\ntopic beatline/+/samples\n")
    files = {
        "certfile": "b.pem",
        "keyfile": "b.pem",
        "password_file": "passwords",
        "acl_file": "acl",
    }
    settings = "\n".join(f"{key} {tmp_path / name}" for key, name in files.items())
    with closing(Broker(tmp_path, settings)) as broker:
        broker.settings = (
            f'[mqtt]\nurl = "mqtts://127.0.0.1:{broker.port}"\n'
            'username = "ward"\npassword_env = "WORD"\n'
        )
        yield broker


def test_tls_and_credentials_and_a_refusal_that_blocks_no_one(guarded, gateway, tmp_path, patient):
    def sign_in(client):
        client.username_pw_set("ward", "s3cret-word")
        client.tls_set_context(ssl.create_default_context(cafile=tmp_path / "ca.pem"))

    received, device = guarded.events(sign_in), guarded.client(sign_in)
    text = f'{guarded.settings}ca = "ca.pem"\n{bed("barred")}{bed("free")}'
    running = gateway(text, env={"WORD": "s3cret-word"}).wait_until_healthy()
    for name in ("barred", "free"):
        send(device, name, blocks(patient.signal))
    count = len(expected(patient.signal))
    until(lambda: len(received) >= count and running.metric('refused{output="mqtt"}') >= count)
    refused = json.loads(running.ask("api/refused")[1])
    assert {(r["event"]["patient"], r["reason"]) for r in refused} == {("barred", "Not authorized")}
    assert running.log.count("refused an event") == 1
    assert "s3cret" not in running.log


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trust", "word", "cause"),
    [
        ("", "s3cret-word", "certificate verify failed"),
        ('ca = "ca.pem"', "wr0ng-word", "refused us"),
    ],
)
def test_a_stranger_or_a_wrong_password_is_reported(guarded, gateway, trust, word, cause):
    running = gateway(f"{guarded.settings}{trust}\n{bed('free')}", env={"WORD": word})
    until(lambda: running.ask("health")[1].count(cause) == 2)
    assert cause in running.log
    assert word not in running.log


def test_swapped_blocks_give_the_same_events(broker, gateway, patient):
    received, messages = broker.events(), blocks(patient.signal, 20)
    for first in range(0, len(messages) - 1, 3):
        messages[first], messages[first + 1] = messages[first + 1], messages[first]
    gateway(f'mqtt.url = "{broker.url}"\n{bed("a")}').wait_until_healthy()
    send(broker.client(), "a", messages)
    wanted = expected(patient.signal)
    until(lambda: len(received) >= len(wanted))
    assert plain(received)[: len(wanted)] == wanted
