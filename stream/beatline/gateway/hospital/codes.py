"""The codes in our observations. Those that no standard is known to have are our own."""

from typing import Any

HEART_RATE = "8867-4", "Heart rate"  # LOINC
PER_MINUTE = "/min"  # UCUM

_WORDS = {
    "episode": "ECG rhythm episode",
    "quality": "ECG signal quality",
    "state": "Episode state",
    "priority": "Alarm priority",
    "vf": "Ventricular fibrillation or flutter",
    "vt": "Ventricular tachycardia",
    "svt": "Supraventricular tachycardia",
    "af": "Atrial fibrillation",
    "brady": "Bradycardia",
    "tachy": "Tachycardia",
    "bigeminy": "Ventricular bigeminy",
    "trigeminy": "Ventricular trigeminy",
    "couplet": "Ventricular couplet",
}


def in_words(code: str) -> str:
    return _WORDS.get(code, code.replace("_", " ").capitalize())


def findings(event: dict[str, Any]) -> list[tuple[str, str]]:
    """Our code and our value for an episode or a quality event, and then for its details."""
    if event["type"] == "quality":
        return [("quality", event["state"])]
    return [("episode", event["name"]), ("state", event["state"]), ("priority", event["priority"])]
