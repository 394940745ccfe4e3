"""What a batch asks of its workers, and what they answer."""

import hashlib
import os
from dataclasses import dataclass, field
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

from beatline.limits import Limits
from beatline.sources.source import Options

if TYPE_CHECKING:
    from beatline.engine.plan import Plan

POLL = 0.5  # seconds that a wait for the workers may keep the progress from being shown


@dataclass(frozen=True)
class Settings:
    options: Options
    duration: float | None
    method: str
    classifier: str | None
    model: Path | None
    limits: Limits | None

    def make_plan(self) -> "Plan":
        from beatline.engine.plan import make_plan

        return make_plan(self.method, self.classifier, self.model, self.limits)

    def fingerprint(self, plan: "Plan") -> str:
        """It changes with all that could change a result, other than the recording.

        The code is in it, since installs from a checkout differ under one version number.
        """
        chosen = self.options, self.duration, self.method, self.classifier, plan.limits
        digest = hashlib.sha256(repr((version("beatline"), chosen)).encode())
        for name in sorted(plan.models):
            digest.update(plan.models[name].model.content)
        for package in ("beatline", "beatline_models"):
            paths = Path(str(files(package))).rglob("*")
            for path in sorted(path for path in paths if path.suffix in (".py", ".onnx")):
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
        return digest.hexdigest()


@dataclass(frozen=True)
class Job:
    """Its paths are absolute, as a cluster's workers have working folders of their own."""

    folder: Path
    drafts: Path  # a folder for this run alone
    settings: Settings
    fingerprint: str


@dataclass(frozen=True)
class Outcome:
    """Of one recording. It has either a `draft` of its events, or the `cause` of its failure."""

    name: str
    draft: str | None = None
    cause: str | None = None
    cells: dict[str, Any] = field(default_factory=dict)


def cannot_write(folder: Path, cause: object) -> str:
    if isinstance(cause, OSError) and cause.errno:
        cause = os.strerror(cause.errno)
    return f"cannot write in {folder}: {cause}"
