"""A basis trade's prices (6379d), its order rules (6380b and 6380c) and its review (6381)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from functools import cache

import holidays

from failfee.domain.clock import TORONTO, instant

SAME_DAY_CORRECTIONS_END = time(17)
THRESHOLD_CONTRACTS = 100
DELAY_SECONDS = 5
REVIEW_WINDOW, EXTENDED_REVIEW_WINDOW = timedelta(minutes=15), timedelta(hours=1)


@dataclass(frozen=True)
class BasisTrade:
    """One trade at a basis to its underlying's close."""

    trade_id: str
    underlying: str
    product: str
    """INDEX or SHARE."""
    executed_at: datetime
    basis: Fraction
    contracts: int
    order: str = "REGULAR"
    """REGULAR, PREARRANGED or COMMITTED."""
    delay_seconds: Fraction | None = None
    bid: Fraction | None = None
    ask: Fraction | None = None
    tick: Fraction | None = None
    strategy: bool = False
    hidden_volume: bool = False
    calculation_time: time = time(16)
    acceptable_price: Fraction | None = None
    """The outright future's acceptable market price. It is given when the trade is under review."""
    acceptable_basis: Fraction | None = None
    opens_at: time = time(9, 30)
    closes_at: time | None = None
    """The end of trading, if that is before the calculation time."""
    last_trading_day: date | None = None
    review_requested_at: datetime | None = None
    """When a participant asked for a review. The Bourse can start one itself at any time."""
    review_extended: bool = False
    line: int | None = None

    @property
    def day(self) -> date:
        return self.executed_at.astimezone(TORONTO).date()

    @property
    def in_trading_hours(self) -> bool:
        closes_at = min(self.closes_at or time.max, self.calculation_time)
        return self.opens_at <= self.executed_at.astimezone(TORONTO).time() <= closes_at

    @property
    def review_requested_late(self) -> bool:
        """Whether the request came after the window of 6381b."""
        window = EXTENDED_REVIEW_WINDOW if self.review_extended else REVIEW_WINDOW
        return self.review_requested_at is not None and self.review_requested_at > self.executed_at + window


@dataclass(frozen=True)
class Quote:
    """A price of an underlying for one trading day, and when the TSX published it."""

    underlying: str
    date: date
    price: Fraction
    published_at: datetime
    line: int | None = None


@dataclass(frozen=True)
class Review:
    """The no-review range of the basis, and the basis that stands."""

    low: Fraction
    high: Fraction
    basis: Fraction


@dataclass(frozen=True)
class Pricing:
    """A trade's futures prices, from execution to the last correction."""

    intermediate: Fraction | None
    at_calculation: Fraction
    final: Fraction
    source: str
    """close, previous_close, corrected_same_day or corrected_later."""
    final_on: date
    review: Review | None


class NoPrice(Exception):
    """The quotes lack a price that the trade needs."""


def price_trade(trade: BasisTrade, quotes: Sequence[Quote]) -> Pricing:
    """Price a trade from the quotes of its underlying, which are in order of publication."""
    calculation = instant(trade.day, trade.calculation_time)
    at_trade, close = (_latest(quotes, trade.day, moment) for moment in (trade.executed_at, calculation))
    if close is None:
        raise NoPrice(
            f"no price by {trade.calculation_time:%H:%M} on {trade.day}, nor for the trading day before"
        )
    review = _review(trade, at_trade)
    basis = review.basis if review else trade.basis
    final, source, final_on = close, "close" if close.date == trade.day else "previous_close", trade.day
    for quote in quotes:
        # The previous close is corrected only for as long as the trade relies on it.
        if quote.published_at > calculation and quote.date in (trade.day, final.date):
            if quote.price != final.price:
                final_on = _adjustment_day(quote.published_at)
                source = "corrected_same_day" if final_on == trade.day else "corrected_later"
            final = quote
    intermediate = at_trade.price + trade.basis if at_trade else None
    return Pricing(intermediate, close.price + basis, final.price + basis, source, final_on, review)


def _latest(quotes: Sequence[Quote], day: date, moment: datetime) -> Quote | None:
    for wanted in (day, _trading_day_from(day, -1)):
        for quote in reversed(quotes):
            if quote.date == wanted and quote.published_at <= moment:
                return quote
    return None


def _adjustment_day(published_at: datetime) -> date:
    local = published_at.astimezone(TORONTO)
    in_time = is_trading_day(local.date()) and local.time() < SAME_DAY_CORRECTIONS_END
    return local.date() if in_time else _trading_day_from(local.date(), 1)


@cache
def is_trading_day(day: date) -> bool:
    """Return whether the TSX is open. It is on some days when the bond market is shut."""
    return day.weekday() < 5 and day not in holidays.financial_holidays("XTSE", years=day.year)


def _trading_day_from(day: date, step: int) -> date:
    day += timedelta(step)
    return day if is_trading_day(day) else _trading_day_from(day, step)


def no_review_increment(product: str, acceptable_price: Fraction) -> Fraction:
    """Return how far the no-review range reaches on either side (6381g)."""
    one_percent = acceptable_price / 100
    if product == "INDEX":
        return one_percent * Fraction(5, 100)
    if acceptable_price < 25:
        return Fraction(1, 2)
    return Fraction(1) if acceptable_price < 100 else one_percent


def _review(trade: BasisTrade, at_trade: Quote | None) -> Review | None:
    if trade.acceptable_price is None or trade.review_requested_late:
        return None
    if (centre := trade.acceptable_basis) is None:
        # The previous close stands in for the closing price only (6379d), not for the market at the trade.
        if at_trade is None or at_trade.date != trade.day:
            return None
        centre = trade.acceptable_price - at_trade.price
    increment = no_review_increment(trade.product, trade.acceptable_price)
    low, high = centre - increment, centre + increment
    return Review(low, high, min(max(trade.basis, low), high))


def required_delay_seconds(trade: BasisTrade) -> int:
    """Return the wait that is prescribed between the two orders of a prearranged trade."""
    return DELAY_SECONDS if trade.order != "REGULAR" and trade.contracts < THRESHOLD_CONTRACTS else 0


def breaches(trade: BasisTrade) -> list[str]:
    """Return the rules that were broken when the trade was entered."""
    arranged, committed = trade.order != "REGULAR", trade.order == "COMMITTED"
    delay, waited = required_delay_seconds(trade), trade.delay_seconds or 0
    # How far inside each side of the book the basis lies: 0 on the quote, and negative through it.
    sides = ((1, trade.bid), (-1, trade.ask))
    inside = [sign * (trade.basis - quote) for sign, quote in sides if quote is not None]
    # 6380c(3)(ii) sets the bid and ask as the condition for entering both orders with no delay between them.
    entered_at_once = arranged and not committed and not delay and not waited
    found = {
        "off_tick": bool(trade.tick and trade.basis % trade.tick),
        "hidden_volume": arranged and trade.hidden_volume,
        "delay_too_short": not committed and waited < delay,
        "committed_below_threshold": committed and trade.contracts < THRESHOLD_CONTRACTS,
        "committed_strategy": committed and trade.strategy,
        "not_inside_spread": committed and any(gap <= 0 for gap in inside),
        "outside_spread": entered_at_once and any(gap < 0 for gap in inside),
        "outside_trading_hours": not trade.in_trading_hours,
        "after_last_trading_day": trade.day > (trade.last_trading_day or date.max),
    }
    return [name for name, broken in found.items() if broken]
