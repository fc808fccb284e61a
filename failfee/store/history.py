"""Where the home stands: the entries of the chain, applied in order."""

import json
from collections import defaultdict
from datetime import date

from failfee.domain.figures import Figures
from failfee.store.records import Body, Entry, FileSeen, Input, MonthRevision, Record, Revision, Waiver

_REFERENCE_KINDS = ("rules", "participants", "target_rates", "fail_rates")
_APPLIED_KINDS = {"day", "input", "file", "month", "close", "withdrawal", *_REFERENCE_KINDS}
"""Entries of any other kind are parsed only when `records` asks for them."""


def month_of(day: date) -> str:
    return day.isoformat()[:7]


class History:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.reference: defaultdict[str, list[Body]] = defaultdict(list)
        """Each kind of reference data -> all that was given, in order."""
        self.files: dict[str, FileSeen] = {}
        self.places: dict[str | None, FileSeen] = {}
        """Path -> the file that was last read there."""
        self.inputs: dict[int, Input] = {}
        self.current_inputs: dict[tuple[str, date], int] = {}
        self.taken: set[tuple[str, str, str]] = set()
        """Each kind, ISO date and file key that was ever accepted, superseded or not."""
        self.revisions: dict[date, list[Revision]] = {}
        """The revisions of each day, except the days that `withdraw` has taken back."""
        self.every_revision: dict[date, list[Revision]] = {}
        """The same, with those days."""
        self.revision_at: dict[int, Revision] = {}
        self.amended_days: set[date] = set()
        """The days on which an amendment has ever applied."""
        self.withdrawals: dict[date, Entry] = {}
        """The days that were taken back and are not booked again yet."""
        self.months: dict[str, list[MonthRevision]] = {}
        self.closes: dict[str, Entry] = {}
        self._withdrawn_at: dict[date, list[int]] = {}
        self._waivers: list[Waiver] | None = None

    def apply(self, *entries: Entry) -> None:
        applied = [entry for entry in entries if entry.kind in _APPLIED_KINDS]
        for entry, body in zip(applied, _bodies(applied), strict=True):
            self._apply(entry, body)
        self.entries += entries
        if self._waivers is not None and any(entry.kind == "waiver" for entry in entries):
            self._waivers = None

    def records(self, *kinds: str) -> list[Record]:
        """Return the entries of some kinds, or of every kind, oldest first."""
        entries = [entry for entry in self.entries if not kinds or entry.kind in kinds]
        return list(map(Record, entries, _bodies(entries)))

    def _apply(self, entry: Entry, body: Body) -> None:
        if entry.kind == "day":
            self._apply_revision(Revision.of(body, entry))
        elif entry.kind == "input":
            given = self.inputs[entry.seq] = Input.of(body)
            self.current_inputs[given.kind, given.day] = entry.seq
            for key in (*(source.key for source in given.sources + given.copies), *given.ignored):
                self.taken.add((given.kind, body["day"], key))
        elif entry.kind == "file":
            self.files[body["key"]] = self.places[body["place"]] = FileSeen(**body)
        elif entry.kind == "month":
            self.months.setdefault(body["month"], []).append(MonthRevision.of(body, entry))
        elif entry.kind == "close":
            self.closes[body["month"]] = entry
        elif entry.kind == "withdrawal":
            for day in map(date.fromisoformat, body["days"]):
                del self.revisions[day], self.current_inputs["trades", day]
                self.withdrawals[day] = entry
                self._withdrawn_at.setdefault(day, []).append(entry.seq)
        else:
            self.reference[entry.kind].append(body)

    def _apply_revision(self, revision: Revision) -> None:
        day = revision.day
        self.revision_at[revision.entry.seq] = revision
        revisions = self.revisions[day] = self.every_revision.setdefault(day, [])
        revisions.append(revision)
        if revision.amended:
            self.amended_days.add(day)
        if self.withdrawals:
            self.withdrawals.pop(day, None)

    @property
    def head(self) -> str:
        """The hash of the last entry, which vouches for all before it."""
        return self.entries[-1].hash if self.entries else "0" * 64

    def days(self) -> dict[date, Revision]:
        """Return every booked day as it stands now, in date order."""
        latest = (self.revisions[day][-1] for day in sorted(self.revisions))
        return {revision.day: revision for revision in latest if revision.figures}

    def figures(self) -> dict[date, Figures]:
        """Return the figures of `days`."""
        return {day: revision.figures for day, revision in self.days().items() if revision.figures}

    def current(self, day: date) -> Revision | None:
        return self.revisions[day][-1] if day in self.revisions else None

    def as_of(self, day: date, seq: int) -> Revision | None:
        """Return the day as it stood when that entry was made."""
        return next((r for r in reversed(self.every_revision.get(day, [])) if r.entry.seq <= seq), None)

    def input(self, kind: str, day: date) -> Input | None:
        seq = self.current_inputs.get((kind, day))
        return None if seq is None else self.inputs[seq]

    def superseded(self, kind: str, day: date) -> list[Input]:
        """Return the day's earlier inputs, those that were withdrawn included."""
        current = self.input(kind, day)
        if current is None and day not in self.withdrawals:
            return []
        given = (each for each in self.inputs.values() if (each.kind, each.day) == (kind, day))
        return [each for each in given if current is None or each.sources != current.sources]

    def entries_in_force(self, day: date, as_of: int | None = None) -> range:
        """Return the numbers of the entries whose waivers and amendments can apply to a day.

        Withdrawing a day ends those that came before.
        """
        last = len(self.entries) if as_of is None else as_of
        first = max((seq for seq in self._withdrawn_at.get(day, ()) if seq <= last), default=1)
        return range(first, last + 1)

    @property
    def waivers(self) -> list[Waiver]:
        """Every waiver and reinstatement, oldest first."""
        if self._waivers is None:
            self._waivers = [waiver for record in self.records("waiver") for waiver in Waiver.all_in(record)]
        return self._waivers

    def waivers_on(self, day: date, as_of: int | None = None) -> list[Waiver]:
        """Return the waivers and reinstatements that cover a day, oldest first."""
        if day > max(self.revisions, default=date.min) and as_of is None:
            return []
        in_force = self.entries_in_force(day, as_of)
        return [w for w in self.waivers if w.first <= day <= w.last and w.entry.seq in in_force]

    @property
    def closed_through(self) -> str | None:
        return max(self.closes, default=None)

    def billed(self, day: date) -> Revision | None:
        """Return the revision that the day's own files show: the current one, or the one that was closed."""
        month = month_of(day)
        close = self.closes.get(month) or next((e for m, e in self.closes.items() if m > month), None)
        if close:
            return self.as_of(day, close.seq)
        return self.every_revision[day][-1] if day in self.every_revision else None


def _bodies(entries: list[Entry]) -> list[Body]:
    # Parsing all the bodies at once takes half the time.
    return list(json.loads(f"[{','.join(entry.body for entry in entries)}]"))
