"""Exact fractions, as cents and as decimals to show."""

from decimal import Decimal
from fractions import Fraction

from failfee.domain.money import round_half_up

MOST_PLACES = 12


def whole_cents(cents: Fraction) -> int:
    """Rounded half up."""
    return int(round_half_up(cents, 0))


def shown(value: Fraction | None, places: int) -> Decimal | None:
    """With at least so many decimals, and more where the value has them."""
    if value is None:
        return None
    while (value * 10**places).denominator != 1 and places < MOST_PLACES:
        places += 1
    return round_half_up(value, places)
