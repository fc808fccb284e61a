"""The two CDS layouts of Appendix 1. No column may be added to them."""

from collections.abc import Iterable, Sequence
from itertools import islice

import polars as pl

from failfee.domain.participants import Participants
from failfee.price.fails import IS_BILLED
from failfee.price.fee import printed_rate
from failfee.publish.netting import check_balance, gross, ledger_name, sides
from failfee.publish.text import csv_bytes, guarded, pretty_amount

c = pl.col

DAILY_ORDER = ("other_cuid", "transaction_id", "role")
MONTH_ORDER = ("other_cuid", "currency", "business_date", "transaction_id", "role")


def billed_sides(fails: pl.DataFrame) -> pl.DataFrame:
    """Return the unformatted rows of the CDS files: each side of each charged fail that is not waived."""
    rows = sides(fails.filter(IS_BILLED), "fee_cents").with_columns(
        account=pl.when(c.role == "S").then(c.seller_account).otherwise(c.buyer_account),
        status=c.status.replace("S", "C"),
    )
    check_balance(rows, "fee_cents")
    return rows


def daily_files(billed: pl.DataFrame, participants: Participants) -> dict[str, bytes]:
    """Return each ledger's daily file."""
    return by_ledger(_layout(billed, participants), billed, DAILY_ORDER, participants.names)


def month_end_files(billed: pl.DataFrame, participants: Participants) -> dict[str, bytes]:
    """Return each ledger's month-end file, with a subtotal after each counterparty and currency."""
    totals = gross(billed, "ledger", "other_cuid", "currency")
    subtotals = totals.select(
        c.ledger.alias("Ledger"),
        guarded(ledger_name(participants)).alias("Name of Ledger"),
        c.other_cuid.alias("Other-CUID"),
        c.currency.alias("CUR"),
        pretty_amount(c.net_cents).alias("Month-end Fail Fee"),
    )
    rows = pl.concat([_layout(billed, participants), subtotals], how="diagonal")
    # A subtotal has no business date, so it sorts after the rows that it sums.
    keys = pl.concat([billed.select("ledger", *MONTH_ORDER), totals], how="diagonal")
    return by_ledger(rows, keys, MONTH_ORDER, participants.names)


def by_ledger(
    rows: pl.DataFrame, keys: pl.DataFrame, order: Sequence[str], listed: Iterable[str] = ()
) -> dict[str, bytes]:
    """Split rows into a CSV file for each ledger. A listed ledger without rows gets the header alone.

    `keys` has a row for each of `rows`, with its `ledger` and the columns to order it by.
    """
    ordered = keys.select(_sortable(keys[name]) for name in ("ledger", *order)).with_row_index()
    ordered = ordered.sort("ledger", *order, nulls_last=True)
    header = csv_bytes(rows.clear())
    records = iter(_records(rows[ordered["index"]]))
    files = dict.fromkeys(listed, header)
    for count, ledger in ordered["ledger"].rle().struct.unnest().iter_rows():
        files[ledger] = header + b"\r\n".join([*islice(records, count), b""])
    return files


def _sortable(key: pl.Series) -> pl.Series:
    """Turn a column of a few codes into an Enum, which sorts much quicker than text."""
    if key.dtype != pl.String or key.name == "transaction_id":
        return key
    return key.cast(pl.Enum(key.unique().drop_nulls().sort()))


def _records(rows: pl.DataFrame) -> list[bytes]:
    """Return each row as CSV. Writing all at once is much quicker than once for each ledger."""
    lines = csv_bytes(rows, header=False).split(b"\r\n")[:-1]
    if len(lines) == rows.height:
        return lines
    records = [lines[0]]
    for line in lines[1:]:  # some text holds a line end, and there a quote is still open
        if records[-1].count(b'"') % 2:
            records[-1] += b"\r\n" + line
        else:
            records.append(line)
    return records


def _layout(billed: pl.DataFrame, participants: Participants) -> pl.DataFrame:
    # One number stands for a rate, its days and its day count, of which a month has only a few.
    basis = c.fee_rate_bps * c.days * 1000 + c.day_count
    bases = billed.select(basis.unique()).to_series().to_list()
    rates = {key: f"{printed_rate(*divmod(key, 1000)):f}" for key in bases}
    columns = {
        "Ledger": c.ledger,
        "Name of Ledger": guarded(ledger_name(participants)),
        "Role": c.role,
        "Other-CUID": c.other_cuid,
        "Transaction ID": guarded(c.transaction_id),
        "ISIN": c.isin,
        "Trade Type": guarded(c.trade_type),
        "Account": guarded(c.account),
        "Net Amount": pretty_amount(c.proceeds_cents),
        "CUR": c.currency,
        "Status": c.status,
        "Trade Date": _compact(c.trade_date),
        "Value Date": _compact(c.value_date),
        "Fail Fee Rate": basis.replace_strict(rates, return_dtype=pl.String),
        "Fail Fee": pretty_amount(c.fee_cents),
        "SMTR INTL A/C": guarded(c.submitter_internal_account),
        "ACCPTR INTL A/C": guarded(c.acceptor_internal_account),
    }
    return billed.select(**columns)


def _compact(day: pl.Expr) -> pl.Expr:
    return day.dt.year() * 10_000 + day.dt.month().cast(pl.Int32) * 100 + day.dt.day()
