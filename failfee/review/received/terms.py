"""What the rules add to a received fee: its stage, its days and its annual rate."""

from datetime import date

import polars as pl

from failfee.review.fees.rows import Period, bps_days, fee_for
from failfee.rules.calendar import Calendar
from failfee.rules.file import Rules

c = pl.col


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
