"""The usual sets of records, by name."""

import os

from ..sources.physionet import is_record_name, list_records, local_record
from ..sources.source import Notify


def _records(database: str, names: str) -> tuple[str, ...]:
    return tuple(f"{database}/{name}" for name in names.split())


# De Chazal, O'Dwyer and Reilly's (2004) halves of MIT-BIH, which leave out the paced records.
DS1 = _records(
    "mitdb",
    "101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 223 230",
)
DS2 = _records(
    "mitdb",
    "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234",
)
PACED = _records("mitdb", "102 104 107 217")
# The database also holds the three noise records, which have no beats.
NOISE_STRESS = tuple(
    f"nstdb/{record}e{snr}" for record in (118, 119) for snr in ("24", "18", "12", "06", "00", "_6")
)

_NAMED = {"ds1": DS1, "ds2": DS2, "mitdb": tuple(sorted(DS1 + DS2 + PACED)), "nstdb": NOISE_STRESS}


def expand(names: list[str], notify: Notify) -> list[str]:
    """Each name is a set above, a database, a folder or a record. No record is listed twice."""
    records: list[str] = []
    for name in names:
        if name.lower() in _NAMED:
            records += _NAMED[name.lower()]
        elif local_record(name) or (is_record_name(name) and not os.path.isdir(name)):
            records.append(name)
        else:
            records += list_records(name, notify)
    return list(dict.fromkeys(records))
