"""Reading, validating and reconciling the uploads, through the same functions as the command line."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

import failfee
from failfee.domain.errors import FailfeeError
from failfee.read.check import CheckedFile
from failfee.review.breaks.results import Reconciliation, Validation
from failfee.web.jobs import Job
from failfee.web.listing import IndexedBreaks
from failfee.web.uploads import COMPARED, KINDS, OWN_RECORDS, Upload, Uploads

_REVERSE_SIGNS = {"": None, "yes": True, "no": False}
_FOR_DOCUMENTS = tuple(kind for role, kinds in KINDS.items() if role not in COMPARED for kind in kinds)


@dataclass(frozen=True)
class Options:
    """The options of `reconcile` that the page offers, as they were typed. A blank is the default."""

    period: str = ""
    through: str = ""
    ledger: str = ""
    tolerance: str = ""
    reverse_signs: str = ""
    against_home: str = ""

    @property
    def any(self) -> bool:
        return self != Options()


@dataclass
class Outcome:
    """What one check gave: a result, or the command line's message."""

    result: Reconciliation | Validation | None = None
    error: str | None = None

    @cached_property
    def indexed(self) -> IndexedBreaks:
        return IndexedBreaks(list(self.result.breaks) if self.result else [])

    @cached_property
    def rows_behind(self) -> pl.DataFrame:
        return self.result.rows_behind() if self.result else pl.DataFrame()


@dataclass(frozen=True)
class Checks:
    """The calls to make for the uploads and the options as they are now."""

    uploads: Uploads
    options: Options
    home: Path
    wait_seconds: int

    def run_all(self, job: Job) -> dict[str, Outcome]:
        """Read each new file, and then run every check that the files allow."""
        unread = [each for each in self.uploads.all.values() if each.reading is None]
        steps = len(unread) + 2
        for done, upload in enumerate(unread):
            job.step("doing_read", done, steps, name=upload.path.name)
            if upload.number in self.uploads.all:  # unless an earlier one has just replaced it
                self._read(upload, job)
        outcomes = {}
        for done, name in enumerate(self._possible(), len(unread)):
            job.step(f"doing_{name}", done, steps)
            try:
                outcomes[name] = Outcome(self.run(name))
            except FailfeeError as error:
                outcomes[name] = Outcome(error=str(error))
        return outcomes

    def run(self, name: str, folder: Path | None = None, **more: Any) -> Reconciliation | Validation:
        """Call `validate` or `reconcile` on the uploads, or on their copies in `folder`."""
        folder, options = folder or self.uploads.folder, self.options
        theirs, ours = self._paths("theirs", folder), self._paths("ours", folder)
        more |= {"period": options.period or None, "home": self.home, "wait_seconds": self.wait_seconds}
        if name == "validate":
            return failfee.validate(theirs, **more)
        return failfee.reconcile(
            theirs,
            ours,
            ledger=options.ledger or None,
            through=options.through or None,
            tolerance=options.tolerance or 0,
            reverse_signs=_REVERSE_SIGNS.get(options.reverse_signs),
            **more,
        )

    def _possible(self) -> list[str]:
        if not self.uploads.of("theirs"):
            return []
        has_ours = self.uploads.of("ours") or self.options.against_home
        return ["validate", "reconcile"] if has_ours else ["validate"]

    def _paths(self, role: str, folder: Path) -> list[Path]:
        return [folder / path.relative_to(self.uploads.folder) for path in self.uploads.paths(role)]

    def _read(self, upload: Upload, job: Job) -> None:
        """Put a file in its role's folder and read it. Unless the user gave its role, its kind does."""
        reading = failfee.check(upload.path, home=self.home)
        found = [_evident_kind(table) for table in reading.files]
        kind = next(filter(None, found), "")
        fitting = (role for role, kinds in KINDS.items() if kind.startswith(kinds))
        role = upload.role or next(
            fitting, "ours" if any(table.headers for table in reading.files) else "theirs"
        )
        upload.is_adjustments = kind.endswith("adjustments")
        for old in self.uploads.place(upload, role):
            job.say("replaced", level="warning", old=old.path.name, new=upload.path.name)
        kinds = OWN_RECORDS if role == "ours" and not kind.startswith(KINDS[role]) else KINDS[role]
        fits = not reading.problems and all(each.startswith(kinds) for each in found)
        upload.reading = reading if fits else failfee.check(upload.path, home=self.home, kinds=kinds)


def _evident_kind(table: CheckedFile) -> str:
    """Return a table's kind, or a blank if that is only the nearest guess for headers that are not known."""
    kind = table.kind or ""
    if table.problem_count and not table.rows:
        evident = any(len(table.columns) > len(columns) / 2 for columns in table.mappable.values())
    else:  # Two of a blotter's many columns can make a whole table of pars.
        evident = not kind.startswith(_FOR_DOCUMENTS) or len(table.columns) >= len(table.ignored_columns)
    return kind if evident else ""
