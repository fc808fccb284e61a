"""How much of the fees paid on a day and an ISIN is owed by those who failed to deliver it to us (§4.2)."""

import polars as pl

from failfee.domain.money import divide_half_up
from failfee.domain.schemas import summed
from failfee.review.fees.shares import shared_out

c = pl.col

DAY = ["business_date", "isin"]


def claim_lines(incoming: pl.DataFrame, paid: pl.DataFrame, *, whole_tranche: bool) -> pl.DataFrame:
    """A row for each failed delivery to us and each fee that it caused, with `claim_cents`.

    `incoming` has a row for each delivery and day, with `par_cents`. `paid` has a row for each fee, with a
    positive `paid_cents` and its `charged_par_cents`. Each fee's claimable part is fixed first, at no more
    than the fee, and only then divided among the deliveries: so nothing can be claimed twice.
    """
    short = incoming.group_by(DAY).agg(short_cents=summed(c.par_cents))
    fees = (
        paid.join(short, on=DAY)
        .sort(*DAY, -c.charged_par_cents, "transaction_id")
        .with_row_index("fee")
        .with_columns(
            pool=c.fee.min().over(*DAY, "currency"), failed_cents=summed(c.charged_par_cents).over(DAY)
        )
    )
    if whole_tranche:
        # A shortfall explains only as many tranches as make it up. The largest go first, as in CDSX.
        ahead = (c.charged_par_cents.cast(pl.Int128).cum_sum() - c.charged_par_cents).over(DAY)
        fees = fees.with_columns(
            claimable_cents=pl.when(ahead < c.short_cents).then(c.paid_cents).otherwise(0)
        )
    else:
        explained = pl.min_horizontal("short_cents", "failed_cents")
        pooled = divide_half_up(summed(c.paid_cents).over("pool") * explained, c.failed_cents)
        fees = shared_out(
            fees.with_columns(pool_cents=pooled), "pool_cents", "paid_cents", "pool", "claimable_cents"
        )
    lines = (
        fees.filter(c.claimable_cents > 0)
        .join(incoming, on=DAY)
        .sort("fee", "counterparty", "reference", "line")
    )
    return shared_out(lines, "claimable_cents", "par_cents", "fee", "claim_cents").filter(c.claim_cents > 0)
