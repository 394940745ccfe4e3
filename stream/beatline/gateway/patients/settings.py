"""A patient's settings as plain keys, and how two sets of them differ."""

from typing import Any, TypeAlias

from beatline.gateway.config import Patient

Keys: TypeAlias = dict[str, Any]  # those of a [[patient]] table

IDENTITY = "name", "given_name", "mrn", "fhir_id"
DEVICE = "source", "topic", "fs", "units", "lead", "protocol", "baud", "decimal", "speed"


def keys_of(patient: Patient) -> Keys:
    return patient.model_dump(exclude_unset=True, exclude_none=True)


def only(keys: Keys, names: tuple[str, ...]) -> Keys:
    return {name: keys[name] for name in names if name in keys}


def is_another(before: Keys, now: Keys) -> bool:
    """Whether they cannot be one person. To name someone who had no name changes nothing."""
    return any(now.get(name) != value for name, value in only(before, IDENTITY).items())


def difference(before: Keys, now: Keys) -> Keys:
    """As a JSON merge patch (RFC 7386) has it: None for a key that has gone."""
    changed = [name for name in before | now if before.get(name) != now.get(name)]
    patch = {name: now.get(name) for name in changed if name != "limits"}
    limits = "limits" in changed and difference(before.get("limits", {}), now.get("limits", {}))
    return patch | ({"limits": limits} if limits else {})


def patched(keys: Keys, patch: Keys) -> Keys:
    merged = keys | patch
    if isinstance(patch.get("limits"), dict):
        limits = keys.get("limits", {}) | patch["limits"]
        merged["limits"] = {name: value for name, value in limits.items() if value is not None}
    return {name: value for name, value in merged.items() if value not in (None, {})}
