"""Filtering, sorting and paging a list of breaks, as the address asks."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, partial
from hashlib import sha256
from typing import Any
from urllib.parse import urlencode

from failfee.review.breaks.model import Break
from failfee.review.register.breaks import totals_of
from failfee.review.register.model import UNRESOLVED

PAGE_ROWS = 100

FILTERS = ("status", "kind", "counterparty", "owner", "month", "ledger", "currency")
_SEARCHED = ("id", "transaction_id", "our_reference", "isin", "counterparty", "owner", "difference", "notes")


def _value(each: Break, name: str) -> str:
    """Return a field as text. A break that is not in the register has no status, owner or notes."""
    value = getattr(each, name, None)
    return " ".join(value) if isinstance(value, list) else "" if value is None else str(value)


def _folded(each: Break, name: str) -> str:
    return _value(each, name).casefold()


_SORTS: dict[str, Callable[[Any], Any]] = {
    "difference": lambda each: abs(each.difference),
    "age": lambda each: getattr(each, "age_days", 0),
    "transaction": lambda each: each.transaction_id or each.our_reference or "",
    "date": lambda each: str(each.business_date or getattr(each, "month", "")),
    **{name: partial(_folded, name=name) for name in (*FILTERS, "id")},
}
_LARGEST_FIRST = ("difference", "age")


@dataclass(frozen=True)
class Listing:
    """Some breaks, seen through the address's `q`, `sort`, `page` and filters."""

    breaks: Sequence[Break]
    asked: Mapping[str, str]

    @cached_property
    def matching(self) -> list[tuple[int, Break]]:
        """The breaks that pass the filters, in order, each with its position in `breaks`."""
        rows = list(enumerate(self.breaks))
        for name in FILTERS:
            wanted = self.asked.get(name, "")
            if name == "status" and wanted == "unresolved":
                rows = [row for row in rows if _value(row[1], name) in UNRESOLVED]
            elif wanted and (name, wanted) != ("status", "all"):
                rows = [row for row in rows if _value(row[1], name) == wanted]
        if text := self.asked.get("q", "").strip().casefold():
            rows = [row for row in rows if any(text in _folded(row[1], n) for n in _SEARCHED)]
        sort = self.asked.get("sort", "")
        if key := _SORTS.get(sort.removeprefix("-")):
            rows.sort(key=lambda row: key(row[1]), reverse=sort.startswith("-"))
        return rows

    @property
    def pages(self) -> int:
        return max(1, -(-len(self.matching) // PAGE_ROWS))

    @property
    def page(self) -> int:
        asked = self.asked.get("page", "")
        return min(max(int(asked), 1), self.pages) if asked.isdecimal() and len(asked) < 9 else 1

    @property
    def first(self) -> int:
        """The number of the page's first row."""
        return (self.page - 1) * PAGE_ROWS + 1

    @property
    def rows(self) -> list[tuple[int, Break]]:
        return self.matching[self.first - 1 : self.first - 1 + PAGE_ROWS]

    @property
    def totals(self) -> dict[str, Decimal]:
        return totals_of(each for _, each in self.matching)

    @property
    def ids(self) -> list[str]:
        """The register's IDs of the breaks that pass the filters."""
        return [_value(each, "id") for _, each in self.matching]

    @property
    def digest(self) -> str:
        """A digest of `ids`, by which a form shows that it means this very list."""
        return sha256(" ".join(self.ids).encode()).hexdigest()

    @property
    def whole_totals(self) -> dict[str, Decimal]:
        """The totals of every break, whatever the filters."""
        return totals_of(self.breaks)

    @cached_property
    def kinds(self) -> set[str]:
        return {each.kind for each in self.breaks}

    def choices(self, name: str) -> list[tuple[str, int]]:
        """Return the values that a filter can take, and how many breaks have each."""
        counts = Counter(_value(each, name) for each in self.breaks)
        return sorted((value, count) for value, count in counts.items() if value)

    def link(self, **changes: object) -> str:
        """Return the query of this listing with some changes. Any but a change of page goes to the first."""
        kept = {name: self.asked.get(name) for name in (*FILTERS, "q", "sort", "check")}
        return "?" + urlencode({name: value for name, value in (kept | changes).items() if value})

    def sort_link(self, name: str) -> str:
        first, second = (f"-{name}", name) if name in _LARGEST_FIRST else (name, f"-{name}")
        return self.link(sort=second if self.asked.get("sort") == first else first)

    def order_of(self, name: str) -> str | None:
        return {name: "ascending", f"-{name}": "descending"}.get(self.asked.get("sort", ""))
