"""Join the file's patients with what has been done through the routes.

Only what has changed in the file since it was last taken is applied, so the later change wins.
"""

from typing import NamedTuple

from .settings import IDENTITY, Keys, difference, is_another, only, patched


class Wanted(NamedTuple):
    keys: Keys
    is_listed: bool  # the file's own patient, and not another under the same id
    is_new: bool = False


def merge(
    before: dict[str, Keys], now: dict[str, Keys], present: dict[str, Wanted]
) -> dict[str, Wanted]:
    """`before` and `now` are the file's. Its patients come first, in its order."""
    found = {id: _of_listed(before.get(id), keys, present.get(id)) for id, keys in now.items()}
    others = {id: each for id, each in present.items() if id not in now and not each.is_listed}
    return {id: wanted for id, wanted in found.items() if wanted} | others


def _of_listed(before: Keys | None, now: Keys, present: Wanted | None) -> Wanted | None:
    if before is not None and present and present.is_listed:
        keys = patched(present.keys, difference(before, now))
    elif before is None or only(before, IDENTITY) != only(now, IDENTITY):
        keys = now
    else:
        return present  # the file's patient has been discharged, and stays so
    if present is None or is_another(present.keys, keys):
        return Wanted(now, is_listed=True, is_new=True)
    return Wanted(keys, is_listed=True)
