"""The fee rate and the fee (§3.1)."""

from decimal import Decimal, InvalidOperation
from fractions import Fraction

from failfee.domain.errors import WrongUsage
from failfee.domain.money import BPS_IN_ONE, MAX_CENTS, Whole, divide_half_up, dollars, round_half_up
from failfee.rules.terms import Terms


def fee_rate_bps(terms: Terms, target_bps: int, *, dynamic: bool) -> int:
    """Return the floor or, while dynamic, the total incentive less the target rate if that is more."""
    return max(terms.total_incentive_bps - target_bps, terms.floor_bps) if dynamic else terms.floor_bps


def fee_cents(proceeds_cents: Whole, bps_days: "Whole | int", day_count: "Whole | int") -> Whole:
    """Return the fee. `bps_days` is the rate times the days. A polars column of proceeds must be Int128."""
    return divide_half_up(proceeds_cents * bps_days, BPS_IN_ONE * day_count)


def printed_rate(bps_days: int, day_count: int) -> Decimal:
    """Return the 7-decimal rate of the CDS layouts. It is for display: no fee is computed from it."""
    return round_half_up(Fraction(bps_days, BPS_IN_ONE * day_count), 7)


def fee(
    proceeds: Decimal | int | str,
    days: int,
    *,
    target_pct: Decimal | int | str | None = None,
    dynamic: bool = False,
) -> Decimal:
    """Return one fee under the default rules: at the floor or, with `dynamic`, as `target_pct` gives."""
    proceeds_cents = hundredths("proceeds", proceeds, "49800000.00")
    if proceeds_cents < 0:
        raise WrongUsage(f"proceeds {proceeds} cannot be negative")
    if not isinstance(days, int) or not 0 <= days <= 36_500:
        raise WrongUsage(f"days {days} must be a whole number from 0 to 36500")
    return dollars(fee_cents(proceeds_cents, quoted_rate_bps(target_pct, dynamic) * days, Terms().day_count))


def quoted_rate_bps(target_pct: Decimal | int | str | None, dynamic: bool) -> int:
    """Return the annual rate that `fee` applies."""
    if dynamic and target_pct is None:
        raise WrongUsage("the dynamic fee depends on the target rate: give it too, as in --target-pct 0.25")
    target_bps = 0 if target_pct is None else hundredths("target rate", target_pct, "0.25")
    return fee_rate_bps(Terms(), target_bps, dynamic=dynamic)


def hundredths(name: str, given: Decimal | int | str, example: str) -> int:
    """Return an argument of at most 2 decimals, as a whole number of hundredths."""
    wrong = WrongUsage(f"{name} {given!r} is not a plain number of at most 2 decimals, such as {example}")
    if not isinstance(given, Decimal | int | str):
        raise wrong
    try:
        number = Decimal(given)
    except InvalidOperation:
        raise wrong from None
    if not number.is_finite() or abs(number.adjusted()) > 20:
        raise wrong
    scaled = Fraction(number) * 100
    if scaled.denominator != 1 or abs(scaled) > MAX_CENTS:
        raise wrong
    return int(scaled)
