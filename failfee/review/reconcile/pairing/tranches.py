"""Trades that were delivered in parts, whose amounts the two sides may have split differently."""

import polars as pl

from failfee.domain.log import Warnings
from failfee.review.fees.rows import bps_days, fee_for, first_few

c = pl.col

_ALIKE = ("isin", "role", "other_cuid", "value_date")
_SHARE_CENTS = 2
"""How far apart two roundings of a pro rata share can be, after more than one partial delivery."""


def with_our_shares(
    theirs: pl.DataFrame, ours: pl.DataFrame, in_parts: pl.DataFrame, warnings: Warnings
) -> pl.DataFrame:
    """Give their rows our amount for the rest of a part-delivered trade, if only rounding differs."""
    shares = ours.join(in_parts, on="trade", how="semi").select("isin", "proceeds_cents", "reference")
    if shares.is_empty():
        return theirs
    near = (
        shares.rename({"proceeds_cents": "share"})
        .with_columns(proceeds_cents=pl.int_ranges(c.share - _SHARE_CENTS, c.share + _SHARE_CENTS + 1))
        .explode("proceeds_cents")
        .join(ours, on=["isin", "proceeds_cents"], how="anti")
        .join(theirs, on=["isin", "proceeds_cents"], how="semi")
        .sort("reference")
        .unique(["isin", "proceeds_cents"], keep="first", maintain_order=True)
    )
    if near.height:
        names = first_few(near["reference"].unique(maintain_order=True))
        warnings.add(
            f"after a partial delivery, their amount is a cent or two from ours, which is accepted: {names}"
        )
    rows = theirs.join(
        near.drop("reference"), on=["isin", "proceeds_cents"], how="left", maintain_order="left"
    )
    return rows.with_columns(proceeds_cents=pl.coalesce("share", "proceeds_cents")).drop("share")


def split_into_tranches(theirs: pl.DataFrame, ours: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """Split each such trade's rows into their tranches, and price those one by one, as CDS does.

    A trade is split only if it is the one trade of ours, among those alike, whose amount they lack, and
    their unclaimed trades add up to it. Return the rows, and the trades that were split.
    """
    amount = (*_ALIKE, "proceeds_cents")
    unknown = ours.filter(~c.known, c.rate_e7.is_not_null())
    trades = unknown.group_by("trade", *_ALIKE).agg(c.proceeds_cents.max())
    whole = trades.join(theirs, on=amount, how="anti").filter(pl.len().over(_ALIKE) == 1)
    if whole.is_empty():
        return ours, whole["trade"]
    # A tranche that fails for longer is still outstanding when the others have been delivered.
    tranches = (
        theirs.join(whole, on=_ALIKE, how="semi")
        .filter(~c.transaction_id.is_in(ours.filter(c.known)["transaction_id"].implode()))
        .group_by("transaction_id", *_ALIKE)
        .agg(c.proceeds_cents.max(), days=pl.len())
        .sort("days", "transaction_id", descending=[True, False])
        .join(trades.group_by(amount).len("claimed"), on=amount, how="left", maintain_order="left")
        .filter(pl.int_range(pl.len()).over(amount) >= c.claimed.fill_null(0))
        .join(whole.rename({"proceeds_cents": "whole_cents"}), on=_ALIKE, maintain_order="left")
        .with_columns(
            number=pl.int_range(1, pl.len() + 1).over("trade"),
            so_far=c.proceeds_cents.cum_sum().over("trade"),
        )
        .filter(((pl.len() > 1) & _adds_up(c.so_far.max(), c.whole_cents, pl.len())).over("trade"))
    )
    is_split = c.trade.is_in(tranches["trade"].implode())
    days = ours.with_row_index("row").filter(is_split)
    outstanding = (
        days.join(tranches.select("trade", "so_far", count="number"), on="trade")
        .filter(_adds_up(c.so_far, c.proceeds_cents, c.count))
        .group_by("row")
        .agg(c.count.first())
    )
    parts = (
        days.join(outstanding, on="row", how="left", maintain_order="left")
        .join(tranches.select("trade", "number", part_id="transaction_id", part="proceeds_cents"), on="trade")
        .filter(c.number <= c.count.fill_null(1))
        .with_columns(proceeds_cents=pl.when(c.count.is_null()).then(c.proceeds_cents).otherwise(c.part))
        .sort("row", "number")
    )
    fee = fee_for(c.proceeds_cents, bps_days(c.rate_e7, c.day_count), c.day_count).cast(pl.Int64)
    parts = parts.with_columns(transaction_id=c.part_id, known=True, fee_cents=fee * c.fee_cents.sign())
    return pl.concat([ours.filter(~is_split), parts.select(ours.columns)]), tranches["trade"].unique()


def _adds_up(parts_cents: pl.Expr, whole_cents: pl.Expr, count: pl.Expr) -> pl.Expr:
    """Tell whether the parts make the whole. Each is rounded, so their sum may be a few cents out."""
    return (parts_cents - whole_cents).abs() < count
