"""One ledger's fees, from the files that it was sent."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from failfee.domain.errors import InputRefused, Problem, WrongUsage
from failfee.domain.settings import ReadSettings
from failfee.review.breaks.subtotals import subtotal_breaks
from failfee.review.fees.rows import Fees, Period, all_rows
from failfee.review.fees.sources import Paths, as_paths, fee_files, one_account, read_sources, refuse_unread
from failfee.rules.file import Rules

c = pl.col


@dataclass(frozen=True)
class Received:
    ledger: str | None
    period: Period | None
    rows: pl.DataFrame
    adjustments: pl.DataFrame | None
    notes: list[str]


def received(
    files: Paths,
    ledger: str | None,
    period: Period | None,
    rules: Rules,
    settings: ReadSettings,
    *,
    prefer: str,
) -> Received:
    """Money is to be passed on from these rows, so every cell must be legible and no day given twice."""
    ledger = ledger and ledger.strip().upper()
    sources = read_sources(fee_files(files, [ledger or ""]), as_paths(files), rules, settings)
    fees = one_account(sources.fees, prefer=prefer, notes=sources.notes)
    if period:
        fees = [f for f in fees if not f.period or period.holds(f.period.first)]
    if not fees:
        raise InputRefused(f"no fee file{f' for {period}' if period else ''} is among those given")
    ledgers = sorted({name for file in fees for name in file.ledgers})
    if ledgers and (ledger not in ledgers if ledger else len(ledgers) > 1):
        raise WrongUsage(f"say which ledger with --ledger; the files hold {', '.join(ledgers[:20])}")
    ledger = ledger or next(iter(ledgers), None)
    fees = [file for file in fees if ledger in file.ledgers or not file.ledgers]
    refuse_unread(fees, *{problem.column or "" for file in fees for problem in file.problems})
    _refuse_repeats(fees)
    own = (c.ledger == pl.lit(ledger, pl.String)).fill_null(True)
    rows = all_rows(fees).filter(own).with_columns(c.currency.fill_null("CAD"))
    if period:
        rows = rows.filter(c.business_date.is_between(*period).fill_null(True))
    sources.notes += [
        f"the subtotals of {file.name} differ from its rows, which are used; run failfee validate on it"
        for file in fees
        if subtotal_breaks(file).filter(own, c.difference_cents != 0).height
    ]
    days = [*rows["business_date"].drop_nulls().unique(), *(f.period.first for f in fees if f.period)]
    months = {Period.month_of(day) for day in days}
    adjusted = sources.adjusted_sides()
    return Received(
        ledger,
        period or (months.pop() if len(months) == 1 else None),
        rows,
        None if adjusted is None else adjusted.filter(own),
        sources.notes,
    )


def _refuse_repeats(fees: Iterable[Fees]) -> None:
    first: dict[Period, Fees] = {}
    problems = [
        Problem(
            file.name, None, None, None, f"is for {file.period}, as {earlier.name} is; give only one of them"
        )
        for file in fees
        if file.period and (earlier := first.setdefault(file.period, file)) is not file
    ]
    if problems:
        raise InputRefused(problems)
