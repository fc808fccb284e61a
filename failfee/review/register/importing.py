"""Reading back the statuses, owners and notes that were typed into the register's workbook."""

from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from failfee.documents.language import LANGUAGES, Language
from failfee.domain.errors import InputRefused, Problem
from failfee.domain.log import Warnings
from failfee.domain.settings import WAIT_SECONDS, ReadSettings
from failfee.read import Column, Kind, Text, spooled
from failfee.read.opening import shown_name, tables_in
from failfee.read.values.spelling import folded
from failfee.review.fees.rows import first_few
from failfee.review.register.breaks import LONGEST_NOTE, LONGEST_OWNER
from failfee.review.register.files.workbook import COLUMNS, WORDS, history_text, version_of
from failfee.review.register.identity import written_id
from failfee.review.register.model import STATUSES, Event, KnownBreak
from failfee.review.register.state import Document, Register, changing_register
from failfee.store.home import PathLike
from failfee.store.user import current_user

_READ = ("id", "status", "owner", "note", "history", "version")
_Row = dict[str, Any]


@dataclass(frozen=True)
class Conflict:
    """A row that was edited in the workbook, and changed in the register since the workbook was written."""

    id: str
    line: int
    changed_by: str
    changed_at: str
    status: str
    owner: str | None
    """With `status`, what the register holds."""
    typed: dict[str, str]
    """What the workbook would have changed."""

    def __str__(self) -> str:
        typed = ", ".join(f"{name} {value!r}" for name, value in self.typed.items())
        return (
            f"{self.id}, row {self.line}, was changed by {self.changed_by} at {self.changed_at} and is"
            f" {self.status}; your {typed} was not imported"
        )


@dataclass(frozen=True)
class Imported:
    updated: list[str]
    """The IDs of the breaks that were changed."""
    unchanged: int
    conflicts: list[Conflict]
    notes: list[str]


def import_breaks(
    file: PathLike, *, home: PathLike | None = None, wait_seconds: int = WAIT_SECONDS
) -> Imported:
    """Record what was typed into a workbook from `breaks`. Importing it again changes nothing.

    A row whose break has changed meanwhile is left out, and is among `conflicts`. Raises InputRefused, and
    records nothing, if any row has an unknown ID or status.
    """
    warnings = Warnings()
    rows = _read(file, warnings)
    source = sha256(f"{current_user()} {Path(file).resolve()}".encode(errors="replace")).hexdigest()[:16]
    changes: list[Document] = []
    conflicts = []
    with changing_register(home, wait_seconds) as register:
        for row, known in _checked(rows, register, str(file)):
            written = _when_written(known, row["version"])
            if row["history"] and row["history"].split() != history_text(written).split():
                warnings.add(
                    f"{file}, row {row['line']}: only the Note column is imported, and not the earlier notes"
                )
            later = known.events[len(written) :]
            if not (typed := _typed(row, known, [*written, *(e for e in later if e.workbook == source)])):
                continue
            if other := next((event for event in reversed(later) if _conflicts(event, source)), None):
                by, at = other.entry.recorded_by, other.entry.recorded_at
                conflicts.append(Conflict(known.id, row["line"], by, at, known.status, known.owner, typed))
            else:
                changes.append({"ids": [known.id], "cause": "imported", "workbook": source, **typed})
        if changes:
            register.record("break_update", {"changes": changes})
    updated = [change["ids"][0] for change in changes]
    return Imported(updated, len(rows) - len(updated) - len(conflicts), conflicts, warnings.as_list())


def _read(file: PathLike, warnings: Warnings) -> list[_Row]:
    """Read the rows. They lack the key `owner` if its column was deleted, as a blank removes the owner."""
    others = tuple(heading for column in COLUMNS if column not in _READ for heading in _headings(column))
    rows: list[_Row] = []
    with spooled(file) as path:
        try:
            tables = list(tables_in(path, shown_name(file), [_kind()], ReadSettings(ignore_columns=others)))
        except InputRefused as refused:
            advice = "only a workbook from failfee breaks --output can be imported, with its headings kept"
            raise InputRefused([*refused.problems, Problem.about(shown_name(file), advice)]) from None
        for table in tables:
            absent = [] if "owner" in table.header.places else ["owner"]
            rows += [row for batch in table.batches() for row in batch.drop(absent).to_dicts()]
            if added := [heading for heading in table.header.ignored if heading not in others]:
                warnings.add(
                    f"{table.name}: only status, owner and note are imported, and not {first_few(added)}"
                )
    return rows


def _conflicts(event: Event, source: str) -> bool:
    """Say whether a change conflicts with the workbook. Its own earlier import and a carry do not."""
    return event.workbook != source and event.cause != "carried"


def _when_written(known: KnownBreak, version: str | None) -> list[Event]:
    """Return the break's events up to a version. A row with no known version is taken to be the oldest."""
    ends = [number for number, event in enumerate(known.events, 1) if version_of(event) == version]
    return known.events[: max(ends, default=1)]


def _typed(row: _Row, known: KnownBreak, seen: list[Event]) -> dict[str, str]:
    """Return the cells that differ both from what the workbook has seen and from what the register holds."""
    base = KnownBreak(known.id, known.month, known.since, {})
    for event in seen:
        base.apply(event)
    typed = {}
    if row["status"] not in (None, base.status, known.status):
        typed["status"] = row["status"]
    if "owner" in row and row["owner"] not in (base.owner, known.owner):
        typed["owner"] = row["owner"] or ""
    # A note that is there already counts as new only if it was there before the workbook was written.
    since = known.events[len(_when_written(known, row["version"])) :]
    if row["note"] and row["note"] not in (event.note for event in since):
        typed["note"] = row["note"]
    return typed


def _checked(rows: list[_Row], register: Register, file: str) -> list[tuple[_Row, KnownBreak]]:
    """Pair each row with its break, and put its status in our words. Refuse with every fault."""
    problems, checked = [], []
    lines: dict[str, int] = {}

    def fault(row: _Row, column: str, message: str) -> None:
        problems.append(Problem.about(file, message, line=row["line"], column=column, value=row[column]))

    for row in rows:
        key = written_id(row["id"], "B")
        if key not in register.breaks:
            fault(row, "id", register.unknown(row["id"]))
            continue
        if (first := lines.setdefault(key, row["line"])) != row["line"]:
            fault(row, "id", f"this break is on line {first} too; keep one of the rows")
        if row["status"] and folded(row["status"]) not in _statuses():
            fault(row, "status", f"is no status; use one of {', '.join(STATUSES)}")
        for column, longest in (("owner", LONGEST_OWNER), ("note", LONGEST_NOTE)):
            if len(row.get(column) or "") > longest:
                fault(row, column, f"is longer than {longest:,} characters; shorten it")
        checked.append(
            ({**row, "status": _statuses().get(folded(row["status"] or ""))}, register.breaks[key])
        )
    if problems:
        raise InputRefused(problems)
    return checked


@cache
def _statuses() -> dict[str, str]:
    words = {Language(code).say(f"status_{status}"): status for code in LANGUAGES for status in STATUSES}
    return {folded(word): status for word, status in (*words.items(), *zip(STATUSES, STATUSES, strict=True))}


def _headings(column: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(Language(code, WORDS).say(f"register_{column}") for code in LANGUAGES))


def _kind() -> Kind:
    columns = [Column(name, Text(), optional=name != "id", aliases=_headings(name)) for name in _READ]
    return Kind("breaks", columns)
