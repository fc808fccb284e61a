"""Telling one trade from another that reuses its transaction ID."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple


class Identity(NamedTuple):
    """What stays the same from day to day in a trade's row. Its amounts and status may change."""

    isin: str
    seller_cuid: str
    buyer_cuid: str
    trade_date: str

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "Identity":
        return cls(row["isin"], row["seller_cuid"], row["buyer_cuid"], str(row["trade_date"]))

    def __str__(self) -> str:
        return f"{self.isin} from {self.seller_cuid} to {self.buyer_cuid}, traded on {self.trade_date}"


@dataclass(frozen=True)
class Appearance:
    """A transaction ID in one day's extract."""

    day: date
    identities: tuple[Identity, ...]
    """As the extract has it, and then as amended if that differs."""
    is_open: bool
    """Whether it was still outstanding when the day ended."""

    def is_continued_by(self, later: "Appearance", day_before_later: date | None) -> bool:
        """Return whether both are one trade. One that was open the day before may change its trade date."""
        carried_over = self.is_open and self.day == day_before_later
        return any(
            ours == theirs or (carried_over and ours._replace(trade_date=theirs.trade_date) == theirs)
            for ours in self.identities
            for theirs in later.identities
        )


def distinct_trades(appearances: Iterable[Appearance], booked_days: Sequence[date]) -> list[list[Appearance]]:
    """Group the appearances of one ID, which are in date order, by the trade that they belong to."""
    day_before = {later: earlier for earlier, later in pairwise(booked_days)}
    trades: list[list[Appearance]] = []
    for appearance in appearances:
        before = day_before.get(appearance.day)
        same = next((t for t in trades if any(a.is_continued_by(appearance, before) for a in t)), None)
        if same:
            same.append(appearance)
        else:
            trades.append([appearance])
    return trades


def describe_reuse(transaction_id: str, trades: Sequence[Sequence[Appearance]]) -> str:
    """Return a sentence that lists the trades that share an ID."""
    spans = (
        f"{trade[0].identities[-1]} (on {trade[0].day}{f' to {trade[-1].day}' if trade[1:] else ''})"
        for trade in trades
    )
    return f"{transaction_id!r} is the ID of {len(trades)} different trades: {'; '.join(spans)}"
