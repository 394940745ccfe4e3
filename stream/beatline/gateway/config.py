"""What a gateway's configuration holds. `config_file` reads one."""

import ipaddress
import os
import ssl
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args
from urllib.parse import SplitResult

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from beatline.engine.settings import check_choice, check_rate, check_units
from beatline.limits import Limits
from beatline.sources.devices import protocols
from beatline.sources.devices.port import is_port
from beatline.sources.files import physionet

from . import MONITOR_PORT
from .fields import File, Id, NewFile, Secret, Section, SigningKey, Text, Topic, reveal, url_of

MQTT = "mqtt"  # the source of a patient whose device publishes sample blocks
_SHORTEST_TOKEN = 16  # characters; enough that guessing over a network is hopeless
_EventType = Literal["peak", "beat", "episode", "quality", "hrv", "intervals"]


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _known_limits(limits: dict[str, float]) -> dict[str, float]:
    for name in limits:
        check_choice("a limit", name, [limit.name for limit in fields(Limits)])
    return limits


def _limit(value: object) -> float:
    if not isinstance(value, int | float):
        raise ValueError("must be a number, or true or false, with no quotes")
    return value


_Limits = Annotated[
    dict[str, Annotated[Any, AfterValidator(_limit)]], AfterValidator(_known_limits)
]


class _Certified(Section):
    cert: File | None = None
    key: File | None = None

    def _certify(self, context: ssl.SSLContext) -> ssl.SSLContext:
        try:
            if self.cert:
                context.load_cert_chain(self.cert, self.key, password="")
        except OSError:
            raise ValueError("cert and key must be a PEM certificate and its plain key") from None
        return context

    @model_validator(mode="after")
    def _check_key(self) -> Self:
        if self.key and not self.cert:
            raise ValueError("key needs a cert")
        return self


class Remote(_Certified):
    """A server that we connect to."""

    url: SplitResult
    ca: File | None = None

    @cached_property
    def tls(self) -> ssl.SSLContext | None:
        if self.url.scheme not in ("mqtts", "https", "mllps"):
            return None
        try:
            return self._certify(ssl.create_default_context(cafile=self.ca))
        except OSError:
            raise ValueError("ca must be a file of PEM certificates") from None

    @model_validator(mode="after")
    def _check_tls(self) -> Self:
        if not self.tls and (self.ca or self.cert):
            raise ValueError(f"ca and cert need a url with {self.url.scheme}s://")
        return self


class Mqtt(Remote):
    url: Annotated[SplitResult, url_of("mqtt", "mqtts")]
    prefix: Topic = "beatline"
    username: Text | None = None
    password_env: Secret | None = None
    events: list[_EventType] = Field(default_factory=lambda: list(get_args(_EventType)))

    @property
    def address(self) -> tuple[str, int]:
        return self.url.hostname or "", self.url.port or (8883 if self.tls else 1883)

    def topic(self, patient: str, leaf: str) -> str:
        """An id stays one level of the topic, whatever is in it."""
        level = "".join(f"%{ord(c):02X}" if c in "%/+#" else c for c in patient)
        return f"{self.prefix}/{level}/{leaf}"

    @model_validator(mode="after")
    def _check_credentials(self) -> Self:
        if self.password_env and not self.username:
            raise ValueError("password_env needs a username")
        return self


class Hospital(Remote):
    heart_rate_every: Annotated[float, Field(ge=1)] = 60


class Fhir(Hospital):
    url: Annotated[SplitResult, url_of("http", "https")]
    token_env: Secret | None = None
    client_id: Text | None = None
    client_secret_env: Secret | None = None
    private_key: SigningKey | None = None
    key_id: Text | None = None
    token_url: Annotated[SplitResult, url_of("http", "https")] | None = None
    scope: Text | None = None
    patient_system: Annotated[str, Field(pattern=r"^[a-z]+:[!-~]+$")] | None = None

    @model_validator(mode="after")
    def _check_client(self) -> Self:
        proofs = self.model_fields_set & {"token_env", "client_secret_env", "private_key"}
        if len(proofs) > 1:
            raise ValueError(f"give only one of {' and '.join(sorted(proofs))}")
        if bool(self.client_id) != bool(proofs - {"token_env"}):
            raise ValueError("client_id goes with a client_secret_env or a private_key")
        if bool(self.private_key) != bool(self.key_id):
            raise ValueError("private_key and key_id go together")
        if (self.token_url or self.scope) and not self.client_id:
            raise ValueError("token_url and scope need a client_id")
        if self.token_url and self.tls and self.token_url.scheme != "https":
            raise ValueError("token_url must have https://, as the url has")
        return self


