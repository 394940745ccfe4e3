"""An event as an HL7 v2.5.1 ORU^R01 message, and the acknowledgement of one."""

import re
from datetime import UTC, datetime
from typing import Any, NamedTuple

from beatline.gateway.config import Hl7, Patient

from .codes import HEART_RATE, PER_MINUTE, alert, findings, in_words, mdc

_CODE_SYSTEM = "99BTL"  # HL7 leaves names that start with 99 to local use
_ESCAPES = {ord(mark): f"\\{letter}\\" for mark, letter in zip("|^&~\\", "FSTRE", strict=True)}
_FINAL, _UNVERIFIED = "F", "R"
_PRIORITIES = {"high": "PH", "medium": "PM", "low": "PL"}  # as IHE's alert management has them
_MDC_HEART_RATE = "147842^MDC_ECG_HEART_RATE^MDC"
_UNKNOWN_CLASS = "U"  # of a patient's stay


class Acknowledgement(NamedTuple):
    code: str
    id: str
    text: str


def oru(event: dict[str, Any], patient: Patient, settings: Hl7) -> str:
    at = _time(datetime.fromisoformat(event["timestamp"]))
    results = [_heart_rate(event)] if event["type"] == "beat" else _findings(event)
    name = [patient.name or patient.mrn or patient.id, *filter(None, [patient.given_name])]
    header = {
        2: "^~\\&",
        3: "Beatline",
        4: _text(settings.sending_facility),
        5: _text(settings.receiving_application),
        6: _text(settings.receiving_facility),
        7: _time(datetime.now(UTC)),
        9: "ORU^R01^ORU_R01",
        10: event["id"],
        11: "P",
        12: "2.5.1",
        18: "UNICODE UTF-8",
    }
    segments = [
        _segment("MSH", header, first=2),  # its first field is the separator itself
        _segment("PID", {1: "1", 3: _identifier(patient, settings), 5: "^".join(map(_text, name))}),
    ]
    if patient.bed:
        segments.append(_segment("PV1", {1: "1", 2: _UNKNOWN_CLASS, 3: f"^^{_text(patient.bed)}"}))
    segments += [
        _segment("OBR", {1: "1", 3: f"{event['id']}^Beatline", 4: results[0][3], 7: at}),
        *(_segment("OBX", {1: str(n), 14: at} | fields) for n, fields in enumerate(results, 1)),
    ]
    return "".join(f"{segment}\r" for segment in segments)


def read_acknowledgement(message: str) -> Acknowledgement | None:
    if not message.startswith("MSH") or len(message) < len("MSH|"):
        return None
    segments = [line.split(message[3]) for line in re.split(r"[\r\n]+", message)]
    errors = [field for fields in segments if fields[0] == "ERR" for field in fields[1:]]
    for name, code, id, text, *_ in ([*fields, "", "", ""] for fields in segments):
        if name == "MSA" and code:
            id = id.strip().strip('"')  # two quotes are HL7's null
            return Acknowledgement(code, id, " ".join(filter(None, [text, *errors])))
    return None


def _identifier(patient: Patient, settings: Hl7) -> str:
    """Its type is a medical record number, or an internal one."""
    authority = _text(settings.assigning_authority or settings.sending_facility or "Beatline")
    if settings.assigning_authority_oid:
        authority += f"&{settings.assigning_authority_oid}&ISO"
    return f"{_text(patient.mrn or patient.id)}^^^{authority}^{'MR' if patient.mrn else 'PI'}"


def _heart_rate(event: dict[str, Any]) -> dict[int, str]:
    code = "^".join([*HEART_RATE, "LN", _MDC_HEART_RATE])
    return {2: "NM", 3: code, 5: f"{event['heart_rate']:g}", 6: f"{PER_MINUTE}^^UCUM", 11: _FINAL}


def _findings(event: dict[str, Any]) -> list[dict[int, str]]:
    main, *details = (
        {2: "CWE", 3: _ours(code), 5: _ours(value), 11: _UNVERIFIED}
        for code, value in findings(event)
    )
    if term := mdc(event):
        main[5] = "^".join([main[5], *term, "MDC"])
    if found := alert(event):
        main[8] = (
            f"{found.flag}~{_PRIORITIES[found.priority]}~{'ST' if found.is_technical else 'SP'}"
        )
    return [main, *details]


def _segment(name: str, fields: dict[int, str], first: int = 1) -> str:
    return "|".join([name, *(fields.get(number, "") for number in range(first, max(fields) + 1))])


def _text(text: str) -> str:
    """The configuration allows no control characters, so only the delimiters need escapes."""
    return text.translate(_ESCAPES)


def _ours(code: str) -> str:
    return f"{code}^{in_words(code)}^{_CODE_SYSTEM}"


def _time(moment: datetime) -> str:
    return f"{moment:%Y%m%d%H%M%S}.{moment.microsecond // 1000:03}{moment:%z}"
