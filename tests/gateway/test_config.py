import re
from pathlib import Path

import pytest

from beatline import BeatlineError
from beatline.gateway.config_file import read_config
from gateway_parts import bed
from support import assert_refused, beatline

BED = bed("a", "/dev/ttyUSB0")
MQTT = '[mqtt]\nurl = "mqtt://127.0.0.1"\n'
FHIR = '[fhir]\nurl = "https://127.0.0.1"\n'
CLIENT = 'client_id = "c"\nclient_secret_env = "SHORT"\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "patient: give each one a [[patient]] table"),
        ('[patient]\nid = "a"', "patient: give each one a [[patient]] table"),
        ("[[patient]\n", "not valid TOML"),
        ('[[patient]]\nsource = "-"', "patient[1].id: is required"),
        (BED + bed("b", "-", fs=20), "patient[2].fs: the sampling rate"),
        (bed("a", "-", fs="200"), "patient[1].fs: must be a valid number"),
        (bed("a", "-", units="volts"), "patient[1].units: units must be one of"),
        (bed("a", "-", protocol="morse"), "patient[1].protocol: it must be one of"),
        (bed("a", "-", buad=9600), "patient[1].buad: no such key; try baud"),
        (bed("a", "-", lead=1.5), "patient[1].lead: must be a name or an index"),
        (bed("a\rb", "-"), "patient[1].id: must be printable"),
        (bed("a", "night.csv"), "patient[1].source:"),
        (BED + bed("a", "-"), "patient[2].id: patient[1] has it too"),
        (BED + bed("b", "/dev/ttyUSB0"), "patient[2].source: patient[1] has it too"),
        (BED + "limits.brady = 500", "patient[1].limits: the limit brady"),
        (BED + 'limits.brady = "45"', "patient[1].limits.brady: must be a number, or true"),
        (BED + "limits.brady = nan", "patient[1].limits: the limit brady"),
        (BED + "[limits]\nslow = 5", "limits: a limit must be one of"),
        (bed("a"), "patient[1].source: needs an [mqtt] table"),
        (MQTT + '[[patient]]\nid = "a"\nsource = "mqtt"', "patient[1].fs: is required"),
        (MQTT + bed("a", baud=9600), "patient[1].baud: is not for"),
        (MQTT + bed("a", topic="x/#"), "patient[1].topic: must not have the wildcards"),
        (MQTT + bed("a", topic="x") + bed("b", topic="x"), "patient[2].topic: patient[1] has"),
        (MQTT + 'events = ["beats"]\n' + BED, "mqtt.events[1]: must be 'peak', 'beat'"),
        (MQTT + 'password = "s3cret"\n' + BED, "mqtt.password: secrets come from the environment"),
        (MQTT + 'password_env = "s3cret"\n' + BED, "mqtt.password_env: its environment variable"),
        (MQTT + 'password_env = "UNSET_WORD"\n' + BED, "variable UNSET_WORD is not set"),
        (MQTT + 'ca = "ward.toml"\n' + BED, "mqtt: ca and cert need a url with mqtts://"),
        ('mqtt.url = "mqtt://me:s3cret@127.0.0.1"\n' + BED, "mqtt.url: must have no credentials"),
        ('mqtt.url = "127.0.0.1:1883"\n' + BED, "mqtt.url: must be like mqtt://HOST:PORT"),
        ('hl7.url = "mllp://127.0.0.1:99999"\n' + BED, "hl7.url: must be like"),
        ('[fhir]\nurl = "https://127.0.0.1"\nca = "ward.toml"\n' + BED, "fhir: ca must be"),
        (FHIR + 'client_id = "c"\n' + BED, "fhir: client_id goes with a client_secret_env or"),
        (FHIR + 'token_env = "SHORT"\nclient_secret_env = "SHORT"\n' + BED, "fhir: give only one"),
        (FHIR + 'private_key = "ward.toml"\n' + BED, "fhir.private_key: must be a PEM file"),
        (FHIR + 'client_secret = "s3cret"\n' + BED, "fhir.client_secret: secrets come from"),
        (FHIR + CLIENT + 'token_url = "http://127.0.0.1"\n' + BED, "token_url must have https"),
        (bed("a", "-", bed="1") + bed("b", "/dev/x", bed="1"), "patient[2].bed: patient[1] has"),
        ('mqqt.url = "x"\n' + BED, "mqqt: no such key; try mqtt"),
        ("mqtt = 3\n" + BED, "mqtt: must be a table"),
        ('web.host = "0.0.0.0"\n' + BED, "web: the host 0.0.0.0 is open to others"),
        ('web.token_env = "SHORT"\n' + BED, "web: token_env's token must be 16"),
        ('web.cert = "ward.toml"\n' + BED, "web: cert and key must be"),
        ("store.keep_days = nan\n" + BED, "store.keep_days: must be"),
        ('model = "none.onnx"\n' + BED, "model: "),
    ],
)
def test_a_mistake_is_named_by_its_key(tmp_path, monkeypatch, text, words):
    monkeypatch.setenv("SHORT", "s3cret")
    (tmp_path / "ward.toml").write_text(text)
    with pytest.raises(BeatlineError) as error:
        read_config(tmp_path / "ward.toml")
    assert words in str(error.value)
    assert "s3cret" not in str(error.value)


def test_nothing_starts_after_a_mistake_or_a_check(tmp_path):
    path = tmp_path / "ward.toml"
    assert_refused(beatline("gateway", path), "No such file")
    path.write_text(BED + "speed = 0")
    assert_refused(beatline("gateway", path), "patient[1].speed")
    path.write_bytes(b"\xef\xbb\xbf" + BED.replace("\n", "\r\n").encode())
    assert beatline("gateway", path, "--check").returncode == 0
    assert list(tmp_path.iterdir()) == [path]


def test_the_manuals_configurations_are_valid(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs" / "gateway.md").read_text()
    examples = re.findall(r"```toml\n(.*?)```", manual, re.S)
    assert len(examples) >= 2
    for text in examples:
        for name in re.findall(r'_env = "(\w+)"', text):
            monkeypatch.setenv(name, "x" * 16)
        (tmp_path / "ward.toml").write_text(text)
        assert read_config(tmp_path / "ward.toml").store.path


def test_a_patient_may_be_taken_for_granted(tmp_path):
    path = tmp_path / "ward.toml"
    path.write_text(BED + "limits.asystole_from_start = true")
    config = read_config(path)
    assert config.limits_for(config.patient[0]).asystole_from_start
