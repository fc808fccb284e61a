"""Breaks that a later month's adjustments have put right."""

import polars as pl

from failfee.domain.schemas import summed

c = pl.col


def mended(breaks: pl.DataFrame, adjusted: pl.DataFrame) -> pl.DataFrame:
    """Give the kind `adjusted_later` to the breaks of each trade, or of each day, that adjustments cancel."""
    if breaks.is_empty() or adjusted.is_empty():
        return breaks
    # A fee that only we had has no ID of CDS's until the adjustment that charges it gives one.
    clues = ("business_date", "isin", "role", "counterparty", "difference_cents")
    added = adjusted.select(
        *clues[:3], counterparty="other_cuid", difference_cents=-c.adjustment_cents, cds_id="transaction_id"
    )
    turn = pl.int_range(pl.len()).over(clues)
    breaks = breaks.with_columns(turn=turn).join(
        added.with_columns(turn=turn), on=[*clues, "turn"], how="left"
    )
    breaks = breaks.with_columns(c.transaction_id.fill_null(c.cds_id)).drop("turn", "cds_id")
    trade = ["ledger", "transaction_id", "currency"]
    for keys in (trade, [*trade, "business_date"]):
        sums = adjusted.group_by(keys).agg(adjustment=summed(c.adjustment_cents))
        cancelled = (summed(c.difference_cents).over(keys) + c.adjustment == 0) & (c.difference_cents != 0)
        kind = pl.when(cancelled).then(pl.lit("adjusted_later")).otherwise(c.kind)
        breaks = breaks.join(sums, on=keys, how="left").with_columns(kind=kind).drop("adjustment")
    return breaks
