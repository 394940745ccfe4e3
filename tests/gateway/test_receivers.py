"""Receivers that are busy, in doubt or guarded. The outlet runs in this process."""

import asyncio
import base64
import time
from contextlib import ExitStack
from email.utils import formatdate
from itertools import pairwise

import numpy as np
import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from hl7apy.parser import parse_message
from joserfc import jwk, jwt

from beatline import Episode, Quality
from beatline.gateway.bed import Bed
from beatline.gateway.config import Fhir, Hl7, Patient
from beatline.gateway.hospital import lanes
from beatline.gateway.hospital.fhir import FhirOutlet
from beatline.gateway.hospital.mllp import Hl7Outlet
from beatline.gateway.storage.journal import Journal
from beatline.gateway.storage.schema import connect
from beatline.gateway.ward import Ward
from support import PATIENCE

KIM = Patient(id="a", source="-", name="Kim", given_name="Min|ji", mrn="12^3", bed="7")


def episodes(*names, priority="high"):
    return [
        Episode(n, n, name, state, priority)
        for n, name in enumerate(names)
        for state in ("start", "end")
    ]


@pytest.fixture
def deliver(tmp_path):
    """Give the outlet, once no event waits or `done` says so."""

    async def run(outlet, done):
        task = asyncio.create_task(outlet.run())
        async with asyncio.timeout(PATIENCE):
            while outlet.journal.outbox.waiting.total() and not done(outlet) and not task.done():
                await asyncio.sleep(0.01)
        assert task.cancel(), task.exception()

    def start(receiver, events, done=lambda outlet: False, **keys):
        kind, table = (FhirOutlet, Fhir) if "http" in receiver.url else (Hl7Outlet, Hl7)
        settings = table.model_validate({"url": receiver.url} | keys, context=str(tmp_path))
        journal, notes = Journal(connect(None, 9, stack), 1, print), []
        outlet = kind(settings, lambda event: KIM, journal, notes.append)
        Ward([bed := Bed("a")], journal, [outlet]).record(bed, np.zeros(9), events)
        journal.commit()
        outlet.wake("a")
        asyncio.run(run(outlet, done))
        journal.commit()
        outlet.notes, outlet.refused = notes, [row[1] for row in journal.store.refused(9)]
        return outlet

    with ExitStack() as stack:
        yield start


@pytest.fixture
def hurried(monkeypatch):
    for name, seconds in {
        "_OVERTAKEN": 0.1,
        "_GIVEN_UP": 0.5,
        "_LONGEST_DOUBTED_PAUSE": 0.1,
    }.items():
        monkeypatch.setattr(lanes, name, seconds)


def names(fhir):
    return [resource["valueCodeableConcept"]["coding"][0]["code"] for resource, _ in fhir.taken]


def answers(first, then):
    left = list(first)
    return lambda message: left.pop(0) if left else then


@pytest.mark.parametrize("answer", [409, 412, (200, {"Content-Type": "text/html"})])
def test_what_fhir_has_not_stored_is_sent_again(deliver, fhir, answer):
    fhir.answer = answers([answer] * 2, 201)
    outlet = deliver(fhir, episodes("vf", "asystole"))
    assert (names(fhir), outlet.refused) == (["vf", "vf", "asystole", "asystole"], [])
    assert outlet.trouble.problem is None


@pytest.mark.usefixtures("hurried")
def test_a_lasting_conflict_is_set_aside_and_holds_up_no_other_alarm(deliver, fhir):
    fhir.answer = lambda resource: 412 if "Atrial" in str(resource) else 201
    outlet = deliver(fhir, episodes("af", "vf"))
    assert (names(fhir), [reason[:8] for reason in outlet.refused]) == (
        ["vf"] * 2,
        ["HTTP 412"] * 2,
    )


@pytest.mark.slow
@pytest.mark.parametrize("form", [lambda: "2", lambda: formatdate(time.time() + 3, usegmt=True)])
def test_retry_after_is_honoured(deliver, fhir, form):
    times = []

    def answer(resource):
        times.append(time.monotonic())
        return 201 if times[1:] else (429, {"Retry-After": form()})

    fhir.answer = answer
    assert "HTTP 429" in deliver(fhir, episodes("vf")).notes[0]
    assert times[1] - times[0] >= 2


class Authority:
    """Its tokens are good for one request each, whatever they say."""

    def __init__(self, fhir, check, life=300):
        self.check, self.life, self.good, self.granted = check, life, set(), 0
        fhir.grant, fhir.admits = self.grant, self.admits

    def grant(self, form, headers):
        if form["grant_type"] != "client_credentials" or not self.check(form, headers):
            return 401, {"error": "invalid_client", "error_description": headers["Authorization"]}
        self.granted += 1
        self.good.add(f"Bearer t{self.granted}")
        return 200, {
            "access_token": f"t{self.granted}",
            "token_type": "bearer",
            "expires_in": self.life,
        }

    def admits(self, authorization):
        return authorization in self.good and not self.good.remove(authorization)


