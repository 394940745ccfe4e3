"""An event as a FHIR R4 Observation."""

from typing import Any

import numpy as np

from beatline.gateway.config import Patient
from beatline.gateway.storage.records import Strip
from beatline.gateway.timestamps import iso

from .codes import HEART_RATE, PER_MINUTE, alert, end_reason, findings, in_words, mdc

CODE_SYSTEM = "urn:uuid:7b0c6f0e-5d1a-4c57-9a43-6f1be2a7c8d1"
EVENT_IDS = "urn:uuid:c3e1a9d4-2f68-4b0b-8e75-0d9a54f3b612"
_CATEGORIES = "http://terminology.hl7.org/CodeSystem/observation-category"
_HEART_RATE_PROFILE = "http://hl7.org/fhir/StructureDefinition/heartrate"
_LOINC, _UCUM = "http://loinc.org", "http://unitsofmeasure.org"
_ECG = "urn:oid:2.16.840.1.113883.6.24", "131328", "MDC_ECG_ELEC_POTL"
_MDC = "urn:iso:std:iso:11073:10101"
_FLAGS = "http://terminology.hl7.org/CodeSystem/v3-ObservationInterpretation"
_MICROVOLT = 0.001  # in mV: the step of a strip's points

_Json = dict[str, Any]


def observation(event: _Json, patient: Patient, system: str | None, strip: Strip | None) -> _Json:
    """`system` is that of the patient's id."""
    identifier = _present(system=system, value=patient.mrn or patient.id)
    subject: _Json = {"type": "Patient", "identifier": identifier}
    subject |= _present(
        reference=patient.fhir_id and f"Patient/{patient.fhir_id}", display=patient.full_name
    )
    return {
        "resourceType": "Observation",
        "identifier": [{"system": EVENT_IDS, "value": event["id"]}],
        "subject": subject,
        "effectiveDateTime": event["timestamp"],
        "device": {"display": "Beatline"},
    } | (_heart_rate(event) if event["type"] == "beat" else _finding(event, strip))


def _heart_rate(event: _Json) -> _Json:
    return {
        "meta": {"profile": [_HEART_RATE_PROFILE]},
        "status": "final",
        "category": [_concept(_CATEGORIES, "vital-signs", "Vital Signs")],
        "code": _concept(_LOINC, *HEART_RATE),
        "valueQuantity": _quantity(event["heart_rate"], "beats/minute", PER_MINUTE),
    }


def _finding(event: _Json, strip: Strip | None) -> _Json:
    parts: list[_Json] = [
        {"code": _ours(code), "valueCodeableConcept": _ours(value)}
        for code, value in findings(event)
    ]
    main = parts.pop(0)
    if term := mdc(event):
        main["valueCodeableConcept"]["coding"] += _concept(_MDC, *term)["coding"]
    if found := alert(event):
        main["interpretation"] = [{"coding": [{"system": _FLAGS, "code": found.flag}]}]
    if reason := end_reason(event):
        main["note"] = [{"text": in_words(reason)}]
    if strip and len(strip.samples):
        start: _Json = {"code": _ours("strip_start"), "valueDateTime": iso(strip.start)}
        parts += start, {"code": _concept(*_ECG), "valueSampledData": _sampled(strip)}
    return {
        "status": "preliminary",  # no clinician has seen it
        "category": [_concept(_CATEGORIES, "procedure", "Procedure")],
        **main,
        **_present(component=parts),
    }


def _sampled(strip: Strip) -> _Json:
    points = np.rint(strip.samples / _MICROVOLT).tolist()
    return {
        "origin": _quantity(0, strip.units, "mV" if strip.units == "mV" else "{counts}"),
        "period": round(1000 / strip.fs, 6),
        "factor": _MICROVOLT,
        "dimensions": 1,
        "data": " ".join(str(int(point)) if point == point else "E" for point in points),
    }


def _quantity(value: float, unit: str, code: str) -> _Json:
    return {"value": value, "unit": unit, "system": _UCUM, "code": code}


def _ours(code: str) -> _Json:
    return _concept(CODE_SYSTEM, code, in_words(code))


def _concept(system: str, code: str, display: str) -> _Json:
    return {"coding": [{"system": system, "code": code, "display": display}]}


def _present(**fields: object) -> _Json:
    """FHIR allows no null and no empty list."""
    return {name: value for name, value in fields.items() if value}
