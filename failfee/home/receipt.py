"""The receipt: what a run did with each new file, archive member and sheet."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any


@dataclass(frozen=True)
class ReceiptItem:
    """One decision on a table or a file. A table of several days has an item for each different one."""

    name: str
    taken_for: str
    """The kind of table, or what else the file was taken for."""
    decision: str
    """accepted, duplicate, stale, kept, replaced, passed over, held back or refused."""
    reason: str
    days: list[date] = field(default_factory=list)
    rows: int | None = None
    columns: dict[str, str] = field(default_factory=dict)
    """Our column -> the header that fed it."""
    unread_columns: list[str] = field(default_factory=list)
    defaults: dict[str, str] = field(default_factory=dict)
    """Each absent column -> what stood in for it."""

    def __str__(self) -> str:
        what = self.taken_for + (f" for {span(self.days)}" if self.days else "")
        rows = "" if self.rows is None else f", {self.rows:,} row{'' if self.rows == 1 else 's'}"
        return f"{self.name}: {what}{rows}: {self.decision}, since it {self.reason}"

    def layout(self) -> str:
        """Say which header fed which column, which were not read, and which defaults stood in."""
        parts = {
            "read": [
                ours if ours == theirs else f"{ours} from {theirs!r}" for ours, theirs in self.columns.items()
            ],
            "not read": [repr(header) for header in self.unread_columns],
            "defaults": [f"{ours} = {value}" for ours, value in self.defaults.items()],
        }
        return "; ".join(f"{label}: {', '.join(names)}" for label, names in parts.items() if names)


@dataclass(frozen=True)
class Receipt:
    files: list[ReceiptItem] = field(default_factory=list)
    already_booked: int = 0
    """How many files an earlier run had taken. They were not read again."""

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Receipt":
        files = [
            ReceiptItem(**{**item, "days": list(map(date.fromisoformat, item["days"]))})
            for item in stored["files"]
        ]
        return cls(files, stored["already_booked"])

    def lines(self) -> Iterator[str]:
        """Give the receipt as text. A layout is spelled out once, and later tables refer to it."""
        first_with: dict[str, str] = {}
        for item in self.files:
            layout = item.layout()
            if layout in first_with:
                yield f"{item}; its columns are those of {first_with[layout]}"
                continue
            yield str(item)
            if layout:
                first_with[layout] = item.name
                yield f"{item.name}: {layout}"
        if self.already_booked:
            yield f"{self.already_booked:,} file(s) were already booked"


def span(days: Sequence[date]) -> str:
    """Name up to three days, or else the first and the last."""
    return ", ".join(map(str, days)) if len(days) <= 3 else f"{len(days)} days, {days[0]} to {days[-1]}"
