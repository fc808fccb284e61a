"""Checking CDS fee files and adjustments files by themselves, ours or anyone's."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import polars as pl

from failfee.domain.errors import InputRefused
from failfee.domain.log import Warnings
from failfee.domain.money import dollars
from failfee.domain.settings import WAIT_SECONDS
from failfee.home.rules_in_force import rules_in_force
from failfee.read.layouts.books import ADJUSTMENTS, NETS, OWN_ADJUSTMENTS
from failfee.read.sources.files import PathLike
from failfee.review.breaks.model import Breaks, layout_breaks
from failfee.review.breaks.results import CheckedFile, Scope, Validation
from failfee.review.breaks.subtotals import subtotal_breaks
from failfee.review.fees.finding import Paths, as_paths, month_in_path
from failfee.review.fees.rates import Rates
from failfee.review.fees.rows import ADJUSTED, Fees, Period, all_rows, first_few, shaped, totals
from failfee.review.fees.sources import RECEIVED, Loaded, Sources, for_period, read_paths
from failfee.review.validate.adjustments import adjustment_breaks
from failfee.review.validate.arithmetic import Arithmetic
from failfee.review.validate.rows import repeats_within_a_day, row_breaks, title_breaks

c = pl.col


def validate(
    files: Paths,
    *,
    period: str | date | None = None,
    rules: PathLike | None = None,
    strict: bool = False,
    home: PathLike | None = None,
    target_rates: PathLike | None = None,
    track: bool = False,
    wait_seconds: int = WAIT_SECONDS,
) -> Validation:
    """Check daily, month-end and adjustments files, or the folders that hold them. No home is needed.

    `period` is the files' day (`2021-05-25`) or month (`2021-05`), if their names do not give it. A rate
    that no rule could give is a break. One that only another target rate could give is a note, and with
    `strict` a break. `track` records the result in the home's register.

    Raises InputRefused for a file that cannot be read as any of those layouts.
    """
    in_force, warnings = rules_in_force(rules, home, wait_seconds=wait_seconds), Warnings()
    given, paths = Period.parse(period) if period else None, as_paths(files)
    rates = Rates.known(in_force.rules, home, wait_seconds).with_files(in_force.settings, None, target_rates)
    others = [in_force.path, target_rates]
    read = read_paths(paths, in_force.rules, in_force.settings, kinds=RECEIVED, apart_from=others)
    warnings.extend(read.notes)
    fees = [for_period(file, given, in_force.rules) for file in read.fees]
    adjustments = _adjustments_once(read)
    for net in read.of_kind(NETS):
        remedy = f"use: failfee reconcile {net.name} --against {net.path.parent}"
        if not fees:
            raise InputRefused(f"{net.name} is no CDS file; {remedy}")
        read.pass_over(net.name, f"is checked against the other files; {remedy}")
    if not fees and not adjustments:
        raise InputRefused(f"no CDS fee file is in {first_few(paths)}; check the path")
    breaks = [repeats_within_a_day(fees)]
    for file in fees:
        breaks += _fee_breaks(file, read, rates, strict, warnings)
    for table in adjustments:
        breaks += adjustment_breaks(table.rows, in_force.rules.calendar)
    checked = [*fees, *(_as_fees(table, given) for table in adjustments)]
    adjusted = read.adjusted_sides()
    result = Validation(
        Breaks(breaks),
        [_described(file) for file in checked],
        warnings.as_list(),
        [Scope.of([file], file.period) for file in checked],
        passed_over=[str(file) for file in read.passed_over],
        adjustments=ADJUSTED.to_frame() if adjusted is None else adjusted,
        theirs=all_rows(checked),
    )
    if track:
        from failfee.review.register.tracking import track as record

        result = replace(result, tracked=record(result, in_force.rules, home=home, wait_seconds=wait_seconds))
    return result


def _adjustments_once(read: Sources) -> list[Loaded]:
    """Pass over a month's `adjustments.csv` if it only repeats the ledgers' own files."""
    tables = read.of_kind(OWN_ADJUSTMENTS)
    same = [name for name in ADJUSTED if name not in ("file", "line", "name")]
    own = pl.concat([ADJUSTED.to_frame(), *(table.rows for table in tables)]).select(same)
    for table in read.of_kind(ADJUSTMENTS):
        rows = table.rows.select(same)
        repeated = own.join(rows.select("month"), on="month", how="semi").sort(same)
        if rows.height and rows.sort(same).equals(repeated):
            read.pass_over(table.name, "repeats the ledgers' own adjustments files")
        else:
            tables.append(table)
    return tables


def _fee_breaks(
    fees: Fees, read: Sources, rates: Rates, strict: bool, warnings: Warnings
) -> Iterator[pl.DataFrame]:
    yield layout_breaks(fees)
    yield from row_breaks(fees, rates.rules)
    yield from title_breaks(fees, read.titles[fees.name])
    yield Arithmetic(fees, rates, warnings, strict=strict).breaks()
    yield subtotal_breaks(fees)
    if fees.kind == "daily" and fees.rows["business_date"].has_nulls():
        warnings.add(f"{fees.name} does not say its date, so its days are not checked; give --date")


def _as_fees(adjustments: Loaded, given: Period | None) -> Fees:
    """Describe an adjustments file as a file of fees, for the month whose bill carries it."""
    rows = shaped(adjustments.rows.with_columns(fee_cents=c.adjustment_cents))
    month = month_in_path(adjustments.name) or (given and Period.month_of(given.first))
    return Fees(adjustments.name, "adjustments", rows, month, path=adjustments.path)


def _described(fees: Fees) -> CheckedFile:
    sums = totals(fees.rows.drop_nulls("currency"))
    amounts = {currency: dollars(cents) for currency, cents in sorted(sums.items())}
    period = str(fees.period) if fees.period else None
    return CheckedFile(fees.name, fees.kind, period, sorted(fees.ledgers), fees.rows.height, amounts)
