"""What was put right: restatements, waivers and adjustments."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

import polars as pl

from failfee.domain.clock import TORONTO
from failfee.domain.schemas import summed
from failfee.insight.page.audience import Audience
from failfee.insight.page.breakdowns import Listing
from failfee.publish.changes import PARTIES, adjustments, changes
from failfee.publish.monthly import Statement
from failfee.store.history import History, month_of
from failfee.store.store import Store

c = pl.col

SHOWN = 25


@dataclass(frozen=True)
class Restatement:
    """One revision of a day: what a correction, a waiver or a reinstatement did to it."""

    business_date: date
    recorded_on: date
    cause: str
    after_close: bool
    trades: int
    difference_cents: dict[str, int]
    reason: str | None


@dataclass(frozen=True)
class Amounts:
    """Some trades, each with its `amount_cents`, and their totals by currency."""

    trades: Listing
    totals_cents: dict[str, int]

    @classmethod
    def of(cls, rows: pl.DataFrame, cents: str, audience: Audience) -> "Amounts":
        signed = rows.with_columns(amount_cents=audience.amount(cents))
        return cls(Listing.of(signed, c(cents), SHOWN), audience.totals(rows, cents))


@dataclass(frozen=True)
class Corrections:
    restatements: list[Restatement]
    waivers: Amounts
    carried: Amounts
    """Corrections to closed months, which this month bills."""
    later: Amounts
    """Corrections to this month since it was closed, which a later month bills."""


def corrections(store: Store, billed: Statement, audience: Audience) -> Corrections:
    history = store.history
    days = sorted(day for day in history.revisions if month_of(day) == billed.month)
    moved = [day for day in days if history.billed(day) != history.current(day)]
    then, now = (audience.own(store.fails(*map(which, moved))) for which in (history.billed, history.current))
    return Corrections(
        restatements=[found for day in days for found in _restatements(store, day, audience)],
        waivers=Amounts.of(
            _waivers(history, audience.own(billed.fails), audience), "waived_fee_cents", audience
        ),
        carried=Amounts.of(audience.own(billed.adjustments), "adjustment_cents", audience),
        later=Amounts.of(adjustments(then, now), "adjustment_cents", audience),
    )


def _restatements(store: Store, day: date, audience: Audience) -> Iterator[Restatement]:
    history = store.history
    billed = history.billed(day)
    for revision in history.revisions[day]:
        entry = revision.entry
        if not revision.changes:
            continue
        before = history.as_of(day, entry.seq - 1)
        changed = changes(audience.own(store.fails(before)), audience.own(store.fails(revision)))
        if audience.ledger and changed.is_empty():
            continue
        yield Restatement(
            business_date=day,
            recorded_on=datetime.fromisoformat(entry.recorded_at).astimezone(TORONTO).date(),
            cause=revision.cause,
            after_close=billed is None or entry.seq > billed.entry.seq,
            trades=changed["transaction_id"].n_unique(),
            difference_cents=audience.totals(changed, "difference_cents"),
            reason=audience.reason(entry.reason),
        )


def _waivers(history: History, fails: pl.DataFrame, audience: Audience) -> pl.DataFrame:
    """Return one row for each waived trade and reason."""

    def reason(transaction_id: str, day: date) -> str | None:
        billed = history.billed(day)
        given = (
            waiver.entry.reason
            for waiver in reversed(history.waivers)
            if waiver.transaction_id == transaction_id
            and waiver.first <= day <= waiver.last
            and billed
            and waiver.entry.seq <= billed.entry.seq
        )
        return audience.reason(next(given, None))

    waived = fails.filter(c.waived)
    reasons = [reason(*row) for row in waived.select("transaction_id", "business_date").iter_rows()]
    return (
        waived.with_columns(reason=pl.Series(reasons, dtype=pl.String))
        .group_by("transaction_id", *PARTIES, "currency", "reason", maintain_order=True)
        .agg(c.business_date.min(), summed(c.waived_fee_cents), days=pl.len())
    )
