"""A blotter's fails, day by day. Each day's extract is rebuilt, and assessed and priced as `run` does."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from failfee.assess.day import assess_day
from failfee.assess.outcomes import screen
from failfee.assess.trigger import Trigger
from failfee.domain.errors import InputRefused
from failfee.domain.figures import TriggerState
from failfee.domain.participants import Participants
from failfee.domain.schemas import FAILS, POSITIONS, TRADES
from failfee.price.fails import IS_CHARGED, price_fails
from failfee.price.fee import fee_rate_bps
from failfee.review.accrue.blotter import Blotter
from failfee.review.fees.rates import Rates
from failfee.review.fees.rows import Period, shaped
from failfee.rules.terms import Terms

c = pl.col

_SUMMED = ("par_cents", "net_amount_cents", "failed_par_cents", "charged_par_cents")
_PRICED = ("outcome", "failed_par_cents", "proceeds_cents", "fee_rate_bps", "days", "day_count", "exchanged")
_FROM_BLOTTER = ("reference", "transaction_id", "side", "counterparty", "isin", "currency", "account")


@dataclass(frozen=True)
class Worked:
    """What a blotter comes to over some days."""

    fails: pl.DataFrame
    """One row for each trade and day on which it failed. `fee_cents` is negative where we pay."""
    triggers: Mapping[date, TriggerState]
    exempt: Mapping[str, pl.Series]
    """The names of the trades that no fee can apply to, by their outcome."""


def work_out(blotter: Blotter, period: Period, rates: Rates) -> Worked:
    """Find each day of the period on which each trade failed, and its fee."""
    rules, deliveries = rates.rules, blotter.live_in(period)
    trades = _as_trades(deliveries)
    # One firm's trades are no market, so the trigger follows only the published fail rates.
    trigger = Trigger(rules, rates.targets, rates.published)
    trigger.replay_up_to(period.first, rules.calendar, rates.targets)
    priced, triggers = [FAILS.to_frame()], {}
    for day in rules.calendar.business_days(*period):
        triggers[day] = state = trigger.read(day, None)
        trigger.advance(state)
        if (extract := _extract(trades, day)).is_empty():
            continue
        if state.target_bps is None:
            raise InputRefused(f"no target rate is known on or before {day}; supply one, or check the month")
        terms = rules.on(day)
        assessed = assess_day([("", extract)], POSITIONS.to_frame(), day, terms, FAILS.to_frame())
        rate_bps = fee_rate_bps(terms, state.target_bps, dynamic=state.dynamic)
        days = rules.calendar.days_charged(day)
        priced.append(price_fails(_whole_trades(assessed.fails), terms, rate_bps, days, Participants(), ()))
    fails = pl.concat(priced)
    own = deliveries[fails["line"]].select(
        *_FROM_BLOTTER, "trade_date", "value_date", "trade", "name", "file", "line"
    )
    fails = fails.select("business_date", *_PRICED, "fee_cents", charged=IS_CHARGED).hstack(own)
    fails = fails.with_columns(pl.when(c.side == "S").then(-c.fee_cents).otherwise(c.fee_cents).name.keep())
    exempt = _exempt(trades, deliveries["name"], period.last, rules.on(period.last))
    return Worked(fails.sort("business_date", "trade"), triggers, exempt)


def _as_trades(deliveries: pl.DataFrame) -> pl.DataFrame:
    """Give the deliveries an extract's columns. `line` is the row's position, and the ID is its trade's."""
    own, sells = c.cuid.fill_null(""), c.side == "S"
    trades = deliveries.with_columns(
        transaction_id=c.trade.cast(pl.String),
        line=pl.int_range(pl.len()),
        seller_cuid=pl.when(sells).then(own).otherwise(c.counterparty),
        buyer_cuid=pl.when(sells).then(c.counterparty).otherwise(own),
        status=c.status.replace(["S", "D"], "C"),
        settled_par_cents=0,
    )
    return shaped(trades, TRADES).hstack(deliveries.select("settled_on", "cancelled_on", "ended_on"))


def _extract(trades: pl.DataFrame, day: date) -> pl.DataFrame:
    """Return the rows that the day's extract would have had, as they stood at the end of that day."""
    due = trades.filter(c.value_date <= day, (c.ended_on >= day).fill_null(True))
    on_time = (c.settled_on == day) & c.settled_at.is_null()
    if due.select(on_time.fill_null(False).all()).item():
        return TRADES.to_frame()  # Nothing can have failed.
    return due.with_columns(
        business_date=day,
        status=pl.when(c.cancelled_on == day)
        .then(pl.lit("D"))
        .when(on_time)
        .then(pl.lit("S"))
        .otherwise(c.status),
        settled_at=pl.when(c.settled_on == day).then(c.settled_at),
    ).select(TRADES.names())


def _whole_trades(fails: pl.DataFrame) -> pl.DataFrame:
    """Add up a trade's undelivered parts, so that its day's fee is rounded once, as CDS rounds it."""
    if fails["transaction_id"].n_unique() == fails.height:
        return fails
    parts = fails.sort("line").group_by("transaction_id", IS_CHARGED.alias("charged"), maintain_order=True)
    return parts.agg(c(_SUMMED).sum(), pl.exclude(_SUMMED).first())


def _exempt(trades: pl.DataFrame, names: pl.Series, day: date, terms: Terms) -> dict[str, pl.Series]:
    late = c.ended_on.is_null() | (c.ended_on > c.value_date)
    outcomes = screen(
        trades.with_columns(settled_at=pl.lit(None, TRADES["settled_at"]), late=late), day, terms
    )
    return {
        outcome: names.filter(outcomes["late"] & (outcomes["outcome"] == outcome)).unique(maintain_order=True)
        for outcome in ("out_of_scope", "not_dvp", "novated")
    }
