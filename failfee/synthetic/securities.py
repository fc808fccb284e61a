"""Real bonds of spring 2020, priced on a made-up curve that roughly follows that spring's yields."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import NamedTuple


class Bond(NamedTuple):
    """A bond that pays twice a year."""

    isin: str
    coupon_bps: int
    maturity: date
    share: int
    """Its weight in trading: benchmarks trade most."""
    issued: date = date.min
    """Given only for a bond that is newer than the market's first day."""


BONDS = (
    Bond("CA135087J546", 225, date(2024, 3, 1), 6),
    Bond("CA135087J967", 150, date(2024, 9, 1), 14),
    Bond("CA135087K528", 125, date(2025, 3, 1), 18),
    Bond("CA135087K940", 50, date(2025, 9, 1), 8, issued=date(2020, 4, 3)),
    Bond("CA135087F825", 100, date(2027, 6, 1), 6),
    Bond("CA135087VW17", 800, date(2027, 6, 1), 1),
    Bond("CA135087H235", 200, date(2028, 6, 1), 8),
    Bond("CA135087J397", 225, date(2029, 6, 1), 18),
    Bond("CA135087WL43", 575, date(2029, 6, 1), 2),
    Bond("CA135087K379", 125, date(2030, 6, 1), 11),
    Bond("CA135087XG49", 575, date(2033, 6, 1), 2),
    Bond("CA135087XW98", 500, date(2037, 6, 1), 2),
    Bond("CA135087YQ12", 400, date(2041, 6, 1), 2),
    Bond("CA135087ZS68", 350, date(2045, 12, 1), 2),
    Bond("CA135087D358", 275, date(2048, 12, 1), 5),
    Bond("CA135087H722", 200, date(2051, 12, 1), 5),
    Bond("CA135087C939", 275, date(2064, 12, 1), 1),
    # Canada Housing Trust: out of scope, though its issuer code is one character from one that is in.
    Bond("CA13509PFX65", 235, date(2027, 6, 15), 3),
)

_TERMS_DAYS = (5 * 365, 10 * 365, 30 * 365)
_YIELDS_BPS = {
    date(2020, 2, 26): (120, 120, 138),
    date(2020, 3, 9): (55, 55, 75),
    date(2020, 3, 18): (90, 100, 140),
    date(2020, 3, 31): (60, 70, 130),
    date(2020, 4, 30): (40, 55, 115),
}


def _on_line(x: int, points: Sequence[tuple[int, int]]) -> int:
    """Interpolate between points, and stay level beyond them."""
    for (x0, y0), (x1, y1) in pairwise(points):
        if x <= x1:
            return y0 + (y1 - y0) * max(x - x0, 0) // (x1 - x0)
    return points[-1][1]


def yield_bps(bond: Bond, day: date) -> int:
    term = (bond.maturity - day).days
    history = [
        (known.toordinal(), _on_line(term, list(zip(_TERMS_DAYS, curve, strict=True))))
        for known, curve in _YIELDS_BPS.items()
    ]
    return _on_line(day.toordinal(), history)


def _coupon_date(bond: Bond, periods_before_maturity: int) -> date:
    year, month = divmod(bond.maturity.year * 12 + bond.maturity.month - 1 - 6 * periods_before_maturity, 12)
    return date(year, month + 1, bond.maturity.day)


@cache
def dirty_price(bond: Bond, value_date: date, annual_yield_bps: int) -> Fraction:
    """Return what a dollar of par costs, accrued interest included."""
    coupons = 1
    while _coupon_date(bond, coupons) > value_date:
        coupons += 1
    last, coming = _coupon_date(bond, coupons), _coupon_date(bond, coupons - 1)
    coupon, rate = Fraction(bond.coupon_bps, 20_000), Fraction(annual_yield_bps, 20_000)
    discount = (1 + rate) ** (1 - coupons)
    at_coming_coupon = coupon + coupon * (1 - discount) / rate + discount
    price = at_coming_coupon / (1 + rate * Fraction((coming - value_date).days, (coming - last).days))
    return Fraction(round(price * 10**8), 10**8)