class Hl7(Hospital):
    url: Annotated[SplitResult, url_of("mllp", "mllps")]
    sending_facility: Text = ""
    receiving_application: Text = ""
    receiving_facility: Text = ""
    assigning_authority: Text = ""
    assigning_authority_oid: Annotated[str, Field(pattern=r"^[0-2](\.[0-9]+)+$")] = ""


class Web(_Certified):
    host: Text = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = MONITOR_PORT
    token_env: Secret | None = None
    names: list[Text] = Field(default_factory=list)

    @cached_property
    def tls(self) -> ssl.SSLContext | None:
        return self._certify(ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)) if self.cert else None

    @model_validator(mode="after")
    def _check_exposure(self) -> Self:
        if not self.token_env and not is_loopback(self.host):
            raise ValueError(f"the host {self.host} is open to others, and so needs a token_env")
        if not self.token_env and self.names:
            raise ValueError("names are for others to come by, and so need a token_env")
        token = reveal(self.token_env)
        if token and (len(token) < _SHORTEST_TOKEN or not token.isascii()):
            raise ValueError(
                f"token_env's token must be {_SHORTEST_TOKEN} or more ASCII characters"
            )
        _ = self.tls
        return self


class Storage(Section):
    path: NewFile | None = None
    keep_days: Annotated[float, Field(gt=0)] = 7
    max_mb: Annotated[int, Field(ge=1, le=1 << 22)] = 1024


class Patient(Section):
    id: Id
    name: Text | None = None
    given_name: Text | None = None
    mrn: Id | None = None
    bed: Id | None = None
    source: Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
    topic: Topic | None = None
    fs: Annotated[float, AfterValidator(check_rate)] | None = None
    units: Annotated[str, AfterValidator(check_units)] | None = None
    lead: str | None = None
    protocol: str | None = None
    baud: Annotated[int, Field(ge=1)] | None = None
    decimal: Literal["point", "comma"] | None = None
    speed: Annotated[float, Field(ge=0.01, le=50)] = 1
    limits: _Limits = Field(default_factory=dict)
    fhir_id: Annotated[str, Field(pattern=r"^[A-Za-z0-9.-]{1,64}$")] | None = None

    @property
    def full_name(self) -> str | None:
        return ", ".join(filter(None, [self.name, self.given_name])) or None

    @field_validator("lead", mode="plain")
    @classmethod
    def _check_lead(cls, lead: object) -> str:
        if type(lead) not in (str, int):
            raise ValueError("must be a name or an index")
        return str(lead)

    @field_validator("protocol")
    @classmethod
    def _check_protocol(cls, name: str) -> str:
        return check_choice("it", name, protocols.NAMES)

    @field_validator("source")
    @classmethod
    def _find_source(cls, name: str, info: ValidationInfo) -> str:
        """Without a folder as the context, it is one that has been found before."""
        if info.context is None or name in (MQTT, "-") or is_port(name):
            return name
        path = os.path.abspath(os.path.join(info.context, os.path.expanduser(name)))
        if os.path.lexists(path) or physionet.local_record(path):
            return path
        if physionet.is_record_name(name):
            return name
        # A port may not be plugged in yet. A file has no such excuse.
        if not os.path.isabs(name) or (Path(name).suffix and not name.startswith("/dev/")):
            raise ValueError(f'{path} does not exist: give a port, a file, a record or "{MQTT}"')
        return name


class Config(Section):
    model: File | None = None
    limits: _Limits = Field(default_factory=dict)
    store: Storage = Storage()
    web: Web = Web()
    mqtt: Mqtt | None = None
    fhir: Fhir | None = None
    hl7: Hl7 | None = None
    patient: list[Patient]

    def limits_for(self, patient: Patient) -> Limits:
        return Limits(**self.limits | patient.limits)

    def samples_topic(self, patient: Patient) -> str:
        assert self.mqtt
        return patient.topic or self.mqtt.topic(patient.id, "samples")
