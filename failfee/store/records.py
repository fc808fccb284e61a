"""The entries of the hash chain, and what each kind says.

An entry's body is JSON. Anything large is kept beside the chain and named in the body by its SHA-256:
rules, participants and lists of published files as documents, fails and exceptions as rows, and inputs in
the archive. Any kind of entry may list documents under the key `documents`, and `verify` checks those.
"""

import json
import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from hashlib import sha256
from typing import Any, NamedTuple

from failfee.domain.figures import Figures, TriggerState, Volume
from failfee.domain.trades import Identity

Body = dict[str, Any]

_json_text = lru_cache(maxsize=64)(json.dumps)
_ONE_FIRM_WARNING = re.compile(r"ledger (\S+) is party to every trade")
"""Format 1 has no field for one firm's trades, but this warning names the firm wherever it mattered."""


class Entry(NamedTuple):
    seq: int
    kind: str
    recorded_at: str
    recorded_by: str
    reason: str | None
    program: str
    body: str
    hash: str

    def hash_after(self, previous_hash: str) -> str:
        """Return the hash that this entry must have if it follows that one."""
        # Only the user and the reason are free text, and JSON keeps each of those to one line.
        who, why = _json_text(self.recorded_by), _json_text(self.reason or "")
        heading = f"{previous_hash} {self.seq} {self.kind} {self.recorded_at} {self.program}"
        return sha256(f"{heading}\n{who}\n{why}\n{self.body}".encode()).hexdigest()


class Record(NamedTuple):
    """An entry with its body parsed."""

    entry: Entry
    body: Body


class Part(NamedTuple):
    """One Parquet file of the archive."""

    table: str
    sha256: str
    rows: int


class Source(NamedTuple):
    """The rows that one input file holds for one day."""

    name: str
    key: str
    """The file's SHA-256, and `@` and a date if its rows took their date from outside the file."""
    parts: tuple[Part, ...]

    @property
    def rows(self) -> int:
        return sum(part.rows for part in self.parts)

    @property
    def sha256(self) -> str:
        return self.key.partition("@")[0]


class Input(NamedTuple):
    """A day's trades, or its positions, as they stand from this entry on."""

    kind: str
    day: date
    sources: tuple[Source, ...]
    copies: tuple[Source, ...]
    """Files that say the same in other bytes."""
    ignored: tuple[str, ...] = ()
    """The keys of files that only repeat what was superseded."""

    def body(self) -> Body:
        def stored(sources: tuple[Source, ...]) -> list[Body]:
            return [{**s._asdict(), "parts": [part._asdict() for part in s.parts]} for s in sources]

        return {**self._asdict(), "sources": stored(self.sources), "copies": stored(self.copies)}

    @classmethod
    def of(cls, body: Body) -> "Input":
        def sources(stored: list[Body]) -> tuple[Source, ...]:
            return tuple(Source(s["name"], s["key"], tuple(Part(**p) for p in s["parts"])) for s in stored)

        return cls(
            body["kind"],
            date.fromisoformat(body["day"]),
            sources(body["sources"]),
            sources(body["copies"]) if body["copies"] else (),
            tuple(body["ignored"]),
        )


class FileSeen(NamedTuple):
    """What an input file turned out to hold, so that it need not be read again."""

    name: str
    key: str
    place: str | None
    """Its path, relative if it is within the home. None for a pipe."""
    size: int
    rows: int
    reference: list[str]
    """Its kinds of reference data."""
    days: dict[str, list[str]]
    """`trades` and `positions` -> their ISO dates."""

    @property
    def sha256(self) -> str:
        return self.key.partition("@")[0]


class Waiver(NamedTuple):
    """Removes a trade's fee on the days from `first` to `last`, or puts it back."""

    transaction_id: str
    first: date
    last: date
    waived: bool
    entry: Entry
    only: Identity | None = None
    """The one trade that is meant. Without it, the waiver applies to whatever has that ID."""
    of_all: bool = False
    """Whether the trade was chosen by `--all`, and not by its ID."""

    @classmethod
    def all_in(cls, record: Record) -> Iterator["Waiver"]:
        entry, body = record
        of_all = body.get("all", False)
        # In format 1 the body is a single span.
        for span in body.get("spans", [body]):
            first, last = date.fromisoformat(span["first"]), date.fromisoformat(span["last"])
            only = Identity(*span["only"]) if "only" in span else None
            yield cls(span["transaction_id"], first, last, body["waived"], entry, only, of_all)


