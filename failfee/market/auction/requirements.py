"""`market requirements`: whether each distributor won enough at auctions (Schedule A, 9.1 and 9.2)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from failfee.domain.errors import WrongUsage
from failfee.domain.money import dollars
from failfee.market.auction.inputs import check_listed
from failfee.market.auction.model import Bidder
from failfee.market.tables import Row, Tables, records
from failfee.read.layouts.market import BIDDERS, RESULTS

QUARTERLY_CENTS = 50_000_000_00


@dataclass(frozen=True)
class Period:
    """A calendar month or quarter."""

    name: str
    first: date
    last: date


def requirements_report(
    results_file: Path,
    *,
    bidders_file: Path | None = None,
    first: date | None = None,
    last: date | None = None,
    rules_file: Path | None = None,
) -> dict[str, Any]:
    """Check each distributor's months and quarters.

    The results are taken to hold every auction from `first` to `last`, or else those of their own months.
    A period that they cover only in part is never failed: its `met` is None unless it is met already.
    """
    tables = Tables(rules_file)
    results = tables.read(results_file, RESULTS)
    distributors = _distributors(tables, results, bidders_file)
    days = [row["auction_date"] for row in results]
    if not (days or (first and last)):
        raise WrongUsage(f"{results_file} has no rows; give the period with --from and --through")
    first = first or min(days).replace(day=1)
    last = last or _month_start(max(days), 1) - timedelta(1)
    if first > last:
        raise WrongUsage(f"the period would run from {first} to {last}; correct --from or --through")
    won: Counter[tuple[str, date]] = Counter()
    for row in results:
        if first <= row["auction_date"] <= last:
            won[row["through"] or row["bidder"], row["auction_date"]] += row["allotted_cents"]

    def checked(months: int, least_cents: int) -> Iterator[Row]:
        for name in distributors:
            for period in _periods(first, last, months):
                cents = sum(
                    n for (who, day), n in won.items() if who == name and period.first <= day <= period.last
                )
                covered = first <= period.first and period.last <= last
                met = True if cents >= least_cents else False if covered else None
                yield {"distributor": name, "period": period.name, "allotted": dollars(cents), "met": met}

    return {
        "from": first,
        "through": last,
        "months": list(checked(1, least_cents=1)),
        "quarters": list(checked(3, QUARTERLY_CENTS)),
        "warnings": tables.warnings.as_list(),
    }


def _distributors(tables: Tables, results: Sequence[Row], bidders_file: Path | None) -> list[str]:
    if not bidders_file:
        tables.warnings.add(
            "only the distributors in the results are checked; give --bidders to check them all"
        )
        return sorted({row["through"] or row["bidder"] for row in results})
    bidders = records(Bidder, tables.read(bidders_file, BIDDERS, unique=["bidder"]))
    customers = {bidder.bidder for bidder in bidders if bidder.role == "CUSTOMER"}
    for row in results:
        check_listed(tables, RESULTS, row["line"], bidders, through=row["through"] or None)
        if not row["through"]:
            check_listed(tables, RESULTS, row["line"], bidders, bidder=row["bidder"])
        if row["allotted_cents"] and (row["through"] or row["bidder"]) in customers:
            tables.refuse(
                RESULTS, row["line"], "through", row["through"], "must name this customer's distributor"
            )
    tables.raise_problems()
    return sorted(bidder.bidder for bidder in bidders if bidder.is_distributor)


def _periods(first: date, last: date, months: int) -> Iterator[Period]:
    """Yield the months (1) or the quarters (3) that have a day from `first` to `last`."""
    start = _month_start(first, -((first.month - 1) % months))
    while start <= last:
        after = _month_start(start, months)
        name = f"{start:%Y-%m}" if months == 1 else f"{start.year}-Q{(start.month + 2) // 3}"
        yield Period(name, start, after - timedelta(1))
        start = after


def _month_start(day: date, months_later: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months_later, 12)
    return date(year, month + 1, 1)
