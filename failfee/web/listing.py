"""Filtering, sorting and paging a list of breaks, as the address asks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from hashlib import sha256
from urllib.parse import urlencode

import polars as pl

from failfee.domain.money import dollars
from failfee.domain.schemas import summed
from failfee.review.breaks.model import Break
from failfee.review.register.model import UNRESOLVED

c = pl.col

PAGE_ROWS = 100

_FILTERS = ("status", "kind", "counterparty", "owner", "month", "ledger", "currency")
_SEARCHED = ("id", "transaction_id", "our_reference", "isin", "counterparty", "owner", "amount", "notes")
_SORTS = {
    "difference": c.cents.abs(),
    "age": c.age_days,
    "transaction": pl.coalesce("transaction_id", "our_reference"),
    "date": pl.coalesce(c.business_date.cast(pl.String), "month"),
    **{name: c(name).str.to_lowercase() for name in (*_FILTERS, "id")},
}
_LARGEST_FIRST = ("difference", "age")
_INDEXED = {
    **dict.fromkeys((*_FILTERS, "id", "transaction_id", "our_reference", "isin"), pl.String),
    "business_date": pl.Date,
    "age_days": pl.Int64,
}


class IndexedBreaks:
    """Some breaks, with a frame of the fields that a list goes by. Making it once keeps each page quick."""

    def __init__(self, breaks: Sequence[Break]) -> None:
        self.breaks = breaks
        # A break that is not in the register has no ID, status, owner, age or notes.
        columns = {name: [getattr(each, name, None) for each in breaks] for name in _INDEXED}
        self.frame = pl.DataFrame(columns, _INDEXED).with_columns(
            position=pl.int_range(pl.len()),
            cents=pl.Series([int(each.difference * 100) for each in breaks], dtype=pl.Int64),
            amount=pl.Series([str(each.difference) for each in breaks], dtype=pl.String),
            notes=pl.Series([" ".join(getattr(each, "notes", ())) for each in breaks], dtype=pl.String),
        )

    def with_id(self, key: str) -> Break | None:
        position = self.frame["id"].index_of(key)
        return None if position is None else self.breaks[position]


@dataclass(frozen=True)
class Listing:
    """Some breaks, seen through the address's `q`, `sort`, `page` and filters."""

    indexed: IndexedBreaks
    asked: Mapping[str, str]

    @cached_property
    def _matching(self) -> pl.DataFrame:
        rows = self.indexed.frame
        for name in _FILTERS:
            wanted = self.asked.get(name, "")
            if (name, wanted) == ("status", "unresolved"):
                rows = rows.filter(c.status.is_in(UNRESOLVED))
            elif wanted and (name, wanted) != ("status", "all"):
                rows = rows.filter(c(name) == wanted)
        if text := self.asked.get("q", "").strip().lower():
            rows = rows.filter(
                pl.any_horizontal(c(*_SEARCHED).str.to_lowercase().str.contains(text, literal=True))
            )
        sort = self.asked.get("sort", "")
        if (key := _SORTS.get(sort.removeprefix("-"))) is not None:
            rows = rows.sort(key, descending=sort.startswith("-"), nulls_last=True, maintain_order=True)
        return rows

    @property
    def whole(self) -> "Listing":
        """The same breaks, with no filter."""
        return Listing(self.indexed, {})

    @property
    def count(self) -> int:
        return self._matching.height

    @property
    def pages(self) -> int:
        return max(1, -(-self.count // PAGE_ROWS))

    @property
    def page(self) -> int:
        asked = self.asked.get("page", "")
        return min(max(int(asked), 1), self.pages) if asked.isdecimal() and len(asked) < 9 else 1

    @property
    def first(self) -> int:
        """The number of the page's first row."""
        return (self.page - 1) * PAGE_ROWS + 1

    @cached_property
    def rows(self) -> list[tuple[int, Break]]:
        """This page's breaks, each with its position in the whole list."""
        positions = self._matching["position"].slice(self.first - 1, PAGE_ROWS)
        return [(position, self.indexed.breaks[position]) for position in positions]

    @property
    def totals(self) -> dict[str, Decimal]:
        """The differences on every page, by currency."""
        sums = self._matching.drop_nulls("currency").group_by("currency").agg(summed(c.cents))
        return {currency: dollars(cents) for currency, cents in sorted(sums.rows())}

    @property
    def ids(self) -> list[str]:
        """The register's IDs of the breaks on every page."""
        return self._matching["id"].to_list()

    @property
    def digest(self) -> str:
        """A digest of `ids`, by which a form shows that it means this very list."""
        return sha256(" ".join(self.ids).encode()).hexdigest()

    def counts(self, name: str) -> dict[str, int]:
        """Return each value of a field, in order, with the number of breaks that have it."""
        return dict(sorted(self._matching.filter(c(name) != "").group_by(name).len().rows()))

    def link(self, **changes: object) -> str:
        """Return the query of this listing with some changes. Any but a change of page goes to the first."""
        kept = {name: self.asked.get(name) for name in (*_FILTERS, "q", "sort", "check")}
        return "?" + urlencode({name: value for name, value in (kept | changes).items() if value})

    def sort_link(self, name: str) -> str:
        first, second = (f"-{name}", name) if name in _LARGEST_FIRST else (name, f"-{name}")
        return self.link(sort=second if self.asked.get("sort") == first else first)

    def order_of(self, name: str) -> str | None:
        return {name: "ascending", f"-{name}": "descending"}.get(self.asked.get("sort", ""))