def test_client_credentials_give_a_token_and_a_refused_one_is_replaced(deliver, fhir, monkeypatch):
    basic = f"Basic {base64.b64encode(b'ward:s3cret%3A%C3%A9').decode()}"
    authority = Authority(
        fhir, lambda form, h: (h["Authorization"], form["scope"]) == (basic, "a b")
    )
    keys = {"client_id": "ward", "client_secret_env": "S", "token_url": f"{fhir.url}/token"}
    monkeypatch.setenv("S", "s3cret:é")
    deliver(fhir, episodes("vf"), scope="a b", **keys)
    assert (len(fhir.taken), authority.granted) == (2, 2)

    monkeypatch.setenv("S", "wr0ng")
    outlet = deliver(
        fhir, episodes("vf"), lambda outlet: outlet.trouble.problem, scope="a b", **keys
    )
    assert outlet.trouble.problem.endswith("HTTP 401: invalid_client: Basic [token]")


@pytest.mark.parametrize("algorithm", ["RS384", "ES384"])
def test_smart_finds_its_endpoint_signs_and_renews_in_time(deliver, fhir, tmp_path, algorithm):
    is_rsa, claims = algorithm == "RS384", []
    key = (
        rsa.generate_private_key(65537, 2048) if is_rsa else ec.generate_private_key(ec.SECP384R1())
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    (tmp_path / "key.pem").write_bytes(private)
    public = key.public_key().public_bytes(pem, serialization.PublicFormat.SubjectPublicKeyInfo)

    def check(form, headers):
        token = jwt.decode(
            form["client_assertion"], jwk.import_key(public, "RSA" if is_rsa else "EC"), [algorithm]
        )
        claims.append(token.claims | token.header | form)
        return True

    Authority(fhir, check, life=0)
    outlet = deliver(fhir, episodes("vf"), client_id="ward", private_key="key.pem", key_id="k1")
    assert (len(fhir.taken), outlet.notes) == (2, [])  # so none was refused as expired
    assert all(one["jti"] != other["jti"] for one, other in pairwise(claims))
    assert 0 < claims[0]["exp"] - time.time() <= 300
    assert claims[0].items() >= {
        "iss": "ward", "sub": "ward", "aud": f"{fhir.url}/token", "kid": "k1", "typ": "JWT",
        "scope": "system/Observation.write",
        "client_assertion_type": "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
    }.items()  # fmt: skip


@pytest.mark.slow
@pytest.mark.usefixtures("hurried")
@pytest.mark.parametrize("code", ["AR", "CE"])
def test_no_alarm_is_set_aside_while_hl7_rejects_them_all(deliver, hl7_server, code):
    tries = []

    def answer(message):
        tries.append(time.monotonic())
        return "AA" if tries[-1] - tries[0] > 1.5 else code

    hl7_server.answer = answer
    assert deliver(hl7_server, episodes("vf", "asystole")).refused == []
    for name in ("vf", "asystole"):
        assert [m["OBX2.5"] for m in hl7_server.taken if m["OBX.5"] == name] == ["start", "end"]


def test_an_acknowledgement_without_an_id_blocks_nothing(deliver, hl7_server):
    hl7_server.echoes_ids, hl7_server.answer = False, answers(["AE"], "AA")
    outlet = deliver(hl7_server, episodes("vf", "asystole"))
    assert (len(hl7_server.taken), outlet.refused) == (3, ["AE"])


def test_hl7_has_identifiers_flags_and_mdc_codes(deliver, hl7_server, fhir):
    events = [
        *episodes("vf", "brady"),
        *episodes("tachy", priority="medium"),
        Quality(9, 9, "lead_off"),
    ]
    deliver(hl7_server, events, assigning_authority="A&E", assigning_authority_oid="1.2.3")
    for message in hl7_server.taken:
        assert parse_message(str(message).rstrip("\r"), find_groups=True).validate()
        assert str(message.segment("PID")) == r"PID|1||12\S\3^^^A\T\E&1.2.3&ISO^MR||Kim^Min\F\ji"
        assert message["PV1.F3.R1.C3"] == "7"
    found = [(m["OBX.F5.R1.C4"], str(m.segment("OBX")[8])) for m in hl7_server.taken]
    assert found[:2] == [("199806", "AA~PH~SP"), ("199806", "")]
    assert found[2::2] == [("199694", "LL~PH~SP"), ("199728", "H~PM~SP"), ("196880", "A~PM~ST")]

    deliver(fhir, events[:1])
    ((resource, _),) = fhir.taken
    assert resource["valueCodeableConcept"]["coding"][1]["code"] == "199806"
    assert (resource["subject"]["identifier"], resource["subject"]["display"]) == (
        {"value": "12^3"},
        "Kim, Min|ji",
    )
