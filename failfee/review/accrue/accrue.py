"""`accrue`: the fees that a firm owes and is owed for a month, from its own blotter."""

from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import polars as pl

from failfee.domain.clock import TORONTO
from failfee.domain.errors import InputRefused, WrongUsage
from failfee.domain.log import Warnings
from failfee.domain.money import dollars
from failfee.domain.settings import WAIT_SECONDS
from failfee.home.rules_in_force import rules_in_force
from failfee.read.layouts.books import BLOTTER
from failfee.read.sources.files import PathLike
from failfee.review.accrue.assumptions import assumptions, doubts
from failfee.review.accrue.blotter import Blotter
from failfee.review.accrue.days import work_out
from failfee.review.accrue.result import COLUMNS, Accrual
from failfee.review.fees.finding import Paths, as_paths
from failfee.review.fees.rates import Rates
from failfee.review.fees.rows import Period, first_few, totals
from failfee.review.fees.sources import TRADES_AND_RATES, read_paths
from failfee.store.output_guard import check_output

c = pl.col


def accrue(
    blotters: Paths,
    month: str,
    *,
    through: str | date | None = None,
    fail_rates: PathLike | None = None,
    target_rates: PathLike | None = None,
    rules: PathLike | None = None,
    home: PathLike | None = None,
    output: PathLike | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> Accrual:
    """Work out each day of a month (`2026-11`) on which a blotter's trades failed, and each day's fee.

    `through` is the last day to count, and by default the month's last. Tables of published fail rates and
    of target rates may be named, or come among the blotters. `output` is a `.csv` or an `.xlsx` to write the
    fees to. No home is needed; where there is one, its rules and rates apply.

    Raises InputRefused for a blotter that cannot be read, or that leaves a fee to guesswork.
    """
    paths, period, warnings = as_paths(blotters), _period(month, through), Warnings()
    in_force = rules_in_force(rules, home, wait_seconds=wait_seconds)
    others = [fail_rates, target_rates, in_force.path]
    if output:
        check_output(output, [*paths, *others], home=home, suffixes=(".csv", ".xlsx"))
    read = read_paths(
        paths, in_force.rules, in_force.settings, kinds=TRADES_AND_RATES, apart_from=[*others, output]
    )
    warnings.extend(read.notes)
    if not (tables := read.of_kind(BLOTTER)):
        raise InputRefused(
            f"there is no blotter in {first_few(paths)}; failfee check shows how a file is read"
        )
    rates = Rates.known(in_force.rules, home, wait_seconds).with_tables(read.tables)
    rates = rates.with_files(in_force.settings, fail_rates, target_rates)
    blotter = Blotter.of(tables, warnings)
    result = _accrued(blotter, period, rates, warnings)
    if output:
        from failfee.review.accrue.export import write_accrual

        write_accrual(result, Path(output), in_force.rules.own_name or in_force.rules.own_cuid, warnings)
    return replace(result, notes=warnings.as_list(), passed_over=[str(file) for file in read.passed_over])


def _accrued(blotter: Blotter, period: Period, rates: Rates, warnings: Warnings) -> Accrual:
    warnings.extend(blotter.oddities(period, rates.rules.calendar))
    worked = work_out(blotter, period, rates)
    warnings.extend(doubts(worked, rates))
    _warn_of_days(blotter, period, warnings)
    fails = worked.fails.with_columns(reference=c.name)
    charged, excused = (fails.filter(kept).select(COLUMNS) for kept in (c.charged, ~c.charged))
    unread = [
        f"{table.name}: these columns were not read: {', '.join(table.unread_columns)}."
        for table in blotter.tables
        if table.unread_columns
    ]
    return Accrual(
        month=str(Period.month_of(period.first)),
        through=period.last,
        totals={currency: dollars(cents) for currency, cents in sorted(totals(charged).items())},
        trades=blotter.rows["trade"].n_unique(),
        assumptions=[*assumptions(blotter, worked, period, rates), *unread],
        notes=warnings.as_list(),
        passed_over=[],
        charged=charged,
        excused=excused,
    )


def _period(month: str, through: str | date | None) -> Period:
    whole = Period.parse(month)
    if whole.day:
        raise WrongUsage(
            f"--month {month} is a day; write the month as {whole.first:%Y-%m}, and the day in --through"
        )
    last = Period.parse(through).last if through else whole.last
    if last < whole.first:
        raise WrongUsage(f"--through {through} is before {whole}; give a day of that month")
    return Period(whole.first, min(last, whole.last))


def _warn_of_days(blotter: Blotter, period: Period, warnings: Warnings) -> None:
    live = blotter.live_in(period)
    if live.is_empty():
        warnings.add(f"no trade in the blotter is due or open in {period}; check --month")
    elif period.last > datetime.now(TORONTO).date() and live["ended_on"].has_nulls():
        warnings.add(
            f"open trades are charged through {period.last}, which is still to come;"
            " give --through to stop at the blotter's last day"
        )
