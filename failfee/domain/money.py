"""Exact amounts. Money is a whole number of cents, and this module holds the only rounding."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import polars as pl

Whole = TypeVar("Whole", int, "pl.Expr")

BPS_IN_ONE = 10_000
MAX_CENTS = 10**15 - 1
"""Just under $10 trillion, so that the product of two amounts fits in 128 bits."""


def divide_half_up(numerator: Whole, denominator: "Whole | int") -> Whole:
    """Divide a whole number of 0 or more by a positive one, rounding half up.

    A polars numerator must be Int128 already, because Int64 products wrap without a word.
    """
    return (numerator * 2 + denominator) // (denominator * 2)


def round_half_up(value: Fraction, places: int) -> Decimal:
    """Round to a number of decimals, halves away from zero."""
    units = divide_half_up(abs(value.numerator) * 10**places, value.denominator)
    return Decimal(f"{-units if value < 0 else units}E-{places}")


def dollars(cents: int) -> Decimal:
    """Cents as the Decimal that the API hands out."""
    return Decimal(f"{cents}E-2")


def bps_to_pct(bps: int) -> Decimal:
    """Basis points as a percentage with two decimals."""
    return Decimal(f"{bps}E-2")


def plain(cents: int) -> str:
    """`-1467.31`: the form of plain files and JSON."""
    whole, part = divmod(abs(cents), 100)
    return f"{'-' if cents < 0 else ''}{whole}.{part:02}"


def pretty(cents: int) -> str:
    """`-$1,467.31`: the form of the CDS layouts and of messages."""
    return f"{'-' if cents < 0 else ''}${dollars(abs(cents)):,f}"


def by_currency(amounts: Mapping[str, Decimal]) -> str:
    """`$1,467.31 CAD, $20.00 USD`."""
    listed = (f"{pretty(int(amount * 100))} {currency}" for currency, amount in sorted(amounts.items()))
    return ", ".join(listed) or pretty(0)


def percent(rate: Fraction | None) -> str | None:
    """A share of one, 0 or more, as a percentage to 4 decimals."""
    if rate is None:
        return None
    whole, decimals = divmod(divide_half_up(rate.numerator * 10**6, rate.denominator), 10**4)
    return f"{whole}.{decimals:04}"
