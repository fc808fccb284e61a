"""Prices of treasury bills and bonds from their yields, per 100 of par (Standard Terms, section 6)."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date
from decimal import Context, Decimal
from fractions import Fraction

from failfee.domain.errors import WrongUsage
from failfee.domain.money import round_half_up

BILL_PLACES, BOND_PLACES = 5, 3
DAYS_IN_YEAR = 365
LONGEST_BILL_DAYS = 366
YEARS = range(1900, 2201)
_ROOTS = Context(prec=60)


def price_from_yield(
    settle: date,
    maturity: date,
    yield_pct: Fraction,
    coupon_pct: Fraction | None = None,
    first_issue: date | None = None,
    first_coupon: date | None = None,
    *,
    money_market: bool = False,
) -> tuple[Decimal, Decimal]:
    """Return the clean price of a bill or a bond, and the interest paid at settlement."""
    # Lists of securities give a bill a coupon of 0. Beyond a bill's term, that can only be a strip.
    if coupon_pct is None or (coupon_pct == 0 and (maturity - settle).days <= LONGEST_BILL_DAYS):
        if first_coupon:
            raise WrongUsage("--first-coupon is for a bond: give --coupon-pct too")
        if (maturity - settle).days > LONGEST_BILL_DAYS:
            raise WrongUsage(
                f"{maturity} is over a year away, too far for a bill;"
                " give the bond's --coupon-pct, or 0 for a strip"
            )
        price, accrued = bill_price(settle, maturity, yield_pct), Fraction(0)
    else:
        bond = Bond(maturity, coupon_pct, first_issue, first_coupon)
        price, accrued = (
            bond.price(settle, yield_pct, money_market=money_market),
            bond.accrued_interest(settle),
        )
    return price, round_half_up(accrued, 8)


def bill_price(settle: date, maturity: date, yield_pct: Fraction) -> Decimal:
    """Price a bill with simple interest on actual days over 365, in leap years too."""
    _check_dates(settle, maturity)
    return round_half_up(100 / _simple_growth(yield_pct, (maturity - settle).days), BILL_PLACES)


@dataclass(frozen=True)
class Bond:
    """A bond that pays half its coupon every six months, counted back from maturity."""

    maturity: date
    coupon_pct: Fraction
    first_issue: date | None = None
    """When interest starts. Without it, every coupon is taken to be a full one."""
    first_coupon: date | None = None
    """Needed only for a long first coupon, which passes over a coupon date."""

    def price(self, settle: date, yield_pct: Fraction, *, money_market: bool = False) -> Decimal:
        """Return the clean price. With `money_market` the yield is simple, as in a bond's last period."""
        self._check(settle)
        start, left = self._accrual_start(settle), self._coupons_left(settle)
        payment = self.coupon_pct / 2
        next_payment = payment * (self._periods_left(start) - (left - 1))
        if money_market:
            if left > 1:
                raise WrongUsage("a money-market yield applies only once a single coupon is left")
            dirty = (100 + next_payment) / _simple_growth(yield_pct, (self.maturity - settle).days)
            return round_half_up(dirty - self.accrued_interest(settle), BOND_PLACES)

        growth = 1 + yield_pct / 200
        if growth <= 0:
            raise WrongUsage("a bond's yield must be above -200%")
        value = Fraction(100)
        for _ in range(left - 1):
            value = (value + payment) / growth
        dirty = (value + next_payment) / _power(growth, self._periods_left(settle) - (left - 1))
        # The price nets Actual/Actual interest, though the buyer pays Actual/365.
        accrued = payment * (self._periods_left(start) - self._periods_left(settle))
        return round_half_up(dirty - accrued, BOND_PLACES)

    def accrued_interest(self, settle: date) -> Fraction:
        """Return the interest paid at settlement: Actual/365, unrounded."""
        self._check(settle)
        start, left = self._accrual_start(settle), self._coupons_left(settle)
        days = (settle - start).days
        if start == self._coupon_date(left) and 2 * days > DAYS_IN_YEAR:
            # 183/365 of a year would be more than the whole coupon, so the market counts back from it.
            to_go = (self._coupon_date(left - 1) - settle).days
            return self.coupon_pct * (Fraction(1, 2) - Fraction(to_go, DAYS_IN_YEAR))
        return self.coupon_pct * days / DAYS_IN_YEAR

    def _coupon_date(self, periods_left: int) -> date:
        year, month = divmod(self.maturity.year * 12 + self.maturity.month - 1 - 6 * periods_left, 12)
        last = monthrange(year, month + 1)[1]
        at_month_end = self.maturity.day == monthrange(self.maturity.year, self.maturity.month)[1]
        return date(year, month + 1, last if at_month_end else min(self.maturity.day, last))

    def _periods_begun(self, day: date) -> int:
        """Count the periods between maturity and the last coupon date on or before `day`."""
        periods = ((self.maturity.year - day.year) * 12 + self.maturity.month - day.month) // 6
        return periods if self._coupon_date(periods) <= day else periods + 1

    def _periods_left(self, day: date) -> Fraction:
        """Return the time to maturity in coupon periods, each day weighed by its period's length."""
        periods = self._periods_begun(day)
        start, end = self._coupon_date(periods), self._coupon_date(periods - 1)
        return periods - Fraction((day - start).days, (end - start).days)

    def _coupons_left(self, settle: date) -> int:
        if self.first_coupon and settle < self.first_coupon:
            return self._periods_begun(self.first_coupon) + 1
        return self._periods_begun(settle)

    def _accrual_start(self, settle: date) -> date:
        if self.first_issue and self.first_coupon and settle < self.first_coupon:
            return self.first_issue
        return max(self._coupon_date(self._periods_begun(settle)), self.first_issue or date.min)

    def _check(self, settle: date) -> None:
        _check_dates(settle, self.maturity)
        if self.coupon_pct < 0:
            raise WrongUsage("the coupon cannot be negative")
        if self.first_issue and self.first_issue > settle:
            raise WrongUsage(f"settlement on {settle} is before the first issue on {self.first_issue}")
        if self.first_coupon is None:
            return
        if self.first_issue is None:
            raise WrongUsage("a first coupon date needs the first issue date too")
        _check_dates(self.first_issue, self.maturity)
        periods = self._periods_begun(self.first_issue)
        choices = [self._coupon_date(n) for n in (periods - 1, periods - 2) if n >= 0]
        if self.first_coupon not in choices:
            raise WrongUsage(f"the first coupon must fall on {' or '.join(map(str, choices))}")


def _check_dates(settle: date, maturity: date) -> None:
    if settle.year not in YEARS or maturity.year not in YEARS:
        raise WrongUsage(f"dates must lie in the years {YEARS[0]} to {YEARS[-1]}")
    if settle >= maturity:
        raise WrongUsage(f"settlement on {settle} must come before maturity on {maturity}")


def _simple_growth(yield_pct: Fraction, days: int) -> Fraction:
    growth = 1 + yield_pct / 100 * days / DAYS_IN_YEAR
    if growth <= 0:
        raise WrongUsage("the yield is too far below zero to give a price")
    return growth


def _power(base: Fraction, exponent: Fraction) -> Fraction:
    """Raise to a power: exactly if the exponent is whole, and otherwise to 60 digits."""
    if exponent.denominator == 1:
        return base**exponent.numerator
    return Fraction(_ROOTS.power(*(_ROOTS.divide(x.numerator, x.denominator) for x in (base, exponent))))
