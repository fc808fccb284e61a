"""Checking the subtotals of a month-end file against its own rows."""

import polars as pl

from failfee.domain.schemas import summed
from failfee.publish.text import pretty_amount as money
from failfee.review.breaks.model import found, joined
from failfee.review.fees.rows import Fees

c = pl.col

GROUP = ("ledger", "other_cuid", "currency")


def subtotal_breaks(fees: Fees) -> pl.DataFrame:
    """Find the wrong subtotals. Their differences, added to the rows, give what the file bills.

    `their_fee_cents` is the subtotal as printed, and `our_fee_cents` the sum of its rows.
    """
    if fees.kind != "month_end":
        return joined([])
    sums = fees.rows.group_by(GROUP).agg(
        our_fee_cents=summed(c.fee_cents), last_line=c.line.max(), unread=c.fee_cents.has_nulls()
    )
    # An amount or a counterparty that could not be read is reported as that, and not again here.
    illegible = pl.Series([problem.line for problem in fees.problems], dtype=pl.Int64).implode()
    printed = fees.subtotals.filter(
        c.other_cuid.is_not_null(), c.subtotal_cents.is_not_null() | c.line.is_in(illegible)
    ).rename({"subtotal_cents": "their_fee_cents"})
    # A file that names no currency in a subtotal means the one that the counterparty's rows are in.
    only = sums.filter(pl.len().over(GROUP[:2]) == 1).select(*GROUP[:2], only=c.currency)
    groups = (
        printed.join(only, on=GROUP[:2], how="left", nulls_equal=True, maintain_order="left")
        .with_columns(c.currency.fill_null(c.only).fill_null("CAD"))
        .with_columns(first_line=c.line.min().over(GROUP))
        .join(sums, on=GROUP, how="full", coalesce=True, nulls_equal=True)
        .with_columns(c.our_fee_cents.fill_null(0), file=pl.lit(fees.name), counterparty=c.other_cuid)
    )
    whose = pl.format(
        "{} in {}", c.other_cuid.fill_null("no counterparty"), c.currency.fill_null("no currency")
    )
    absent = groups.filter(c.line.is_null()).with_columns(line=c.last_line)
    legible = groups.drop_nulls("their_fee_cents").filter(~c.unread.fill_null(False))
    again = c.line != c.first_line
    wrong = pl.format(
        "the subtotal for {} is {}, and its rows add up to {}",
        whose,
        money(c.their_fee_cents),
        money(c.our_fee_cents),
    )
    return joined(
        [
            found(absent, "subtotal", pl.format("no subtotal follows the rows for {}", whose)),
            found(
                legible.filter(again),
                "subtotal",
                pl.format("a second subtotal for {}; the first is on line {}", whose, c.first_line),
                c.their_fee_cents,
            ),
            found(
                legible.filter(~again, c.their_fee_cents != c.our_fee_cents),
                "subtotal",
                wrong,
                c.their_fee_cents - c.our_fee_cents,
            ),
        ]
    )
