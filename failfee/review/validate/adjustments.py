"""Checking the adjustments that a month's bill carries for earlier months."""

from collections.abc import Iterator

import polars as pl

from failfee.publish.text import pretty_amount as money
from failfee.read import valid_isins
from failfee.review.breaks.model import found
from failfee.rules.calendar import YEARS, Calendar

c = pl.col

_FEE = ("business_date", "ledger", "transaction_id", "role", "other_cuid", "isin", "currency", "exchanged")


def adjustment_breaks(rows: pl.DataFrame, calendar: Calendar) -> Iterator[pl.DataFrame]:
    """Find what is wrong with one file's rows, which have the shape ADJUSTED."""
    days = rows["business_date"].drop_nulls().unique()
    closed = [day for day in days if day.year in YEARS and not calendar.is_business_day(day)]
    rows = rows.with_columns(
        counterparty=c.other_cuid,
        their_fee_cents=c.adjustment_cents,
        our_fee_cents=c.corrected_fee_cents - c.billed_fee_cents,
        sound=valid_isins(rows["isin"]),
        first=c.line.min().over(*_FEE, "adjustment_cents"),
    )
    message = pl.format(
        "the adjustment is {}, but the fee goes from {} to {}",
        *map(money, (c.adjustment_cents, c.billed_fee_cents, c.corrected_fee_cents)),
    )
    slip = c.adjustment_cents - c.our_fee_cents
    yield found(rows.filter(slip != 0), "adjustment", message, slip)
    repeated = rows.filter(c.line != c.first, c.transaction_id.is_not_null())
    yield found(repeated, "duplicate", pl.format("repeats line {}", c.first), c.adjustment_cents)
    way = pl.when(c.role == "S").then(-1).when(c.role == "B").then(1)
    checks = (
        (
            "sign",
            (c.billed_fee_cents * way < 0) | (c.corrected_fee_cents * way < 0),
            pl.format(
                "a fee has the wrong sign for role {}: a seller is debited, and a buyer credited", c.role
            ),
        ),
        (
            "isin",
            c.isin.is_not_null() & ~c.sound,
            pl.format("{} is no ISIN: its length or its check digit is wrong", c.isin),
        ),
        (
            "date",
            c.business_date.is_in(pl.Series(closed, dtype=pl.Date).implode()),
            pl.format("{} is not a business day", c.business_date),
        ),
        (
            "date",
            c.business_date.dt.strftime("%Y-%m") >= c.month,
            pl.format(
                "it corrects {}, but the bill for {} can correct only earlier months",
                c.business_date,
                c.month,
            ),
        ),
    )
    for kind, broken, text in checks:
        yield found(rows.filter(broken), kind, text)
