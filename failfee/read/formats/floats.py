"""The text of a number that a workbook or a Parquet file holds as a float."""

from decimal import Decimal
from math import isfinite

from failfee.read.values.amounts import Fixed
from failfee.read.values.cell_type import CellType

_SURE_DIGITS = 15
_NOISE_PLACES = 4
"""Arithmetic leaves noise, as in 467.31000000238, at least this far below the last real decimal."""


def float_text(number: float, wanted: CellType | None, *, shift: int = 0) -> str:
    """The number as it was typed, without a float's noise, times 10 to the power of `shift`."""
    if not isfinite(number) or abs(number) >= 10**_SURE_DIGITS:
        return f"{number:.5E}"  # digits are lost by now, and this form is refused in IDs and amounts
    exact = Decimal(f"{number:.{_SURE_DIGITS}g}").scaleb(shift)
    if not isinstance(wanted, Fixed):
        return f"{exact:f}"
    whole, _, fraction = f"{exact:.{wanted.places + _NOISE_PLACES}f}".partition(".")
    fraction = fraction.rstrip("0")
    # With a fourth decimal, 1.234 cannot be taken for thousands.
    return f"{whole}.{fraction}{'0' * (len(fraction) == 3)}" if fraction else whole
