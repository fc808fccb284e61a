"""A ledger's bill, from what a home has booked."""

from dataclasses import dataclass
from datetime import date, datetime

import polars as pl

from failfee.domain.clock import TORONTO
from failfee.domain.log import Warnings
from failfee.review.fees.booked import Booked
from failfee.review.fees.rows import Period
from failfee.review.received.bill import Bill, entries_of
from failfee.review.received.coverage import Coverage
from failfee.store.history import month_of

c = pl.col


@dataclass(frozen=True)
class BookedMonth:
    """What a month bills to every ledger. A closed month is as it was closed."""

    entries: pl.DataFrame
    names: dict[str, str]
    coverage: Coverage
    closed_on: date | None

    @classmethod
    def of(cls, booked: Booked, period: Period) -> "BookedMonth":
        history, month = booked.store.history, month_of(period.first)
        entries = entries_of(booked.billed(period), booked.adjustments(period))
        billed = {day: history.billed(day) for day in history.revisions if period.holds(day)}
        held = frozenset(day for day, revision in billed.items() if revision and revision.figures)
        # The month may bill a ledger that has since left the list of participants.
        names = {
            **booked.participants.names,
            **booked.statement(Period.month_of(period.first)).participants.names,
        }
        closes = [entry.recorded_at for closed, entry in sorted(history.closes.items()) if closed >= month]
        return cls(
            entries.with_columns(month=pl.lit(month)),
            names,
            Coverage(period, held, booked.rules.calendar),
            datetime.fromisoformat(closes[0]).astimezone(TORONTO).date() if closes else None,
        )

    def bill(self, ledger: str) -> Bill:
        own = self.entries.filter(c.ledger == ledger)
        return Bill(ledger, self.names.get(ledger) or None, own, self.coverage)

    def warn_if_open(self, warnings: Warnings) -> None:
        if not self.closed_on:
            warnings.add(f"{self.coverage.wanted} is not closed, so its figures may still change")


def owed_bill(booked: Booked, ledger: str | None, spans: list[tuple[date, date]]) -> Bill:
    """Return a ledger's fees within some spans of days, after every correction and waiver."""
    held = frozenset(booked.store.history.days())
    owed = booked.owed([day for day in held if any(first <= day <= last for first, last in spans)])
    ledger = booked.known_ledger(ledger, owed)
    entries = entries_of(owed.filter(c.ledger == ledger), None)
    name = booked.participants.names.get(ledger) or None
    return Bill(ledger, name, entries, Coverage(None, held, booked.rules.calendar))
