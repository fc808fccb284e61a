"""Where the home stands: the entries of the chain, folded in order."""

import json
from collections import defaultdict
from datetime import date

from failfee.domain.figures import Figures
from failfee.store.records import Body, Entry, FileSeen, Input, MonthRevision, Record, Revision, Waiver

_REFERENCE_KINDS = ("rules", "participants", "target_rates", "fail_rates")
_FOLDED_KINDS = {"day", "input", "file", "waiver", "month", "close", *_REFERENCE_KINDS}
"""Entries of any other kind are parsed only when `records` asks for them."""


def month_of(day: date) -> str:
    return day.isoformat()[:7]


class History:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.reference: defaultdict[str, list[Body]] = defaultdict(list)
        """`rules`, `participants`, `target_rates` and `fail_rates` -> all that was given, in order."""
        self.files: dict[str, FileSeen] = {}
        self.places: dict[str | None, FileSeen] = {}
        """Path -> the file that was last read there."""
        self.inputs: dict[int, Input] = {}
        self.current_inputs: dict[tuple[str, date], int] = {}
        self.taken: set[tuple[str, str, str]] = set()
        """Each kind, ISO date and file key that was ever accepted, superseded or not."""
        self.revisions: dict[date, list[Revision]] = {}
        self.revision_at: dict[int, Revision] = {}
        self.waivers: list[Waiver] = []
        self.months: dict[str, list[MonthRevision]] = {}
        self.closes: dict[str, Entry] = {}

    def apply(self, *entries: Entry) -> None:
        folded = [entry for entry in entries if entry.kind in _FOLDED_KINDS]
        for entry, body in zip(folded, _bodies(folded), strict=True):
            self._apply(entry, body)
        self.entries += entries

    def records(self, *kinds: str) -> list[Record]:
        """Return the entries of some kinds, or of every kind, oldest first."""
        entries = [entry for entry in self.entries if not kinds or entry.kind in kinds]
        return list(map(Record, entries, _bodies(entries)))

    def _apply(self, entry: Entry, body: Body) -> None:
        if entry.kind == "day":
            revision = self.revision_at[entry.seq] = Revision.of(body, entry)
            self.revisions.setdefault(revision.day, []).append(revision)
        elif entry.kind == "input":
            given = self.inputs[entry.seq] = Input.of(body)
            self.current_inputs[given.kind, given.day] = entry.seq
            for key in (*(source.key for source in given.sources + given.copies), *given.ignored):
                self.taken.add((given.kind, body["day"], key))
        elif entry.kind == "file":
            self.files[body["key"]] = self.places[body["place"]] = FileSeen(**body)
        elif entry.kind == "waiver":
            span = {end: date.fromisoformat(body[end]) for end in ("first", "last")}
            self.waivers.append(Waiver(**{**body, **span}, entry=entry))
        elif entry.kind == "month":
            self.months.setdefault(body["month"], []).append(MonthRevision(**body, entry=entry))
        elif entry.kind == "close":
            self.closes[body["month"]] = entry
        else:
            self.reference[entry.kind].append(body)

    @property
    def head(self) -> str:
        """The hash of the last entry, which vouches for all before it."""
        return self.entries[-1].hash if self.entries else "0" * 64

    def days(self) -> dict[date, Revision]:
        """Every booked day as it stands now, in date order."""
        return {
            day: revisions[-1] for day, revisions in sorted(self.revisions.items()) if revisions[-1].figures
        }

    def figures(self) -> dict[date, Figures]:
        """The figures of `days`."""
        return {day: revision.figures for day, revision in self.days().items() if revision.figures}

    def current(self, day: date) -> Revision | None:
        return self.revisions[day][-1] if day in self.revisions else None

    def as_of(self, day: date, seq: int) -> Revision | None:
        """The day as it stood when that entry was made."""
        return next((r for r in reversed(self.revisions.get(day, [])) if r.entry.seq <= seq), None)

    def input(self, kind: str, day: date) -> Input | None:
        seq = self.current_inputs.get((kind, day))
        return None if seq is None else self.inputs[seq]

    def superseded(self, kind: str, day: date) -> list[Input]:
        """The day's earlier inputs."""
        if (current := self.input(kind, day)) is None:
            return []
        return [
            i for i in self.inputs.values() if (i.kind, i.day) == (kind, day) and i.sources != current.sources
        ]

    def waived(self, day: date, as_of: int | None = None) -> set[str]:
        """The transaction IDs whose fee is waived on a day."""
        waivers = (w for w in self.waivers if as_of is None or w.entry.seq <= as_of)
        last_word = {w.transaction_id: w.waived for w in waivers if w.first <= day <= w.last}
        return {transaction_id for transaction_id, waived in last_word.items() if waived}

    @property
    def closed_through(self) -> str | None:
        return max(self.closes, default=None)

    def billed(self, day: date) -> Revision | None:
        """The revision that the day's own files show: the current one, or the one frozen by `close`."""
        month = month_of(day)
        close = self.closes.get(month) or next((e for m, e in self.closes.items() if m > month), None)
        return self.as_of(day, close.seq) if close else self.current(day)


def _bodies(entries: list[Entry]) -> list[Body]:
    # Parsing all the bodies at once takes half the time.
    return list(json.loads(f"[{','.join(entry.body for entry in entries)}]"))
