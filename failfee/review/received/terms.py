"""What a received fee does not state and can be worked out: its date, stage, days and annual rate."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from failfee.review.fees.rows import Fees, Period, all_rows, bps_days, fee_for
from failfee.rules.calendar import Calendar
from failfee.rules.file import Rules

c = pl.col

_SAME_FEE = ("ledger", "transaction_id", "role", "currency", "fee_cents")


def with_dates(file: Fees, given: Sequence[Fees]) -> pl.DataFrame:
    """Return a file's rows. Those of a month-end file take their dates from the daily files that repeat them.

    A fee stays undated if the daily files show it on more days than the month-end file bills.
    """
    if file.kind != "month_end" or not file.period:
        return file.rows
    daily = all_rows([each for each in given if each.kind == "daily"])
    copy = pl.int_range(pl.len()).over(_SAME_FEE).alias("copy")
    days = (
        daily.filter(c.business_date.is_between(*file.period))
        .select(*_SAME_FEE, day=c.business_date)
        .unique()
        .sort("day")
        .with_columns(copy, days_shown=pl.len().over(_SAME_FEE))
    )
    rows = file.rows.with_columns(copy, days_billed=pl.len().over(_SAME_FEE))
    rows = rows.join(days, on=[*_SAME_FEE, "copy"], how="left", maintain_order="left")
    day = pl.when(c.days_shown <= c.days_billed).then(c.day)
    return rows.with_columns(c.business_date.fill_null(day)).select(file.rows.columns)


def with_stage(rows: pl.DataFrame, span: Period | None, rules: Rules) -> pl.DataFrame:
    """Add `exchanged`. An undated fee fell within `span`, and not before its value date.

    It is null if the stage changed between the earliest and the latest day on which the fee can have fallen.
    """
    if len({terms.exchanged for terms in rules.terms}) == 1:
        return rows.with_columns(exchanged=pl.lit(rules.terms[0].exchanged))
    days = list(rules.calendar.business_days(*span)) if span else []
    first, last = (days[0], days[-1]) if days else (date.min, date.max)

    def exchanged(day: date | None, value_date: date | None) -> bool | None:
        earliest = day or min(max(first, value_date or first), last)
        starts = [start for start in rules.starts if earliest < start <= (day or last)]
        stages = {rules.on(each).exchanged for each in (earliest, *starts)}
        return stages.pop() if len(stages) == 1 else None

    dates = rows.select("business_date", "value_date").unique()
    stages = dates.with_columns(
        exchanged=pl.Series([exchanged(*row) for row in dates.rows()], dtype=pl.Boolean)
    )
    return rows.join(stages, on=dates.columns, how="left", nulls_equal=True, maintain_order="left")


def with_rate_and_days(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """Add `days` and `fee_rate_bps` where the date is known and the two give exactly the fee in the file."""
    dates = rows["business_date"].drop_nulls().unique()
    due = dates.to_frame().with_columns(days=pl.Series(map(calendar.days_charged, dates), dtype=pl.Int64))
    printed = bps_days(c.rate_e7, c.day_count)

    def if_it_fits(rate_bps: pl.Expr) -> pl.Expr:
        fee = fee_for(c.proceeds_cents, rate_bps * c.days, c.day_count)
        return pl.when(fee == c.fee_cents.abs()).then(rate_bps)

    # Most files print the rate for all the days charged, and some print that of one day.
    return (
        rows.join(due, on="business_date", how="left", maintain_order="left")
        .with_columns(fee_rate_bps=pl.coalesce(if_it_fits(printed // c.days), if_it_fits(printed)))
        .with_columns(days=pl.when(c.fee_rate_bps.is_not_null()).then(c.days))
    )
