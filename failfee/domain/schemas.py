"""The frames that pass between the stages. Amounts are Int64 cents, and instants are in UTC."""

import polars as pl

INSTANT = pl.Datetime("us", "UTC")

TRADES = pl.Schema(
    {
        "business_date": pl.Date(),
        "transaction_id": pl.String(),
        "isin": pl.String(),
        "seller_cuid": pl.String(),
        "buyer_cuid": pl.String(),
        "par_cents": pl.Int64(),
        "net_amount_cents": pl.Int64(),
        "status": pl.String(),
        "trade_date": pl.Date(),
        "value_date": pl.Date(),
        "settled_at": INSTANT,
        "settled_par_cents": pl.Int64(),
        "currency": pl.String(),
        "delivery": pl.String(),
        "mode": pl.String(),
        "ccp": pl.String(),
        "fail_reason": pl.String(),
        "submitter": pl.String(),
        "seller_release": pl.String(),
        "buyer_release": pl.String(),
        "entered_at": INSTANT,
        "trade_type": pl.String(),
        "seller_account": pl.String(),
        "buyer_account": pl.String(),
        "repo_tag": pl.String(),
        "submitter_internal_account": pl.String(),
        "acceptor_internal_account": pl.String(),
        "line": pl.Int64(),
    }
)
"""A checked extract, defaults filled in and other blanks null.

For speed, the reader may hand over a column of fixed codes as Enum, and others that repeat as Categorical.
"""

POSITIONS = pl.Schema(
    {
        "business_date": pl.Date(),
        "cuid": pl.String(),
        "isin": pl.String(),
        "par_cents": pl.Int64(),
        "line": pl.Int64(),
    }
)

FAILS = pl.Schema(
    {
        "business_date": pl.Date(),
        "transaction_id": pl.String(),
        "isin": pl.String(),
        "seller_cuid": pl.String(),
        "buyer_cuid": pl.String(),
        "seller_ledger": pl.String(),
        "buyer_ledger": pl.String(),
        "clearing": pl.String(),
        "product": pl.String(),
        "currency": pl.String(),
        "trade_date": pl.Date(),
        "value_date": pl.Date(),
        "status": pl.String(),
        "submitter": pl.String(),
        "trade_type": pl.String(),
        "seller_account": pl.String(),
        "buyer_account": pl.String(),
        "submitter_internal_account": pl.String(),
        "acceptor_internal_account": pl.String(),
        "outcome": pl.String(),
        "settled_late": pl.Boolean(),  # delivered after its deadline, so not expected the next day
        "par_cents": pl.Int64(),
        "net_amount_cents": pl.Int64(),
        "failed_par_cents": pl.Int64(),
        "position_cents": pl.Int64(),  # the seller's position; null unless positions decided the row
        "position_left_cents": pl.Int64(),  # what was left of it when this row's turn came
        "charged_par_cents": pl.Int64(),
        "proceeds_cents": pl.Int64(),
        "fee_rate_bps": pl.Int64(),
        "days": pl.Int64(),
        "day_count": pl.Int64(),
        "exchanged": pl.Boolean(),
        "fee_cents": pl.Int64(),  # what is billed, so 0 when waived
        "waived": pl.Boolean(),
        "waived_fee_cents": pl.Int64(),
        "file": pl.String(),
        "line": pl.Int64(),
    }
)
"""Every fail of a day, priced, in the order of `transaction_id`."""

EXCEPTIONS = pl.Schema(
    {
        "business_date": pl.Date(),
        "control": pl.String(),
        "transaction_id": pl.String(),
        "isin": pl.String(),
        "seller_cuid": pl.String(),
        "buyer_cuid": pl.String(),
        "par_cents": pl.Int64(),
        "detail": pl.String(),
    }
)
"""What the controls noticed on a day. None of it changes a fee."""


def with_columns_of(schema: pl.Schema, stored: pl.DataFrame) -> pl.DataFrame:
    """Return stored rows with null in each column that the schema has gained since they were stored."""
    gained = [name for name in schema if name not in stored.columns]
    if not gained:
        return stored
    return stored.with_columns(pl.lit(None, schema[name]).alias(name) for name in gained).select(
        schema.names()
    )


def total(amounts: pl.Series) -> int:
    """Return the sum of a column of cents, taken in 128 bits because Int64 sums wrap without a word."""
    return int(amounts.cast(pl.Int128).sum())


def summed(cents: pl.Expr) -> pl.Expr:
    """Return `total` as an expression."""
    return cents.cast(pl.Int128).sum()
