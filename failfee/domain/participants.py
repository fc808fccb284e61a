"""Who is who: the ledger that each CUID is billed to, and its name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any


@dataclass(frozen=True)
class Participants:
    """The participants on one day. With no list, each CUID is its own ledger."""

    listed: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """CUID -> ledger and name."""

    @cached_property
    def ledgers(self) -> dict[str, str]:
        """CUID -> ledger."""
        return {cuid: ledger for cuid, (ledger, _) in self.listed.items()}

    @cached_property
    def names(self) -> dict[str, str]:
        """Ledger -> name. Where its CUIDs have several names, that of the first in alphabetical order."""
        names: dict[str, str] = {}
        for _, (ledger, name) in sorted(self.listed.items()):
            names[ledger] = names.get(ledger) or name
        return names

    def keeping(self, earlier: "Participants", cuids: Iterable[str]) -> "Participants":
        """Return this list with those CUIDs as `earlier` had them, since leaving does not undo a bill."""
        if not self.listed:
            return self
        gone = {cuid: earlier.listed.get(cuid, (cuid, "")) for cuid in cuids if cuid not in self.listed}
        return Participants({**gone, **self.listed}) if gone else self


@dataclass(frozen=True)
class ParticipantList:
    """The participants over time. A CUID has a row for each date from which its ledger or name changes."""

    rows: Mapping[tuple[str, date], tuple[str, str]] = field(default_factory=dict)
    """CUID and first day -> ledger and name. A row with no `from` date has `date.min`."""

    @classmethod
    def of(cls, document: Mapping[str, Any]) -> "ParticipantList":
        """Read what `document` wrote."""
        rows = {}
        for key, (ledger, name) in document.items():
            cuid, _, start = key.partition(" from ")
            rows[cuid, date.fromisoformat(start) if start else date.min] = (ledger, name)
        return cls(rows)

    def document(self) -> dict[str, tuple[str, str]]:
        """Return the list in the form that the store keeps."""
        return {
            cuid if start == date.min else f"{cuid} from {start}": row
            for (cuid, start), row in self.rows.items()
        }

    def on(self, day: date) -> Participants:
        return Participants({cuid: row for (cuid, start), row in sorted(self.rows.items()) if start <= day})

    def during(self, first: date, last: date) -> Participants:
        """Return the list on the last day, with the ledgers that were merged away since `first`."""
        listed = dict(self.on(last).listed)
        starts = {first, *(start for _, start in self.rows if first < start <= last)}
        for start in sorted(starts, reverse=True):
            for cuid, (ledger, name) in self.on(start).listed.items():
                if listed[cuid][0] != ledger:
                    # No trade has this key for a CUID, and it sorts last, so a present name wins.
                    listed.setdefault(f"~{cuid} in {ledger}", (ledger, name))
        return Participants(listed)

    def after(self, known: "ParticipantList") -> "ParticipantList":
        """Return this list, with what was known of each of its CUIDs before that CUID's first date.

        So a merger needs only its one dated row. If only the date of that row has moved, the old one goes.
        """
        rows = dict(self.rows)
        first_starts = dict(sorted(self.rows, reverse=True))
        for cuid, first in first_starts.items():
            earlier = sorted(start for other, start in known.rows if other == cuid and start < first)
            is_moved = earlier and earlier[-1] > date.min and (cuid, first) not in known.rows
            if is_moved and known.rows[cuid, earlier[-1]] == rows[cuid, first]:
                earlier.pop()
            rows |= {(cuid, start): known.rows[cuid, start] for start in earlier}
        return ParticipantList(rows)
