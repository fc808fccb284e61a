"""What an accrual had to assume, since a blotter says less than the depository's extract."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby

import polars as pl

from failfee.domain.money import bps_to_pct
from failfee.review.accrue.blotter import Blotter
from failfee.review.accrue.days import Worked
from failfee.review.fees.rates import Rates
from failfee.review.fees.rows import Period, counted, first_few

c = pl.col

_EXEMPT = {
    "out_of_scope": "the security is not a Government of Canada bond or bill",
    "not_dvp": "the delivery is not against payment",
    "novated": "CDCC's net instruction settles in the trade's place",
}
_EXCUSED = {
    "disputed": "the trade is disputed",
    "unconfirmed_by_buyer": "the buyer has not confirmed the trade",
    "buyer_hold": "the buyer holds the trade",
    "buyer_funds": "the buyer lacks the money",
}
_STAGES = {
    "trial_1": "fees are indicative, and no payment is due",
    "trial_2": "fees are exchanged, and there is no dynamic fee",
    "permanent": "fees are exchanged",
}


def assumptions(blotter: Blotter, worked: Worked, period: Period, rates: Rates) -> list[str]:
    """Return, as sentences, each assumption that bears on these fees."""
    return [
        *_about_trades(blotter, worked, period, rates),
        *_about_stages(worked, rates),
        *_about_rates(worked, rates),
    ]


def doubts(worked: Worked, rates: Rates) -> Iterator[str]:
    """Warn of the days on which the fee rate may be another than the one used."""
    charged = set(worked.fails.filter(c.charged)["business_date"].unique())
    calendar, blind, stale = rates.rules.calendar, [], []
    known = False
    for number, (day, state) in enumerate(worked.triggers.items()):
        if number == 0:
            known = _window_is_published(calendar.previous_business_day(day), rates)
        if day in charged and state.eligible and not state.dynamic and not known:
            blind.append(day)
        if day in charged and rates.is_stale(day) and rates.rules.on(day).why_not_dynamic(None) == "target":
            stale.append(day)
        known = state.average is not None
    if blind:
        yield (
            f"the dynamic fee could apply on {counted(len(blind), 'day')} from {blind[0]}, but the published"
            " fail rates do not reach back over its window, so the floor is assumed;"
            " give them with --fail-rates"
        )
    if stale and (rates.published or any(worked.triggers[day].dynamic for day in stale)):
        yield (
            f"the target rate is known only through {rates.targets.known_through} and may be stale;"
            " give current ones with --target-rates"
        )


def _window_is_published(day: date, rates: Rates) -> bool:
    for _ in range(rates.rules.on(day).window_days):
        if day not in rates.published:
            return False
        day = rates.rules.calendar.previous_business_day(day)
    return True


def _about_trades(blotter: Blotter, worked: Worked, period: Period, rates: Rates) -> Iterator[str]:
    rows, terms = blotter.live_in(period), rates.rules.on(period.last)
    stated = {column for table in blotter.tables for column in table.columns}
    failing = rows.filter(c.trade.is_in(worked.fails["trade"].implode()))

    def named(rows: pl.DataFrame) -> str:
        names = rows["name"].unique(maintain_order=True)
        return f"{counted(len(names), 'trade')}: {first_few(names)}"

    if (still_open := failing.filter(c.ended_on.is_null())).height:
        yield f"An open trade is taken to fail through {period.last} ({named(still_open)})."
    if (earlier := failing.filter(c.value_date < period.first)).height:
        yield (
            f"Only the days from {period.first} are counted for a trade that was due"
            f" earlier ({named(earlier)})."
        )
    if rows.filter(c.settled_on.is_not_null(), c.settled_at.is_null()).height:
        yield "A trade that has settled_on and no time is taken to have met that day's deadline."
    if rows.filter(c.settled_at.is_not_null(), c.ccp.is_null()).height:
        yield (
            f"Where ccp is blank, the deadline is {terms.ccp_deadline:%H:%M} Toronto time for a trade with"
            f" {' or '.join(terms.ccp_cuids) or 'a CCP'}, and {terms.bilateral_deadline:%H:%M} for any other."
        )
    if (cancelled := failing.drop_nulls("cancelled_on")).height:
        yield f"A cancelled trade is charged for the days before its cancellation ({named(cancelled)})."
    unexplained = worked.fails.filter(c.outcome == "seller_short").join(
        rows.filter(c.fail_reason.is_null()), on="trade", how="semi"
    )
    if unexplained.height:
        yield (
            "A fail with no fail_reason is taken to be the seller's, for lack of"
            f" securities ({named(unexplained)})."
        )
    if "fail_reason" in stated and worked.fails.height:
        yield "A trade's fail_reason is taken to hold on every day that it failed."
    if (unconfirmed := failing.filter(c.status == "U")).height and "submitter" not in stated:
        yield (
            "Unless its fail_reason says otherwise, an unconfirmed trade is taken to await"
            f" the buyer ({named(unconfirmed)})."
        )
    for (outcome,), trades in worked.fails.filter(~c.charged).group_by("outcome", maintain_order=True):
        yield f"No fee is charged where {_EXCUSED[outcome]} ({named(trades)})."
    if "currency" not in stated and worked.fails.height:
        yield "The blotter gives no currency, so every trade is taken to be in CAD."
    for outcome, names in worked.exempt.items():
        if len(names):
            yield (
                f"No fee applies where {_EXEMPT[outcome]}"
                f" ({counted(len(names), 'trade')}: {first_few(names)})."
            )


def _about_stages(worked: Worked, rates: Rates) -> Iterator[str]:
    rules = rates.rules
    for stage, run in groupby(worked.triggers, lambda day: rules.on(day).stage):
        first = next(run)
        chosen = "" if first >= rules.stage_set_from else ", since no rules file sets another"
        yield f"From {first} the stage is {stage}{chosen}: {_STAGES[stage]}."


def _about_rates(worked: Worked, rates: Rates) -> Iterator[str]:
    def reason(day: date) -> str:
        terms, state = rates.rules.on(day), worked.triggers[day]
        target = f"the target rate is {bps_to_pct(state.target_bps or 0)}%"
        if state.dynamic:
            cause = "the rules turn it on" if terms.dynamic == "on" else "it has been triggered"
            return f"the dynamic fee applies, because {cause} and {target}"
        why = {
            "stage": "the stage has no dynamic fee",
            "off": "the rules turn the dynamic fee off",
            "target": f"{target}, too high for the dynamic fee",
            None: "no published fail rates trigger the dynamic fee",
        }
        return (
            f"the rate is the floor of {terms.floor_bps} bp, because"
            f" {why[terms.why_not_dynamic(state.target_bps)]}"
        )

    for words, run in groupby(worked.triggers, reason):
        yield f"From {next(run)} {words}."
    if (last := max(worked.triggers, default=date.min)) > rates.targets.known_through:
        yield (
            f"The target rate is known through {rates.targets.known_through}, and"
            f" taken as unchanged to {last}."
        )
