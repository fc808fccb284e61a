"""Frames as CSV bytes: the conventions that every file we write follows."""

from collections.abc import Iterable
from functools import cache
from io import BytesIO

import polars as pl


def guarded(text: pl.Expr) -> pl.Expr:
    """Put an apostrophe in front of a user's text if a spreadsheet would take it for a formula.

    Text that already has apostrophes in that place gains one too, so the reader can always take one off.
    """
    return pl.when(text.str.contains(r"^'*[=+\-@\t\r]")).then("'" + text).otherwise(text).name.keep()


def plain_amount(cents: pl.Expr) -> pl.Expr:
    """Format whole cents as `-1467.31`."""
    return (cents.cast(pl.Decimal(38, 0)).cast(pl.Decimal(38, 2)) / 100).cast(pl.Decimal(38, 2))


def pretty_amount(cents: pl.Expr) -> pl.Expr:
    """Format whole cents as `-$1,467.31`."""
    return cents.map_batches(_pretty, return_dtype=pl.String, is_elementwise=True)


def _pretty(cents: pl.Series) -> pl.Series:
    """Look up each group of three digits, which is several times quicker than formatting the number."""
    groups, decimals, signs = map(pl.lit, _digits())
    size = pl.col("cents").abs()
    frame = cents.to_frame("cents")
    pieces = [decimals.gather((size % 100).cast(pl.UInt32))]
    digits = len(f"{frame.select(size.max()).item() or 0:03}")
    for unit in (100 * 1000**n for n in range(digits // 3)):
        later, absent = size // unit >= 1000, (size < unit) & (unit > 100)
        place = (
            (size // unit % 1000).cast(pl.UInt32)
            + later.cast(pl.UInt32) * 1000
            + absent.cast(pl.UInt32) * 2000
        )
        pieces.append(groups.gather(place))
    sign = signs.gather((pl.col("cents") < 0).cast(pl.UInt32))
    return frame.select(pl.concat_str(sign, *reversed(pieces))).to_series()


@cache
def _digits() -> tuple[pl.Series, pl.Series, pl.Series]:
    """Return the look-up tables of groups of digits (unpadded, padded, then none), decimals and signs."""
    groups = [*map(str, range(1000)), *(f",{n:03}" for n in range(1000)), ""]
    return pl.Series(groups), pl.Series([f".{n:02}" for n in range(100)]), pl.Series(["$", "-$"])


def csv_bytes(frame: pl.DataFrame, *, header: bool = True) -> bytes:
    """Write a frame as RFC 4180 in UTF-8, with every column as it is. `plain_csv` also formats them."""
    buffer = BytesIO()
    frame.write_csv(buffer, line_terminator="\r\n", include_header=header)
    return buffer.getvalue()


def plain_frame(frame: pl.DataFrame, *, verbatim: Iterable[str] = ()) -> pl.DataFrame:
    """Format a frame's columns for a file in one of our own layouts.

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
    """Write a frame in one of our own layouts, formatted by `plain_frame`."""
    return csv_bytes(plain_frame(frame, verbatim=verbatim))
