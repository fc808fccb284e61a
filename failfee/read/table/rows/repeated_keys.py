"""Rows that share a key: the same row twice is taken once, and two different ones are a conflict."""

import polars as pl

from failfee.read.layouts.columns import Kind

c = pl.col


def without_repeats(rows: pl.DataFrame, kind: Kind) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the first row of each key, and the conflicts as `Problems.add_frame` takes them."""
    key = [kind.column(name).field for name in kind.key]
    distinct = rows.filter(pl.struct(pl.exclude("line")).is_first_distinct())
    first = distinct.select(pl.struct(key).is_first_distinct()).to_series()
    message = (
        f"conflicting duplicate: line {{}} has the same {', '.join(kind.key)} but other values; keep one"
    )
    conflicts = distinct.select(
        "line",
        column=pl.lit(kind.key[-1]),
        value=c(key[-1]).cast(pl.String),
        message=pl.format(message, c.line.first().over(key)),
        business_date=c.business_date if "business_date" in rows.columns else pl.lit(None, pl.Date),
    )
    return distinct.filter(first), conflicts.filter(~first)
