"""The text of a number that a workbook or a Parquet file holds as a float."""

from decimal import Decimal
from math import isfinite

import polars as pl

from failfee.read.values.amounts import Fixed
from failfee.read.values.cell_type import CellType

_SURE_DIGITS = 15
_NOISE_PLACES = 4
"""Arithmetic leaves noise, as in 467.31000000238, at least this far below the last real decimal."""


def float_text(number: float, wanted: CellType | None, *, shift: int = 0) -> str:
    """Return the number as it was typed, without a float's noise, times 10 to the power of `shift`."""
    if not isfinite(number) or abs(number) >= 10**_SURE_DIGITS:
        return f"{number:.5E}"  # digits are lost by now, and this form is refused in IDs and amounts
    exact = Decimal(f"{number:.{_SURE_DIGITS}g}").scaleb(shift)
    if not isinstance(wanted, Fixed):
        return f"{exact:f}"
    whole, _, fraction = f"{exact:.{wanted.places + _NOISE_PLACES}f}".partition(".")
    fraction = fraction.rstrip("0")
    # With a fourth decimal, 1.234 cannot be taken for thousands.
    return f"{whole}.{fraction}{'0' * (len(fraction) == 3)}" if fraction else whole


def float_texts(numbers: pl.Series, wanted: CellType | None) -> pl.Series:
    """Apply `float_text` to a column. Only the numbers with over two decimals need it one by one."""
    text = numbers.cast(pl.String).str.strip_suffix(".0")
    noisy = text.filter(~text.str.contains(r"^-?[0-9]{1,13}(?:\.[0-9]{1,2})?$")).unique()
    return text.replace(noisy, pl.Series([float_text(float(n), wanted) for n in noisy], dtype=pl.String))
