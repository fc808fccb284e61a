"""Exact fractions, as cents and as decimals to show."""

from decimal import Decimal
from fractions import Fraction

from failfee.domain.money import dollars, round_half_up

MOST_PLACES = 12


def whole_cents(cents: Fraction) -> int:
    """Round to whole cents, half up."""
    return int(round_half_up(cents, 0))


def in_dollars(record: object, *names: str) -> dict[str, Decimal]:
    """Return each named amount `x` in dollars, from the record's `x_cents`."""
    return {name: dollars(getattr(record, f"{name}_cents")) for name in names}


def shown(value: Fraction | None, places: int) -> Decimal | None:
    """Return a value with at least so many decimals, and more where it has them."""
    if value is None:
        return None
    while (value * 10**places).denominator != 1 and places < MOST_PLACES:
        places += 1
    return round_half_up(value, places)
