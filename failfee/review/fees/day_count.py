"""The day count that applies to each fee row, since the rules may change it within a month."""

import polars as pl

from failfee.review.fees.rows import Period, bps_days, fee_for, with_printed_rate
from failfee.rules.file import Rules

c = pl.col


def with_day_count(rows: pl.DataFrame, period: Period | None, rules: Rules) -> pl.DataFrame:
    """Add the day count of each row's day. An undated row takes the one that explains its fee."""
    counts = pl.Series([terms.day_count for terms in rules.terms])
    if counts.n_unique() == 1:
        return rows.with_columns(day_count=pl.lit(counts[0], pl.Int64))

    def in_force(day: pl.Expr) -> pl.Expr:
        starts = pl.lit(pl.Series(rules.starts))
        return pl.lit(counts).gather(starts.search_sorted(day.fill_null(rules.starts[-1]), side="right") - 1)

    due = c.value_date
    earliest = pl.coalesce(c.business_date, pl.max_horizontal(due, pl.lit(period and period.first, pl.Date)))
    latest = in_force(pl.coalesce(c.business_date, pl.lit(period and period.last, pl.Date)))
    rows = rows.with_columns(day_count=in_force(earliest))
    if "rate_e7" not in rows.columns:
        return rows
    bp_days = bps_days(c.rate_e7, c.day_count)
    fits = (c.printed == c.rate_e7) & (fee_for(c.proceeds_cents, bp_days, c.day_count) == c.fee_cents.abs())
    rows = with_printed_rate(rows, bp_days, "printed")
    return rows.with_columns(day_count=pl.when(fits).then(c.day_count).otherwise(latest)).drop("printed")
