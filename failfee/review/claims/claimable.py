"""How much of the fees paid on a day and an ISIN is owed by those who failed to deliver it to us (§4.2)."""

import polars as pl

from failfee.domain.money import divide_half_up
from failfee.domain.schemas import summed
from failfee.review.fees.shares import shared_out

c = pl.col

DAY = ["business_date", "isin"]
DELIVERY = [c.counterparty.str.to_lowercase(), c.reference.fill_null(c.par_cents.cast(pl.String))]
"""With its day and ISIN, this identifies a delivery. One that has no reference is known by its par."""
FEE = ["business_date", "transaction_id", "currency"]


def claim_lines(
    incoming: pl.DataFrame, paid: pl.DataFrame, earlier: pl.DataFrame, *, whole_tranche: bool
) -> pl.DataFrame:
    """Return a row for each failed delivery to us and each fee that it caused, with `claim_cents`.

    `incoming` has a row for each delivery and day, with `par_cents`. `paid` has a row for each fee, with a
    positive `paid_cents` and its `charged_par_cents`. `earlier` holds the lines of earlier claims.
    Each fee's claimable part is fixed first, for all the deliveries old and new, at no more than the fee.
    Only what earlier claims leave of it is divided among the new ones, so nothing is claimed twice.
    """
    old = earlier.filter(pl.struct(*DAY, *DELIVERY).is_first_distinct())
    failed = pl.concat([incoming.select(*DAY, "par_cents"), old.select(*DAY, "par_cents")])
    fees = (
        paid.join(failed.group_by(DAY).agg(short_cents=summed(c.par_cents)), on=DAY)
        .sort(*DAY, -c.charged_par_cents, "transaction_id")
        .with_row_index("fee")
    )
    claimed = earlier.group_by(FEE).agg(claimed_cents=c.claim_cents.sum())
    lines = (
        (_whole_tranches(fees) if whole_tranche else _pro_rata(fees))
        .join(claimed, on=FEE, how="left")
        .with_columns(c.claimable_cents - c.claimed_cents.fill_null(0))
        .filter(c.claimable_cents > 0)
        .join(incoming, on=DAY)
        .sort("fee", "counterparty", "reference", "line")
    )
    return shared_out(lines, "claimable_cents", "par_cents", "fee", "claim_cents").filter(c.claim_cents > 0)


def _whole_tranches(fees: pl.DataFrame) -> pl.DataFrame:
    """A shortfall explains only as many tranches as make it up. The largest go first, as in CDSX."""
    ahead = (c.charged_par_cents.cast(pl.Int128).cum_sum() - c.charged_par_cents).over(DAY)
    return fees.with_columns(claimable_cents=pl.when(ahead < c.short_cents).then(c.paid_cents).otherwise(0))


def _pro_rata(fees: pl.DataFrame) -> pl.DataFrame:
    """The fees of a day, an ISIN and a currency are pooled, so that their claim is rounded once."""
    fees = fees.with_columns(
        pool=c.fee.min().over(*DAY, "currency"), failed_cents=summed(c.charged_par_cents).over(DAY)
    )
    explained = pl.min_horizontal("short_cents", "failed_cents")
    pooled = divide_half_up(summed(c.paid_cents).over("pool") * explained, c.failed_cents)
    fees = fees.with_columns(pool_cents=pooled)
    return shared_out(fees, "pool_cents", "paid_cents", "pool", "claimable_cents")
