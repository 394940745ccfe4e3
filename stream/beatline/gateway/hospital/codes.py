"""The codes in our observations. Our own stand first, and a standard's beside them."""

from typing import Any, NamedTuple

from beatline.core.schema import EPISODES
from beatline.gateway.bed import TECHNICAL, TECHNICAL_PRIORITY

HEART_RATE = "8867-4", "Heart rate"  # LOINC
PER_MINUTE = "/min"  # UCUM

_WORDS = {
    "episode": "ECG rhythm episode",
    "quality": "ECG signal quality",
    "state": "Episode state",
    "priority": "Alarm priority",
    "end_reason": "Why the episode was closed",
    "interrupted": "Monitoring was interrupted, and the episode may be going on",
    "escalated": "The episode goes on at a higher priority",
    **{name: kind.title for name, kind in EPISODES.items()},
}
_END_REASONS = "interrupted", "escalated"

# ISO/IEEE 11073-10101, the partition of events: each term's number and reference id.
_EVENTS = 3 << 16
_MDC = {
    "asystole": (3076, "ECG_ASYSTOLE"),
    "bigeminy": (3082, "ECG_BIGEM"),
    "brady": (3084, "ECG_SINUS_BRADY"),
    "no_capture": (3102, "ECG_PACING_NON_CAPT"),
    "pause": (3108, "ECG_PAUSE"),
    "tachy": (3120, "ECG_TACHY"),
    "af": (3128, "ECG_ATR_FIB"),
    "svt": (3192, "ECG_SV_TACHY"),
    "vf": (3198, "ECG_V_FIB"),
    "couplet": (3210, "ECG_V_P_C_PAIR"),
    "vt": (3224, "ECG_V_TACHY"),
    "trigeminy": (3236, "ECG_V_TRIGEM"),
    "av_block": (3266, "ECG_ARRHY"),  # the terms for a block each name one degree
    "ventricular_rhythm": (3220, "ECG_V_RHY"),
    "st_change": (8, "ALARM"),  # the general term, as we know of none for this event
    "flutter": (3276, "ECG_ATR_FLUT"),
    "lead_off": (272, "LEAD_OFF"),
}
_MDC_IF_HIGH = {"brady": (3086, "ECG_BRADY_EXTREME"), "tachy": (3122, "ECG_TACHY_EXTREME")}


class Alert(NamedTuple):
    flag: str  # of HL7's table 0078, which FHIR has too
    priority: str
    is_technical: bool


def in_words(code: str) -> str:
    return _WORDS.get(code, code.replace("_", " ").capitalize())


def findings(event: dict[str, Any]) -> list[tuple[str, str]]:
    """Our code and our value for an episode or a quality event, and then for its details."""
    if event["type"] == "quality":
        return [("quality", event["state"])]
    found = [("episode", event["name"]), ("state", event["state"]), ("priority", event["priority"])]
    if reason := end_reason(event):
        found.append(("end_reason", reason))
    return found


def end_reason(event: dict[str, Any]) -> str | None:
    """If an end does not mean that the episode is over."""
    return next((reason for reason in _END_REASONS if event.get(reason)), None)


def mdc(event: dict[str, Any]) -> tuple[str, str] | None:
    """The code and the reference id of the first finding's value."""
    terms = _MDC | _MDC_IF_HIGH if event.get("priority") == "high" else _MDC
    term = terms.get(event.get("name", event["state"]))
    return term and (str(_EVENTS + term[0]), f"MDC_EVT_{term[1]}")


def alert(event: dict[str, Any]) -> Alert | None:
    """None if all is well, or an episode is known to be over."""
    if event["type"] == "quality":
        is_alarm = event["state"] in TECHNICAL
        return Alert("A", TECHNICAL_PRIORITY, is_technical=True) if is_alarm else None
    if event["state"] == "end" and not end_reason(event):
        return None
    flag = {"brady": "L", "tachy": "H"}.get(event["name"], "A")
    return Alert(flag * 2 if event["priority"] == "high" else flag, event["priority"], False)
