"""The record of a file, an archive's member or a sheet that is not read."""

from collections.abc import Callable
from dataclasses import dataclass

from failfee.domain.log import logger

SIDE_FILES = ("control file", "manifest", "checksum")
_REASONS = {
    "recycled": "is a recycle folder, or lies in one",
    "tool folder": "is a folder that a tool keeps for itself, or lies in one",
    "control file": "is a control file",
    "manifest": "is a manifest",
    "checksum": "is a checksum or a signature",
    "partial": "is named as a temporary file, or as one that is still arriving",
    "hidden": "is hidden",
}


@dataclass(frozen=True)
class PassedOver:
    """Something that was not read, what it was taken for, and why."""

    name: str
    taken_for: str
    reason: str
    doubtful: bool = False
    """It may have been meant to be read, so it deserves a warning."""

    @classmethod
    def by_name(cls, name: str, role: str) -> "PassedOver":
        return cls(name, role, _REASONS[role], doubtful=role == "partial")

    @classmethod
    def ignored(cls, name: str, pattern: str) -> "PassedOver":
        return cls(name, "ignored", f"matches {pattern!r} in [input] ignore")

    def __str__(self) -> str:
        return f"{self.name}: passed over: it {self.reason}"


Passed = Callable[[PassedOver], object]


def log_passed(passed: PassedOver) -> None:
    (logger.warning if passed.doubtful else logger.info)("%s", passed)
