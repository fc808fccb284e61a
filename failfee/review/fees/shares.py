"""Splitting whole cents so that the shares add up."""

import polars as pl

from failfee.domain.schemas import summed

c = pl.col


def shared_out(rows: pl.DataFrame, cents: str, weight: str, group: str, into: str) -> pl.DataFrame:
    """Add the column `into`: each row's share of its group's `cents`, in proportion to `weight`.

    Odd cents go to the largest remainders, and to the earlier row in a tie.
    A debit splits exactly as the same credit would.
    """
    size, total = c(cents).abs().cast(pl.Int128), summed(c(weight)).over(group).clip(lower_bound=1)
    parts = rows.with_columns(_total=total).with_columns(
        _whole=size * c(weight) // c._total, _rest=size * c(weight) % c._total
    )
    odd = size - c._whole.sum().over(group)
    favoured = (c._total - c._rest).rank("ordinal").over(group) <= odd
    share = (c._whole + favoured.cast(pl.Int128)) * c(cents).sign()
    return parts.with_columns(share.cast(pl.Int64).alias(into)).drop("_total", "_whole", "_rest")
