"""Splitting each fail into its two sides, and adding up what each ledger owes and is owed."""

import polars as pl

from failfee.domain.errors import InvariantBroken
from failfee.domain.participants import Participants
from failfee.domain.schemas import summed

c = pl.col


def sides(trades: pl.DataFrame, *signed: str) -> pl.DataFrame:
    """Return two rows for each trade. The `signed` amounts are negative in the seller's row.

    Adds `role`, `ledger`, `cuid` and `other_cuid`.
    """

    def side(role: str, own: str, other: str, sign: int) -> pl.DataFrame:
        return trades.with_columns(
            *(c(name) * sign for name in signed),
            role=pl.lit(role),
            ledger=c(f"{own}_ledger"),
            cuid=c(f"{own}_cuid"),
            other_cuid=c(f"{other}_cuid"),
        )

    return pl.concat([side("S", "seller", "buyer", -1), side("B", "buyer", "seller", 1)])


def ledger_name(participants: Participants) -> pl.Expr:
    """Return the name of the row's `ledger`, or null."""
    names = {ledger: name for ledger, name in participants.names.items() if name}
    return c.ledger.replace_strict(names, default=None, return_dtype=pl.String).alias("name")


def gross(billed_sides: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Add up what is receivable and what is payable, both positive, and their difference."""
    return (
        billed_sides.group_by(keys)
        .agg(
            receivable_cents=summed(c.fee_cents.clip(lower_bound=0)),
            payable_cents=summed((-c.fee_cents).clip(lower_bound=0)),
            net_cents=summed(c.fee_cents),
        )
        .sort(keys)
    )


def nets(
    billed_sides: pl.DataFrame, adjusted_sides: pl.DataFrame, participants: Participants
) -> pl.DataFrame:
    """Return the rows of a month's `net.csv`, by ledger and currency."""
    keys = ("ledger", "currency")
    fees = billed_sides.select(*keys, "exchanged", "fee_cents", adjustment_cents=pl.lit(0, pl.Int64))
    corrections = adjusted_sides.select(
        *keys, "exchanged", pl.lit(0, pl.Int64).alias("fee_cents"), c.adjustment_cents
    )
    entries = pl.concat([fees, corrections])
    amount = c.fee_cents + c.adjustment_cents
    rest = entries.group_by(keys).agg(
        adjustments_cents=summed(c.adjustment_cents),
        exchanged_cents=summed(amount * c.exchanged.cast(pl.Int64)),
    )
    net = (
        gross(entries, *keys)
        .join(rest, on=keys, maintain_order="left")
        .select(
            "ledger",
            ledger_name(participants),
            "currency",
            "receivable_cents",
            "payable_cents",
            "adjustments_cents",
            net_cents=c.receivable_cents - c.payable_cents + c.adjustments_cents,
            exchanged_cents=c.exchanged_cents,
        )
    )
    check_balance(net, "net_cents")
    check_balance(net, "exchanged_cents")
    return net


def check_balance(frame: pl.DataFrame, column: str) -> None:
    """Raise InvariantBroken unless every cent debited is credited, in each currency."""
    for currency, cents in frame.group_by("currency").agg(summed(c(column))).iter_rows():
        if cents:
            raise InvariantBroken(f"{currency} nets to {cents} cents, not to zero; nothing was published")
