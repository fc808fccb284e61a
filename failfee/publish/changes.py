"""What differs, trade by trade, between two statements of the same days."""

import polars as pl

c = pl.col

PARTIES = ("seller_cuid", "seller_ledger", "buyer_cuid", "buyer_ledger")
KEY = ("business_date", "transaction_id", "isin", *PARTIES, "currency", "exchanged")
"""A fee that moves to another party, currency or stage is taken back whole and charged anew."""


def changes(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """Return every fail whose outcome or fee differs. An outcome is null where the trade was no fail."""

    def stated(fails: pl.DataFrame, when: str) -> pl.DataFrame:
        outcome = pl.when(c.waived).then(pl.lit("waived")).otherwise(c.outcome)
        return fails.select(*KEY, outcome.alias(f"outcome_{when}"), c.fee_cents.alias(f"fee_{when}_cents"))

    return (
        stated(before, "before")
        .join(stated(after, "after"), on=KEY, how="full", coalesce=True)
        .select(
            *KEY, "outcome_before", "outcome_after", c("fee_before_cents", "fee_after_cents").fill_null(0)
        )
        .with_columns(difference_cents=c.fee_after_cents - c.fee_before_cents)
        .filter((c.difference_cents != 0) | c.outcome_before.ne_missing(c.outcome_after))
        .sort(KEY)
    )


def adjustments(billed: pl.DataFrame, corrected: pl.DataFrame) -> pl.DataFrame:
    """Return the changes that move money. A positive adjustment is more for the seller to pay the buyer."""
    return (
        changes(billed, corrected)
        .filter(c.difference_cents != 0)
        .rename(
            {
                "fee_before_cents": "billed_fee_cents",
                "fee_after_cents": "corrected_fee_cents",
                "difference_cents": "adjustment_cents",
            }
        )
    )
