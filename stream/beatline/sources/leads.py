"""Which of a source's signals is the ECG, going by their names."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise

from beatline.engine.settings import known_units
from beatline.errors import BeatlineError

MOST_CHANNELS = 64  # columns of a table or an array; with more, its rows are not moments


class _Kind(Enum):
    ECG = auto()
    GENERIC = auto()  # a name that says nothing, such as CH1 or value
    UNKNOWN = auto()
    ANCILLARY = auto()  # what an ECG recorder logs beside the ECG, or derives from it
    OTHER_ORGAN = auto()


_ECG = re.compile(r"e[ck]g|ele[ck]tro[ck]ardio|экг|심전도|心[电電]")
_LEAD = re.compile(
    r"(lead[ _]*)?((ml|d)?(i{1,3}|av[rlf]|v[1-9xyz]?)|mcl\d?|c[mcs]\d\d?|m[lv]\d|[ae]-[si])(\W|_|$)"
)
_GENERIC = re.compile(
    r"(a|ai|adc|amplitude|analog|ch|chan|channel|col|column|data|exg|in|input|lead|raw|record|"
    r"sample|sig|signal|val|value|volt|voltage|wave|waveform|[mu]v|[xyz])s?"
)
# Each is matched against a name's words, and against its unit.
_ANCILLARY = re.compile(
    r"acc(el\w*)?[xyz]?|gyro\w*|mag[xyz]?|temp(erature)?|markers?|events?|trigger|status|quality|"
    r"label|other|hrv?|rr\w?|ibi|bpm|(heart)?rate|r?peaks?|edr|batt\w*|leads?off|impedance"
)
_OTHER_ORGAN = re.compile(
    r"[vh]?e[emo]g\w*|eda\w*|gsr|resp\w*|(air)?flow|pressure|volume\w*|snore|ppg|bvp|pleth|"
    r"s[ap]o|abp|art|cvp|pap|bp|pulse|fpz?|[fcpo]z|mmhg|cmh|microsiemens"
)
_REMARK = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")
_WORD = re.compile(r"[^\W\d_]+")
_CAMEL_CASE = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])")
_WORDS_FOR_UNITS = {"microvolt": "uV", "мкв": "uV", "millivolt": "mV", "мв": "mV", "volt": "V"}


def _kind(name: str) -> _Kind:
    remark, bare = _REMARK.search(name), _REMARK.sub("", name).strip()
    words = _WORD.findall(_CAMEL_CASE.sub(" ", bare).lower())
    # A longer remark is prose, as in "ECG (heart rate monitor)".
    noted = _WORD.findall(remark[1].lower()) if remark and " " not in remark[1].strip() else []
    telling = [*words, *noted, *map("".join, pairwise(words))]
    if any(map(_ANCILLARY.fullmatch, telling)):
        return _Kind.ANCILLARY
    # EEG systems call theirs "EEG EKG1", and an "ECG resp" is derived from one.
    if _ECG.search(name.lower()):
        return _Kind.ANCILLARY if any(w.startswith("resp") for w in words) else _Kind.ECG
    if any(map(_OTHER_ORGAN.fullmatch, words + noted)):
        return _Kind.OTHER_ORGAN
    if _LEAD.match(bare.lower()):
        return _Kind.ECG
    return _Kind.GENERIC if all(map(_GENERIC.fullmatch, words)) else _Kind.UNKNOWN


def is_ecg_name(name: str) -> bool:
    return _kind(name) is _Kind.ECG


def choose_lead(
    names: Sequence[str],
    wanted: str | None,
    where: str,
    usable: Sequence[bool] | None = None,
    *,
    are_labels: bool = False,
) -> int:
    """Unless one is `wanted`, the first that is called an ECG, or else the first that may be.

    Those that are not `usable`, being flat or slow, come last. Names `are_labels` in a format whose
    recorders say what each signal is, so that an ECG would have been called one.
    """
    if wanted is not None:
        return _find(names, wanted, where)
    if candidates := _candidates(list(map(_kind, names)), are_labels):
        return min(candidates, key=lambda index: usable is not None and not usable[index])
    raise BeatlineError(
        f"{where} has no ECG signal, only {_listed(names)}: if one is, add --lead NAME"
    )


def _candidates(kinds: list[_Kind], are_labels: bool) -> list[int]:
    def having(*chosen: _Kind) -> list[int]:
        return [index for index, kind in enumerate(kinds) if kind in chosen]

    unclear, has_other_organ = having(_Kind.GENERIC, _Kind.UNKNOWN), _Kind.OTHER_ORGAN in kinds
    if _Kind.ECG in kinds or (are_labels and has_other_organ):
        return having(_Kind.ECG)
    is_doubtful = len(unclear) > 1 and (are_labels or has_other_organ)
    return having(_Kind.GENERIC) if is_doubtful else unclear


def _find(names: Sequence[str], wanted: str, where: str) -> int:
    for index, name in enumerate(names):
        if wanted.casefold() in (name.casefold(), _REMARK.sub("", name).casefold()):
            return index
    if wanted.isdecimal() and len(wanted) < 10 and int(wanted) < len(names):
        return int(wanted)
    # "II" is also "ECG II" or "Lead II", if only one is.
    word = re.compile(rf"(?<![^\W_]){re.escape(wanted)}(?![^\W_])", re.IGNORECASE)
    holding = [index for index, name in enumerate(names) if word.search(_REMARK.sub("", name))]
    if len(holding) == 1 and _WORD.search(wanted):
        return holding[0]
    numbered = [f"{index} ({name})" for index, name in enumerate(names)]
    raise BeatlineError(f"{where} has no lead {wanted!r}; it has {_listed(numbered)}")


def _listed(names: Sequence[str]) -> str:
    more = len(names) - MOST_CHANNELS
    return ", ".join(names[:MOST_CHANNELS]) + (f" and {more} more" if more > 0 else "")


def as_units(word: str) -> str | None:
    word = word.strip(" \"'()[]")
    return known_units(word) or _WORDS_FOR_UNITS.get(word.lower().removesuffix("s"))


def units_in(name: str) -> str | None:
    """As in `ecg [uV]`, `ecg_mv` or `Ecg M V`. A lone V is a lead, and so is that of `ECG V`."""
    joined = re.sub(r"\b([UM]) V$", r"\1V", name.rstrip(" )]"))
    last = re.split(r"[ _/(\[]", joined)[-1]
    is_lead = last == "V" and not name.rstrip().endswith((")", "]"))
    return None if is_lead else as_units(last)
