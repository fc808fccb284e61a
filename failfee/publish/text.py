"""Frames as CSV bytes: the conventions that every file we write follows."""

from collections.abc import Iterable
from io import BytesIO

import polars as pl


def guarded(text: pl.Expr) -> pl.Expr:
    """A user's text, with an apostrophe in front if a spreadsheet would take it for a formula.

    Text that already has apostrophes in that place gains one too, so the reader can always take one off.
    """
    return pl.when(text.str.contains(r"^'*[=+\-@\t\r]")).then("'" + text).otherwise(text).name.keep()


def plain_amount(cents: pl.Expr) -> pl.Expr:
    """`-1467.31`, from whole cents."""
    return (cents.cast(pl.Decimal(38, 0)).cast(pl.Decimal(38, 2)) / 100).cast(pl.Decimal(38, 2))


def pretty_amount(cents: pl.Expr) -> pl.Expr:
    """`-$1,467.31`, from whole cents."""
    whole = (cents.abs() // 100).cast(pl.String)
    grouped = whole.str.reverse().str.replace_all(r"(\d{3})\B", "${1},").str.reverse()
    sign = pl.when(cents < 0).then(pl.lit("-$")).otherwise(pl.lit("$"))
    return pl.concat_str(sign, grouped, pl.lit("."), (cents.abs() % 100).cast(pl.String).str.zfill(2))


def csv_bytes(frame: pl.DataFrame, *, header: bool = True) -> bytes:
    """RFC 4180 in UTF-8. Every column is written as it is: see `plain_csv`."""
    buffer = BytesIO()
    frame.write_csv(buffer, line_terminator="\r\n", include_header=header)
    return buffer.getvalue()


def plain_frame(frame: pl.DataFrame, *, verbatim: Iterable[str] = ()) -> pl.DataFrame:
    """A frame ready for a plain file.

    `x_cents` becomes `x` with 2 decimals, booleans become Y and N, and empty text becomes blank.
    Text is guarded, except in the `verbatim` columns, which hold numbers that we formatted ourselves.
    """
    verbatim = set(verbatim)
    columns = []
    for name, dtype in frame.schema.items():
        column = pl.col(name)
        if name.endswith("_cents"):
            column = plain_amount(column).alias(name.removesuffix("_cents"))
        elif dtype == pl.Boolean:
            column = pl.when(column).then(pl.lit("Y")).when(~column).then(pl.lit("N")).alias(name)
        elif dtype == pl.String and name not in verbatim:
            column = pl.when(column != "").then(guarded(column)).alias(name)
        columns.append(column)
    return frame.select(columns)


def plain_csv(frame: pl.DataFrame, *, verbatim: Iterable[str] = ()) -> bytes:
    """A plain file: see `plain_frame`."""
    return csv_bytes(plain_frame(frame, verbatim=verbatim))
