"""Read a configuration, and name each mistake in it by its key."""

import difflib
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from beatline.errors import BeatlineError
from beatline.limits import Limits
from beatline.sources.devices.strap import SCHEME, is_strap

from .config import MQTT, Config, Fhir, Hl7, Mqtt, Patient, Storage, Web
from .fields import Section

_SECTIONS: dict[object, type[Section]] = {
    "store": Storage, "web": Web, "mqtt": Mqtt, "fhir": Fhir, "hl7": Hl7, "patient": Patient,
}  # fmt: skip
_NOT_FOR_MQTT = "lead", "protocol", "baud", "decimal", "speed"
_MOST_TOLD = 10
_LARGEST = 1 << 24  # bytes


def read_config(path: Path) -> Config:
    try:
        with path.open("rb") as file:
            content = tomllib.loads(file.read(_LARGEST).decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise BeatlineError(f"{path} is not UTF-8 text: save it as that") from None
    except OSError as error:
        raise BeatlineError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise BeatlineError(f"{path} is not valid TOML: {error}") from None
    try:
        config = Config.model_validate(content, context=str(path.parent))
    except ValidationError as error:
        raise _refusal(map(_describe, error.errors()), f"{path}: ") from None
    names = [f"patient[{number + 1}]" for number in range(len(config.patient))]
    if mistakes := list(_across_keys(config, names)):
        raise _refusal(mistakes, f"{path}: ")
    store = config.store.model_copy(update={"path": config.store.path or path.with_suffix(".db")})
    return config.model_copy(update={"store": store})


def read_patient(keys: object) -> Patient:
    """From JSON with the keys of a [[patient]] table. Its source is not looked for."""
    try:
        return Patient.model_validate(keys)
    except ValidationError as error:
        raise _refusal(_describe(each, Patient) for each in error.errors()) from None


def check_together(config: Config) -> None:
    """For patients who do not all come from the file, and so are named by their ids."""
    names = [f'patient["{patient.id}"]' for patient in config.patient]
    if mistakes := list(_across_keys(config, names)):
        raise _refusal(mistakes)


def _refusal(found: Iterable[str], start: str = "") -> BeatlineError:
    mistakes = list(dict.fromkeys(found))
    more = [f"and {len(mistakes) - _MOST_TOLD} more"] * (len(mistakes) > _MOST_TOLD)
    return BeatlineError(start + "; ".join(mistakes[:_MOST_TOLD] + more))


def _describe(error: Any, top: type[Section] = Config) -> str:
    """It never shows the value, which may be a secret in the wrong place."""
    place, kind = error["loc"], error["type"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)[1:]
    if place == ("patient",) and top is Config:
        return (
            "patient: give each one a [[patient]] table, with an id and a source, "
            "or say patient = [] for an empty ward"
        )
    if kind == "extra_forbidden":
        known = (_SECTIONS[place[0]] if len(place) > 1 else top).model_fields
        if f"{place[-1]}_env" in known:
            return f"{key}: secrets come from the environment: name a variable in {place[-1]}_env"
        close = difflib.get_close_matches(place[-1], known, 1)
        return f"{key}: no such key; " + (f"try {close[0]}" if close else f"use {', '.join(known)}")
    words = {
        "missing": "is required",
        "model_type": "must be a table",
        "dict_type": "must be a table",
    }
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
    return f"{key}: {words.get(kind, message)}"


def _across_keys(config: Config, names: list[str]) -> Iterator[str]:
    try:
        Limits(**config.limits)
    except BeatlineError as error:
        yield f"limits: {error}"
        return
    straps = sum(is_strap(patient.source) for patient in config.patient)
    first_use: dict[tuple[str, str], str] = {}
    for name, patient in zip(names, config.patient, strict=True):
        for mistake in _of_patient(config, patient):
            yield f"{name}.{mistake}"
        unique = {"id": patient.id} | ({"bed": patient.bed} if patient.bed else {})
        if patient.source == MQTT and config.mqtt:
            unique["topic"] = config.samples_topic(patient)
        elif patient.source == "-" or patient.source.startswith("/dev/"):
            unique["source"] = patient.source
        elif is_strap(patient.source):
            unique["source"] = patient.source.upper().rstrip("/")
            if patient.source.lower() == SCHEME and straps > 1:
                yield f"{name}.source: with several straps, each needs its address"
        for key, value in unique.items():
            if (first := first_use.setdefault((key, value), name)) != name:
                yield f"{name}.{key}: {first} has it too"
                break


def _of_patient(config: Config, patient: Patient) -> Iterator[str]:
    try:
        config.limits_for(patient)
    except BeatlineError as error:
        yield f"limits: {error}"
    if patient.source != MQTT:
        if patient.topic:
            yield f'topic: is only for source = "{MQTT}"'
        return
    if not config.mqtt:
        yield "source: needs an [mqtt] table with a url"
    if not patient.fs:
        yield f'fs: is required for source = "{MQTT}"'
    for key in _NOT_FOR_MQTT:
        if key in patient.model_fields_set:
            yield f'{key}: is not for source = "{MQTT}"'
