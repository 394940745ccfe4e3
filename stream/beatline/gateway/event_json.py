"""An event as the JSON that is stored and published."""

import json
from collections.abc import Mapping
from json.encoder import encode_basestring
from operator import attrgetter
from typing import Any

from beatline.core.schema import Beat, Event, Peak, readings

from .timestamps import iso

_encode = json.JSONEncoder(ensure_ascii=False).encode


def as_json(event: Event, id: str, patient: str, at: float, marks: Mapping[str, bool]) -> str:
    stamps = f'"id": "{id}", "patient": {encode_basestring(patient)}, "timestamp": "{iso(at)}"'
    more = f", {_encode(marks)[1:-1]}" if marks else ""
    return f"{{{_fields(event)}, {stamps}{more}}}"


def _template(kind: type[Event]) -> str:
    words = [name for name, reading in readings(kind).items() if reading.words]
    pairs = (f'"{name}": ' + ('"%s"' if name in words else "%s") for name in kind.__match_args__)
    return ", ".join([f'"type": "{kind.type}"', *pairs])


# Peaks and beats are 98% of all, and the encoder takes three times as long over them.
_COMMON: dict[type[Event], tuple[str, Any]] = {
    kind: (_template(kind), attrgetter(*kind.__match_args__)) for kind in (Peak, Beat)
}


def _fields(event: Event) -> str:
    if common := _COMMON.get(type(event)):
        template, values_of = common
        if None not in (values := values_of(event)):
            return str(template % values).replace("False", "false").replace("True", "true")
    return _encode(event.to_dict())[1:-1]
