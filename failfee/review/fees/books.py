"""Turning the lines of a firm's books into fee rows, in which a debit is negative."""

from collections.abc import Collection

import polars as pl

from failfee.domain.errors import InputRefused, Problem
from failfee.read import Table

c = pl.col

_CUID = "^[A-Za-z0-9]{4}$"


def book_rows(table: Table, lines: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """Return the lines with the columns of ROWS that books can give, and the headers that were not used."""
    places = table.header.places
    two_columns = {"debit", "credit"} <= places.keys() or "fee" not in places
    unused = ["fee", "dr_cr"] if two_columns else ["debit", "credit"]
    if "business_date" in places:
        unused.append("posting_date")
    lines = lines.with_columns(
        transaction_id=pl.coalesce("transaction_id", "reference"),
        dr_cr=pl.coalesce("dr_cr", pl.when(c.role.is_in(["DR", "CR"])).then(c.role)),
        role=pl.when(c.role.is_in(["S", "B"])).then(c.role),
        business_date=c.business_date if "business_date" in places else c.posting_date,
        other_cuid=c.other_cuid.fill_null(_cuid(lines["counterparty"])),
        proceeds_cents=c.proceeds_cents.abs(),
    )
    if two_columns:
        debit, credit = (_mostly_positive(c(name)).fill_null(0) for name in ("debit_cents", "credit_cents"))
        lines = lines.with_columns(fee_cents=credit - debit)
    else:
        lines = lines.with_columns(fee_cents=_signed_by_side(_signed_by_entry(c.fee_cents)))
    _refuse_blanks(table.name, lines)
    if "counterparty" in places and lines.height and lines["other_cuid"].null_count() == lines.height:
        unused.append("counterparty")
    return lines, [*table.header.ignored, *_headers(table, unused)]


def _cuid(counterparties: pl.Series) -> pl.Expr:
    """A counterparty is compared only if it is written as a CUID. A firm's name cannot be."""
    written = counterparties.drop_nulls()
    if 2 * written.str.contains(_CUID).sum() <= len(written):
        return pl.lit(None, pl.String)
    return pl.when(c.counterparty.str.contains("^[A-Za-z0-9]+$")).then(c.counterparty.str.to_uppercase())


def _mostly_positive(cents: pl.Expr) -> pl.Expr:
    """Some ledgers print every debit, or every credit, with a minus sign. An odd one out is a reversal."""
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


def _headers(table: Table, columns: Collection[str]) -> list[str]:
    header = table.header
    return [header.names[header.places[column][0]] for column in columns if column in header.places]
