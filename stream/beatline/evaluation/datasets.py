"""The usual sets of records, by name."""

import os
from pathlib import Path

from beatline.sources.files.physionet import is_record_name, list_records, local_record
from beatline.sources.source import Notify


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
# The 52 of the Supraventricular Arrhythmia Database's 78 records that we tune and train on.
SVDB52 = _records(
    "svdb",
    "800 801 803 804 806 807 809 810 812 820 822 823 825 826 828 829 841 842 "
    "844 845 847 848 850 851 853 854 856 857 859 860 862 863 865 866 868 869 "
    "871 872 874 875 877 878 880 881 883 884 886 887 889 890 892 893",
)
# The database also holds the three noise records, which have no beats.
NOISE_STRESS = tuple(
    f"nstdb/{record}e{snr}" for record in (118, 119) for snr in ("24", "18", "12", "06", "00", "_6")
)
# The records of three more databases that we train on.
CUDB27 = tuple(f"cudb/cu{number:02}" for number in range(1, 36) if number % 4)
VFDB16 = _records("vfdb", "418 419 420 421 424 425 426 427 428 430 602 607 609 610 612 614")
LTAFDB28 = _records(
    "ltafdb",
    "00 05 08 15 18 21 24 28 33 37 42 45 49 54 58 64 69 72 101 104 110 113 116 119 121 200 203 206",
)

_NAMED = {
    "ds1": DS1,
    "ds2": DS2,
    "mitdb": tuple(sorted(DS1 + DS2 + PACED)),
    "nstdb": NOISE_STRESS,
    "svdb52": SVDB52,
    "cudb27": CUDB27,
    "vfdb16": VFDB16,
    "ltafdb28": LTAFDB28,
}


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


def short_name(record: str) -> str:
    """Its folder and its own name, as in mitdb/208, however it was written."""
    return "/".join(Path(os.path.abspath(record.removesuffix(".hea"))).parts[-2:])
