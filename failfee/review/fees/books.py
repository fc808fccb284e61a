"""Turning the lines of a firm's books into fee rows, in which a debit is negative."""

import re

import polars as pl

from failfee.domain.errors import InputRefused, Problem
from failfee.read import Table

c = pl.col

_CUID = "^[A-Za-z0-9]{4}$"
_FEEDS: dict[str, str | None] = {
    **{name: name for name in ("business_date", "ledger", "currency", "other_cuid", "isin", "value_date")},
    **dict.fromkeys(("submitter", "submitter_internal_account", "acceptor_internal_account")),
    "posting_date": "business_date",
    "counterparty": "other_cuid",
    "cusip": "isin",
    "proceeds": "proceeds_cents",
    "fee_rate_bps": "rate_e7",
    "days": "rate_e7",
}
"""The column of ROWS through which each column of books is compared, or None if it never is."""


def book_rows(table: Table, lines: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, str | None]]:
    """Return the lines with the columns of ROWS that books can give.

    Also return each header that may go uncompared, with the column of ROWS that it fed, if it fed any.
    """
    places = table.header.places
    two_columns = {"debit", "credit"} <= places.keys() or "fee" not in places
    lines = lines.with_columns(
        transaction_id=pl.coalesce("transaction_id", "reference"),
        dr_cr=pl.coalesce("dr_cr", pl.when(c.role.is_in(["DR", "CR"])).then(c.role)),
        role=pl.when(c.role.is_in(["S", "B"])).then(c.role),
        business_date=c.business_date if "business_date" in places else c.posting_date,
        other_cuid=c.other_cuid.fill_null(_cuid(lines["counterparty"])),
        isin=pl.coalesce("isin", "cusip"),
        proceeds_cents=c.proceeds_cents.abs(),
        currency=c.currency.fill_null(pl.lit(_currency_in_header(table), pl.String)),
    )
    if two_columns:
        debit, credit = (_mostly_positive(c(name)).fill_null(0) for name in ("debit_cents", "credit_cents"))
        lines = lines.with_columns(fee_cents=credit - debit)
    else:
        lines = lines.with_columns(fee_cents=_signed_by_side(_signed_by_entry(c.fee_cents)))
    # A heading within the books names no trade and has no amount.
    lines = lines.filter(c.transaction_id.is_not_null() | (c.fee_cents != 0))
    _refuse_blanks(table.name, lines)
    fed = _FEEDS | dict.fromkeys(("fee", "dr_cr") if two_columns else ("debit", "credit"))
    if "business_date" in places:
        fed["posting_date"] = None
    headers = {_header(table, column): fed[column] for column in places if column in fed}
    return lines, dict.fromkeys(table.header.ignored) | headers


def _currency_in_header(table: Table) -> str | None:
    """Return the currency of a header such as `Fee (USD)`."""
    headers = " ".join(
        _header(table, name) for name in ("fee", "debit", "credit") if name in table.header.places
    )
    named = set(re.findall("(?<![A-Z])(CAD|USD)(?![A-Z])", headers.upper()))
    return named.pop() if len(named) == 1 else None


def _cuid(counterparties: pl.Series) -> pl.Expr:
    """Return the counterparties that are written as CUIDs. A firm's name cannot be compared."""
    written = counterparties.drop_nulls()
    if 2 * written.str.contains(_CUID).sum() <= len(written):
        return pl.lit(None, pl.String)
    return pl.when(c.counterparty.str.contains("^[A-Za-z0-9]+$")).then(c.counterparty.str.to_uppercase())


def _mostly_positive(cents: pl.Expr) -> pl.Expr:
    """Drop the minus signs of a column that mostly has them. An odd sign out is then a reversal."""
    return pl.when(cents.sign().sum() < 0).then(-cents).otherwise(cents)


def _signed_by_entry(cents: pl.Expr) -> pl.Expr:
    size = _mostly_positive(cents).over("dr_cr")
    return pl.when(c.dr_cr == "DR").then(-size).when(c.dr_cr == "CR").then(size).otherwise(cents)


def _signed_by_side(cents: pl.Expr) -> pl.Expr:
    """Debit the seller, in books that write both sides' fees as positive amounts."""
    plain = c.dr_cr.is_null()
    sellers, buyers = (c.fee_cents.filter(plain, c.role == role).sign().sum() for role in "SB")
    return pl.when((sellers > 0) & (buyers >= 0) & plain & (c.role == "S")).then(-cents).otherwise(cents)


def _refuse_blanks(file: str, lines: pl.DataFrame) -> None:
    blanks = {
        "transaction_id": (c.transaction_id.is_null(), "is blank; name the trade, or remove the line"),
        "fee": (c.fee_cents.is_null(), "is blank; fill it in, with 0 if there is no fee"),
        "dr_cr": (
            c.dr_cr.is_null() & c.dr_cr.is_not_null().any() & c.role.is_null() & (c.fee_cents != 0),
            "is blank, so the fee has no sign; write Dr or Cr",
        ),
    }
    problems = [
        Problem.about(file, message, line=line, column=column)
        for column, (blank, message) in blanks.items()
        for line in lines.filter(blank)["line"]
    ]
    if problems:
        raise InputRefused(problems)


def _header(table: Table, column: str) -> str:
    return table.header.names[table.header.places[column][0]]