class Revision(NamedTuple):
    """One statement of a business day."""

    day: date
    number: int
    cause: str
    """booked, restated, refreshed (no fee or fail rate moved), amended, waived, reinstated or withdrawn."""
    trades: int
    positions: int | None
    """With `trades`, the numbers of the entries that hold the day's inputs."""
    rules: str
    participants_document: str
    """The stored format calls this `directory`."""
    figures: Figures | None
    """None once the day is withdrawn, by `withdraw` or because the calendar has closed it."""
    warnings: list[str]
    fails: str
    exceptions: str
    files: str
    changes: str | None
    """The SHA-256 of the published list of what this revision changed."""
    entry: Entry
    format: int = 1
    calculation: int = 1
    """The version of the calculation."""
    packaged: str | None = None
    """The document with the packaged calendar and target rates. None stands for those of format 1."""
    amended: str | None = None
    """The document with the changes that amendments made to the day's rows."""

    @classmethod
    def of(cls, body: Body, entry: Entry) -> "Revision":
        """Make a revision from a body, which is used up. Every run does this for every booked day."""
        body["day"] = date.fromisoformat(body["day"])
        if figures := body["figures"]:
            if "format" not in body and body["warnings"]:
                firms = (found[1] for text in body["warnings"] if (found := _ONE_FIRM_WARNING.match(text)))
                figures["one_firm"] = next(firms, None)
            body["figures"] = _figures(figures)
        return cls(participants_document=body.pop("directory"), entry=entry, **body)


class MonthRevision(NamedTuple):
    """One statement of a month."""

    month: str
    number: int
    days: list[int]
    """The entries of the day revisions that it bills."""
    corrections: list[list[int | None]]
    """For each corrected day of a closed month, the entries of the revision billed and of the one owed."""
    complete: bool
    participants_document: str
    files: str
    entry: Entry
    format: int = 1

    @classmethod
    def of(cls, body: Body, entry: Entry) -> "MonthRevision":
        return cls(participants_document=body.pop("directory"), entry=entry, **body)


def body_text(body: Body) -> str:
    return json.dumps(body, separators=(",", ":"), default=stored_value)


def figures_body(figures: Figures) -> Body:
    """Return the stored form of a day's figures. Its keys are frozen, whatever the live types call them."""
    volume, reading = figures.volume, figures.reading
    return {
        "outcomes": figures.outcomes,
        "volume": {
            "due_cents": volume.due_cents,
            "failed_cents": volume.failed_cents,
            "charged_cents": volume.charged_cents,
        },
        "rate_par_cents": figures.rate_par_cents,
        "reading": {
            "fail_rate": reading.fail_rate,
            "published": reading.published,
            "average": reading.average,
            "level": reading.level,
            "target_bps": reading.target_bps,
            "eligible": reading.eligible,
            "dynamic": reading.dynamic,
        },
        "stage": figures.stage,
        "fee_rate_bps": figures.fee_rate_bps,
        "days": figures.days,
        "fees_cents": figures.fees_cents,
        "one_firm": figures.one_firm,
    }


def _figures(body: Body) -> Figures:
    volume, reading = body["volume"], body["reading"]
    return Figures(
        body["outcomes"],
        Volume(volume["due_cents"], volume["failed_cents"], volume["charged_cents"]),
        tuple(body["rate_par_cents"]),
        TriggerState(
            reading["fail_rate"] and Fraction(*reading["fail_rate"]),
            reading["published"],
            reading["average"] and Fraction(*reading["average"]),
            reading["level"],
            reading["target_bps"],
            reading["eligible"],
            reading["dynamic"],
        ),
        body["stage"],
        body["fee_rate_bps"],
        body["days"],
        body["fees_cents"],
        body.get("one_firm"),
    )


def stored_value(value: object) -> object:
    """Return the JSON form of a value that JSON has no type for."""
    if isinstance(value, Decimal):
        return str(value)
    if isinstance(value, Fraction):
        return [value.numerator, value.denominator]
    if isinstance(value, date):
        return value.isoformat()
    raise TypeError(f"{value!r} cannot be stored")
