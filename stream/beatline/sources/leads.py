"""Which of a source's signals is the ECG, going by their names."""

import re
from collections.abc import Sequence

from beatline.engine.settings import known_units
from beatline.errors import BeatlineError

MOST_CHANNELS = 64  # columns of a table or an array; with more, its rows are not moments

_ECG = re.compile(
    r"e[ck]g|экг|심전도|心[电電]|^(lead[ _]*)?(ml|d)?(i{1,3}|av[rlf]|v[1-9]?|mcl\d?)(\W|_|$)",
    re.IGNORECASE,
)
_OTHER = re.compile(
    r"(acc(el\w*)?|gyro\w*|mag|resp\w*|ppg|pleth|spo2|abp|temp(erature)?|marker|status|label|other"
    r"|hrv?|rr\w?|ibi|bpm|heart[ _]?rate|battery)([ _]*(channel|interval|[xyz\d]|ms|bpm))*",
    re.IGNORECASE,
)
_REMARK = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")
_WORDS_FOR_UNITS = {"microvolt": "uV", "мкв": "uV", "millivolt": "mV", "мв": "mV", "volt": "V"}


def choose_lead(
    names: Sequence[str], wanted: str | None, where: str, moving: Sequence[bool] | None = None
) -> int:
    """Unless one is `wanted`, the first that is called an ECG, or else the first that may be."""
    if wanted is None:
        return min(
            range(len(names)),
            key=lambda i: (
                is_other_signal(names[i]),
                not _ECG.search(names[i]),
                moving is not None and not moving[i],
            ),
        )
    for index, name in enumerate(names):
        if wanted.casefold() in (name.casefold(), _REMARK.sub("", name).casefold()):
            return index
    if wanted.isdecimal() and len(wanted) < 10 and int(wanted) < len(names):
        return int(wanted)
    listed = ", ".join(f"{index} ({name})" for index, name in enumerate(names))
    raise BeatlineError(f"{where} has no lead {wanted!r}; it has {listed}")


def is_other_signal(name: str) -> bool:
    return bool(_OTHER.fullmatch(_REMARK.sub("", name)))


def as_units(word: str) -> str | None:
    word = word.strip(" \"'()[]")
    return known_units(word) or _WORDS_FOR_UNITS.get(word.lower().removesuffix("s"))


def units_in(name: str) -> str | None:
    """As in `ecg [uV]` or `ecg_mv`. A lone V is a lead, and so is that of `ECG V`."""
    last = re.split(r"[ _/(\[]", name.rstrip(" )]"))[-1]
    is_lead = last == "V" and not name.rstrip().endswith((")", "]"))
    return None if is_lead else as_units(last)
