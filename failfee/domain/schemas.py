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

For speed, the reader may hand over any text column but `transaction_id` as Enum or Categorical.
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
