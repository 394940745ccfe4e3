"""An event as the JSON that is stored and published."""

import json
from collections.abc import Mapping
from json.encoder import encode_basestring

from beatline.core.schema import Beat, Event, Peak

from .timestamps import iso

_encode = json.JSONEncoder(ensure_ascii=False).encode


def as_json(event: Event, id: str, patient: str, at: float, marks: Mapping[str, bool]) -> str:
    stamps = f'"id": "{id}", "patient": {encode_basestring(patient)}, "timestamp": "{iso(at)}"'
    more = f", {_encode(marks)[1:-1]}" if marks else ""
    return f"{{{_fields(event)}, {stamps}{more}}}"


def _fields(event: Event) -> str:
    """Peaks and beats are 98% of all, and the encoder takes three times as long over them."""
    if type(event) is Peak:
        return f'"type": "peak", "time": {event.time}, "reported": {event.reported}'
    if type(event) is Beat and event.rr is not None and event.heart_rate is not None:
        return (
            f'"type": "beat", "time": {event.time}, "reported": {event.reported}, '
            f'"label": "{event.label}", "rr": {event.rr}, "heart_rate": {event.heart_rate}, '
            f'"qrs_width": {event.qrs_width}'
        )
    return _encode(event.to_dict())[1:-1]
