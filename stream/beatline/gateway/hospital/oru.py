"""An event as an HL7 v2.5.1 ORU^R01 message, and the acknowledgement of one."""

import re
from datetime import UTC, datetime
from typing import Any, NamedTuple

from beatline.gateway.config import Hl7, Patient

from .codes import HEART_RATE, PER_MINUTE, findings, in_words

_CODE_SYSTEM = "99BTL"  # HL7 leaves names that start with 99 to local use
_ESCAPES = {ord(mark): f"\\{letter}\\" for mark, letter in zip("|^&~\\", "FSTRE", strict=True)}
_FINAL, _UNVERIFIED = "F", "R"


class Acknowledgement(NamedTuple):
    code: str
    id: str
    text: str


def oru(event: dict[str, Any], patient: Patient, settings: Hl7) -> str:
    at = _time(datetime.fromisoformat(event["timestamp"]))
    if event["type"] == "beat":
        code = "^".join([*HEART_RATE, "LN"])
        results = [("NM", code, f"{event['heart_rate']:g}", f"{PER_MINUTE}^^UCUM", _FINAL)]
    else:
        results = [("CWE", _ours(c), _ours(value), "", _UNVERIFIED) for c, value in findings(event)]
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
        _segment("PID", {1: "1", 3: _text(patient.id), 5: _text(patient.name or patient.id)}),
        _segment("OBR", {1: "1", 3: f"{event['id']}^Beatline", 4: results[0][1], 7: at}),
        *(
            _segment("OBX", {1: str(n), 2: kind, 3: code, 5: value, 6: unit, 11: status, 14: at})
            for n, (kind, code, value, unit, status) in enumerate(results, 1)
        ),
    ]
    return "".join(f"{segment}\r" for segment in segments)


def read_acknowledgement(message: str) -> Acknowledgement | None:
    if not message.startswith("MSH") or len(message) < len("MSH|"):
        return None
    segments = [line.split(message[3]) for line in re.split(r"[\r\n]+", message)]
    errors = [field for fields in segments if fields[0] == "ERR" for field in fields[1:]]
    for name, code, id, *rest in (fields for fields in segments if len(fields) > 2):
        if name == "MSA":
            return Acknowledgement(code, id, " ".join(filter(None, [*rest[:1], *errors])))
    return None


def _segment(name: str, fields: dict[int, str], first: int = 1) -> str:
    return "|".join([name, *(fields.get(number, "") for number in range(first, max(fields) + 1))])


def _text(text: str) -> str:
    """The configuration allows no control characters, so only the delimiters need escapes."""
    return text.translate(_ESCAPES)


def _ours(code: str) -> str:
    return f"{code}^{in_words(code)}^{_CODE_SYSTEM}"


def _time(moment: datetime) -> str:
    return f"{moment:%Y%m%d%H%M%S}.{moment.microsecond // 1000:03}{moment:%z}"
