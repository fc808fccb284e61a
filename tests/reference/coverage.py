"""Which awkward situations a market holds, so that a test can insist that each was met."""

from datetime import UTC, timedelta
from fractions import Fraction
from itertools import combinations, pairwise

from tests.reference.model import OUTCOMES, TORONTO, queues

SECOND = timedelta(seconds=1)


def is_tie(value, places=2):
    return value * 10**places % 1 == Fraction(1, 2)


def of_row(day, row):
    settled = row.outcome == "settled" and not row.settled_par
    clock_changed = len({(row.deadline - timedelta(n)).astimezone(TORONTO).dst() for n in (0, 3)}) > 1
    found = {outcome: row.outcome == outcome for outcome in OUTCOMES}
    for clearing, applies in (("CCP", row.ccp), ("bilateral", not row.ccp)):
        found[f"at the {clearing} deadline"] = applies and settled and row.settled_at == row.deadline
        found[f"a second past the {clearing} deadline"] = (
            applies and row.is_fail and row.settled_at == row.deadline + SECOND
        )
    at_deadline_in_utc = (
        row.settled_at and abs(row.settled_at - row.deadline) <= SECOND and row["settled_at"].endswith("Z")
    )
    for season, month in (("spring", 3), ("autumn", 11)):
        found[f"a deadline just after the {season} clock change"] = (
            at_deadline_in_utc and clock_changed and day.date.month == month
        )
    return found | {
        "on time though tomorrow in UTC": settled
        and row.settled_at
        and row.settled_at.astimezone(UTC).date() > day.date,
        "a fee of half a cent": is_tie(row.proceeds * day.charge),
        "proceeds of half a cent": row.is_fail and is_tie(row.exact_proceeds),
        "a charge that rounds to nothing": row.charged_par and not row.fee,
        "a product beyond 64 bits": row.proceeds * row.charged_par * 10**4 > 2**64,
        "a partial delivery": row.fee and row.settled_par,
        "partial cover": 0 < row.charged_par < row.failed_par,
        "a fee in USD": row.fee and row["currency"] == "USD",
        "a fee to oneself": row.fee and row["seller_cuid"] == row["buyer_cuid"],
    }


def of_queue_pair(first, second):
    """Two deliveries that wait on one position, the first ahead of the second."""
    alike = first.ccp == second.ccp and first.failed_par == second.failed_par
    tie = alike and first.charged_par < second.charged_par
    smaller_covered = first.outcome != "covered" and second.outcome == "covered"
    return {
        "a tie settled by time": tie and second.entered_at and first.entered_at != second.entered_at,
        "a tie lost by a blank time": tie and first.entered_at and not second.entered_at,
        "a tie settled by ID": tie and first.entered_at == second.entered_at,
        "a large delivery passed over": smaller_covered and first.ccp == second.ccp,
        "the CCP served first": smaller_covered and second.ccp and not first.ccp,
    }


def of_day(market, day):
    rules, fees = day.rules, any(row.fee for row in day.billed)
    month_end = market.next_business_day(day.date).month != day.date.month
    found = {
        f"fees in {stage}": fees and rules["stage"] == stage for stage in ("trial_1", "trial_2", "permanent")
    }
    return found | {
        "a long weekend": fees and day.days >= 4,
        "a month end": fees and month_end,
        "days charged past a month end": fees
        and month_end
        and (day.date + timedelta(day.days - 1)).month != day.date.month,
        "an opened date": fees and day.date in market.opened,
        "an empty day": not day.trades,
        "a fail rate that is a tie to display": is_tie(day.rate * 100, 4),
        "an average of exactly the warning level": day.average == Fraction(rules["warning_bps"], 10_000),
        "an average of exactly 5% over 10 days": day.average == Fraction(5, 100)
        and rules["window_days"] == 10,
        "a negative target": fees and day.active and day.target_bps < 0,
        "the floor above the dynamic rate": day.active
        and rules["total_incentive_bps"] - day.target_bps < rules["floor_bps"],
        "a published rate": day.date in market.published_pct and day.trades,
        "triggered before the first day": day.date == min(market.trades)
        and day.active
        and market.published_pct
        and not market.rules,
        "chargeable fails on top": rules["fail_rate_counts"] == "chargeable" and fees,
        "settled par below": rules["fail_rate_base"] == "settled" and day.bottom and fees,
        "fails with nothing settled": day.top and not day.bottom,
    }


def of_day_pair(before, day):
    notice = before.level == "activation" and not before.active
    return {
        "a warning": before.level == "normal" and day.level == "warning",
        "the trigger": notice and day.active and day.rules["dynamic"] == "auto",
        "active after fails subside": day.active and day.level == "normal" and day.rules["dynamic"] == "auto",
        "switched off by the target": before.active and not day.active and day.target_bps == 100,
        "waiting for a new trigger": not before.eligible and day.eligible and not day.active,
        "no trigger from an ineligible day": notice and day.eligible and not day.active,
        "no trigger in a trial": notice and day.rules["stage"] != "permanent" and day.target_bps < 100,
        "switched on by notice": day.active and not before.active and day.rules["dynamic"] == "on",
        "switched off by notice": before.active and day.rules["dynamic"] == "off",
        **{f"a dated {key}": before.rules[key] != day.rules[key] for key in day.rules},
    }


def situations(market, days):
    """Pairs of a situation's name and whether it was met, for each place where it might have been."""
    for day in days:
        yield from of_day(market, day).items()
        for row in day.trades:
            yield from of_row(day, row).items()
        for queue in queues(day.trades).values():
            for pair in combinations(queue, 2):
                yield from of_queue_pair(*pair).items()
    for pair in pairwise(days):
        yield from of_day_pair(*pair).items()
