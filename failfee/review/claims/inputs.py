"""What a claim is worked out from: the deliveries that we did not receive, and the fees that we paid."""

from pathlib import Path

import polars as pl

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.log import Warnings
from failfee.domain.settings import ReadSettings
from failfee.read import read_table
from failfee.read.layouts.clients import INCOMING, PARS
from failfee.read.sources.files import PathLike
from failfee.review.claims.claimable import DAY, DELIVERY
from failfee.review.fees.rows import first_few
from failfee.review.received.bill import IS_FEE, Bill

c = pl.col

_ODD_RATIO = 20
"""Even a long strip's par is not this many times its proceeds."""


def read_deliveries(path: Path, settings: ReadSettings) -> pl.DataFrame:
    """Read the failed deliveries, and add `last`, the last day on which each was failing."""
    rows = read_table(path, INCOMING, settings)
    rows = rows.with_columns(last=(c.delivered_on - pl.duration(days=1)).fill_null(c.business_date))
    punctual = "is not after the date it was due, so nothing failed"
    problems = [
        Problem.about(path, punctual, line=line, column="delivered_on", value=str(day))
        for line, day in rows.filter(c.last < c.business_date).select("line", "delivered_on").iter_rows()
    ]
    # Counted twice, a delivery would double its share.
    ordered = rows.sort("business_date", "line")
    again = ordered.filter(c.business_date <= c.last.cum_max().shift().over("isin", *DELIVERY))
    message = (
        "repeats a delivery for the same day; remove it or, if it is another, give each its own reference"
    )
    problems += [Problem.about(path, message, line=line) for line in again["line"]]
    if problems:
        raise InputRefused(sorted(problems, key=lambda problem: problem.line or 0))
    return rows


def failing_days(deliveries: pl.DataFrame, paid: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each delivery and each day on which it was failing and its ISIN cost us a fee."""
    days = deliveries.rename({"business_date": "first"}).join(paid.select(DAY).unique(), on="isin")
    return days.filter(c.business_date.is_between("first", "last"))


def fees_paid(
    bill: Bill, deliveries: pl.DataFrame, par: PathLike | None, settings: ReadSettings, warnings: Warnings
) -> pl.DataFrame:
    """Return the fees charged to us on the days and ISINs of the failed deliveries, with each one's par."""
    debits = bill.entries.filter(IS_FEE, c.fee_cents < 0)
    if (vague := debits.filter(c.business_date.is_null() | c.isin.is_null())).height:
        message = (
            "does not give each fee's date and ISIN; give the daily files, each with its date in its name"
        )
        raise InputRefused(Problem.about(file, message) for file in vague["file"].unique().sort())
    debits = debits.join(failing_days(deliveries, debits), on=DAY, how="semi", maintain_order="left")
    again = debits.filter(~pl.struct("business_date", "transaction_id").is_first_distinct())
    _refuse(again, "is charged twice on one day, and a fee is claimed only once; have the file corrected")
    if bill.files:
        debits = _with_par(_as_adjusted(debits, bill.entries), par, settings)
        _warn_of_odd_pars(debits, warnings)
    columns = (*DAY, "transaction_id", "currency", "charged_par_cents", "exchanged")
    return debits.select(*columns, paid_cents=-c.fee_cents)


def _as_adjusted(debits: pl.DataFrame, entries: pl.DataFrame) -> pl.DataFrame:
    """Apply the adjustments that were given with the files, so that a refunded fee is not claimed."""
    key = [*DAY, "transaction_id", "currency"]
    changes = entries.filter(~IS_FEE, c.role == "S").group_by(key).agg(change_cents=c.fee_cents.sum())
    debits = debits.join(changes, on=key, how="left", maintain_order="left")
    return debits.with_columns(c.fee_cents + c.change_cents.fill_null(0)).filter(c.fee_cents < 0)


def _with_par(debits: pl.DataFrame, path: PathLike | None, settings: ReadSettings) -> pl.DataFrame:
    """Add each fee's par, which a CDS file lacks. A dated row of the table comes before an undated one."""
    table = read_table(path, PARS, settings) if path else PARS.schema.to_frame()
    table = table.filter(c.par_cents > 0)
    dated = table.select("transaction_id", "business_date", that_day=c.par_cents)
    always = table.filter(c.business_date.is_null()).select("transaction_id", always=c.par_cents)
    debits = (
        debits.join(dated, on=["transaction_id", "business_date"], how="left", maintain_order="left")
        .join(always, on="transaction_id", how="left", maintain_order="left")
        .with_columns(charged_par_cents=pl.coalesce("that_day", "always"))
    )
    remedy = f"add it to {path}" if path else "give --par, a table of transaction_id and par"
    unknown = debits.filter(c.charged_par_cents.is_null())
    _refuse(unknown, f"its par is needed, and a fee file does not give it; {remedy}")
    return debits


def _warn_of_odd_pars(debits: pl.DataFrame, warnings: Warnings) -> None:
    """Warn of a par that may be in thousands or millions, which would make a claim of the whole fee."""
    par, proceeds = c.charged_par_cents, c.proceeds_cents
    odd = debits.filter((par * _ODD_RATIO < proceeds) | (proceeds * _ODD_RATIO < par))
    if trades := odd["transaction_id"].unique(maintain_order=True).to_list():
        warnings.add(f"the par given for {first_few(trades)} is far from the proceeds; give par in dollars")


def _refuse(fees: pl.DataFrame, message: str) -> None:
    if fees.height:
        raise InputRefused(
            Problem.about(file, message, line=line, column="Transaction ID", value=trade)
            for file, line, trade in fees.select("file", "line", "transaction_id").iter_rows()
        )
