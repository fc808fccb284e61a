"""A ledger's month, from the files that it was sent or, given none, from a home."""

from collections.abc import Sequence
from pathlib import Path

from failfee.domain.log import Warnings
from failfee.home.rules_in_force import RulesInForce
from failfee.review.fees.booked import opened
from failfee.review.fees.rows import Period
from failfee.review.received.bill import Bill
from failfee.review.received.from_files import received
from failfee.review.received.from_home import BookedMonth
from failfee.store.home import PathLike


def month_bill(
    paths: Sequence[Path],
    ledger: str | None,
    month: str | None,
    in_force: RulesInForce,
    warnings: Warnings,
    *,
    home: PathLike | None,
    wait_seconds: int,
    for_posting: bool = False,
) -> Bill:
    """Return the bill, having warned of missing days and of indicative fees.

    `month` is by default that of the files, or the home's latest. A bill that is `for_posting` may hold
    adjustments alone, and comes with a warning if its month is not closed.
    """
    period = Period.parse(month) if month else None
    if paths:
        bill = received(
            paths, ledger, period, in_force, warnings, prefer="month_end", adjustments_alone=for_posting
        )
    else:
        with opened(home, wait_seconds) as booked:
            whole = BookedMonth.of(booked, period or booked.latest_month())
            bill = whole.bill(booked.known_ledger(ledger or in_force.rules.own_cuid, whole.entries))
        if for_posting:
            whole.warn_if_open(warnings)
    bill.warn_if_incomplete(warnings)
    bill.warn_if_indicative(warnings)
    return bill
