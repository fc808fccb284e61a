"""What the register holds. Dates are ISO text and amounts are cents, as they are stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from failfee.store.records import Entry

STATUSES = ("open", "queried", "accepted", "written_off", "cleared")
UNRESOLVED = ("open", "queried")
MIRROR_OF = "mirror of "
"""With our ledger's code, this names the check of a counterparty's files against ours."""

Facts = dict[str, Any]
"""One row of `Breaks.frame`, without its nulls."""


class Sighting(NamedTuple):
    """Whether one kind of check found a break the last time that it looked, and in which file."""

    layout: str
    """The layout of the file that was checked: daily, month_end or net."""
    days: list[str]
    """The days that the break may belong to. It is empty unless the layout is daily."""
    present: bool
    cents: int
    """The difference by this check. Another check may give another."""


class Event(NamedTuple):
    """One change to a break or a claim. A status or an owner of None is left as it was."""

    entry: Entry
    cause: str
    """found, returned, changed, moved, agreed, adjusted or carried; or, by a person, updated or imported."""
    status: str | None = None
    owner: str | None = None
    note: str | None = None
    workbook: str | None = None
    """For an import, a digest of the workbook's path."""

    @classmethod
    def of(cls, entry: Entry, change: dict[str, Any]) -> "Event":
        return cls(entry, **{key: value for key, value in change.items() if key != "ids"})

    @property
    def by_hand(self) -> bool:
        return self.cause in ("updated", "imported")


@dataclass(frozen=True)
class Change:
    """Who changed a break or a claim, when, and how. What is None was left as it was."""

    at: str
    by: str
    cause: str
    status: str | None
    owner: str | None
    note: str | None

    @classmethod
    def of(cls, event: Event) -> "Change":
        entry = event.entry
        return cls(entry.recorded_at, entry.recorded_by, event.cause, event.status, event.owner, event.note)


@dataclass
class KnownBreak:
    """A break in the register."""

    id: str
    month: str
    since: str
    """The last day covered by the file that first showed it. It ages from that day."""
    facts: Facts
    sightings: dict[str, Sighting] = field(default_factory=dict)
    """By the name of the check, such as `validate` or `books`."""
    files: list[str] = field(default_factory=list)
    """The digests of their files that have shown it."""
    rows_document: str = ""
    """The document that holds their row and ours."""
    status: str = "open"
    owner: str | None = None
    carried_to: str | None = None
    events: list[Event] = field(default_factory=list)

    @property
    def ledger(self) -> str:
        return str(self.facts.get("ledger", ""))

    @property
    def mirror(self) -> str | None:
        """Our own ledger, if the break was found by comparing a counterparty's files with ours."""
        mirrors = (check.removeprefix(MIRROR_OF) for check in self.sightings if check.startswith(MIRROR_OF))
        return next(mirrors, None)

    @property
    def cents(self) -> int:
        return int(self.facts.get("difference_cents", 0))

    @property
    def present(self) -> bool:
        """Whether the files still show it, whatever its status."""
        return any(sighting.present for sighting in self.sightings.values())

    @property
    def unresolved(self) -> bool:
        return self.status in UNRESOLVED

    @property
    def status_event(self) -> Event | None:
        """The change that gave it its status."""
        return next((event for event in reversed(self.events) if event.status), None)

    @property
    def notes(self) -> list[str]:
        return [event.note for event in self.events if event.note]

    def apply(self, event: Event) -> None:
        self.events.append(event)
        self.status = event.status or self.status
        if event.owner is not None:
            self.owner = event.owner or None


class StoredBridge(NamedTuple):
    """`ours` plus the steps is `theirs`. A step is a kind of break, a count and an amount."""

    currency: str
    ours: int
    steps: list[tuple[str, int, int]]
    theirs: int

    @classmethod
    def of(cls, stored: Sequence[Any]) -> "StoredBridge":
        currency, ours, steps, theirs = stored
        return cls(currency, ours, [*map(tuple, steps)], theirs)


class Part(NamedTuple):
    """The bridges of some days, or of the whole month if there are no `days`."""

    days: list[str]
    bridges: list[StoredBridge]


class Run(NamedTuple):
    """One check of one ledger's files for one month."""

    check: str
    """`validate`, or what `reconcile` compared with: books, blotter, files, home, net or a mirror."""
    ledger: str
    name: str | None
    month: str
    layout: str
    days: list[str]
    files: list[tuple[str, str]]
    our_files: list[tuple[str, str]]
    """Like `files`, each one's name and SHA-256."""
    parts: list[Part]
    unchecked: Sequence[str]
    """`side`, `counterparty` and `currency`, if our records did not state them."""
    indicative_days: Sequence[str] = ()
    second_person: bool = False
    """With `indicative_days`, what the run's rules said, since later commands may not be given that file."""

    @property
    def subject(self) -> tuple[str, ...]:
        """Return what was checked. A later run with the same subject takes this one's place."""
        return (self.check, self.ledger, self.month, self.layout, *self.days)

    def repeats(self, other: "Run | None") -> bool:
        """Whether the same bytes gave the same bridges under the same rules, whatever the files' names."""
        return other is not None and self._substance() == other._substance()

    def _substance(self) -> tuple[object, ...]:
        digests = [{digest for _, digest in files} for files in (self.files, self.our_files)]
        return digests, self.parts, [*self.indicative_days], self.second_person

    @classmethod
    def of(cls, stored: dict[str, Any]) -> "Run":
        parts = [Part(days, [*map(StoredBridge.of, bridges)]) for days, bridges in stored["parts"]]
        files = {side: [*map(tuple, stored[side])] for side in ("files", "our_files")}
        return cls(**{**stored, **files, "parts": parts})


class Adjustment(NamedTuple):
    """A correction to one day's fee of a closed month, signed for the ledger."""

    ledger: str
    business_date: str
    transaction_id: str
    role: str | None
    other_cuid: str | None
    isin: str | None
    currency: str
    billed_fee_cents: int | None
    adjustment_cents: int
    month: str | None
    """The month whose bill carries it, if the file says."""
