"""Received adjustments. Each belongs to the month whose bill carries it, and keeps its trade."""

import polars as pl

from failfee.domain.log import Warnings
from failfee.review.fees.rows import Period, counted
from failfee.review.received.terms import with_stage
from failfee.rules.file import Rules

c = pl.col

_TRADE = ("transaction_id", "role", "other_cuid", "isin")
_ACCOUNTS = ("submitter", "submitter_internal_account", "acceptor_internal_account")


def carried(
    adjusted: pl.DataFrame, wanted: Period | None, month: Period | None, rules: Rules, warnings: Warnings
) -> pl.DataFrame:
    """Keep the adjustments that the `wanted` months carry, or all of them if that is None.

    A file that does not say which month carries it is taken as that of `month`, unless it corrects a day
    of that month or a later one.
    """
    if month and not month.day:
        unstated = c.month.is_null() & (c.business_date < month.first).fill_null(True)
        for file in adjusted.filter(unstated)["file"].unique(maintain_order=True):
            warnings.add(f"{file} does not say which month carries it, so it is taken as that of {month}")
        adjusted = adjusted.with_columns(month=pl.when(unstated).then(pl.lit(str(month))).otherwise(c.month))
    if wanted:
        start = (c.month + "-01").str.to_date("%Y-%m-%d")
        belongs = start.is_between(*wanted).fill_null(month is None) & (wanted.day is None)
        others = adjusted.filter(~belongs).group_by("file", "month", maintain_order=True).len()
        for file, other, count in others.iter_rows():
            carrier = other or "a later month"
            warnings.add(
                f"left out of {wanted}: {counted(count, 'adjustment')} in {file}, carried by {carrier}"
            )
        adjusted = adjusted.filter(belongs)
    stated = adjusted.rename({"exchanged": "stated"}).with_columns(value_date=pl.lit(None, pl.Date))
    return with_stage(stated, None, rules).with_columns(exchanged=pl.coalesce("stated", "exchanged"))


def with_accounts(adjusted: pl.DataFrame, fees: pl.DataFrame) -> pl.DataFrame:
    """Give each adjustment the internal accounts of its trade, if the fee files show one set of them."""
    accounts = fees.select(*_TRADE, *_ACCOUNTS).unique()
    # A file that says which side submitted adds to one that does not.
    accounts = accounts.with_columns(c.submitter.max().over(*_TRADE, *_ACCOUNTS[1:])).unique()
    return adjusted.join(accounts.unique(_TRADE, keep="none"), on=_TRADE, how="left", maintain_order="left")
