"""Figures follow circular 054-18, whose example is a basis of 3.7 on the S&P/TSX 60."""

from dataclasses import replace
from datetime import date, time
from fractions import Fraction as F

import pytest

from failfee.domain.clock import instant
from failfee.market.btc.rules import BasisTrade, NoPrice, Quote, breaches, no_review_increment, price_trade

THURSDAY, FRIDAY, TUESDAY = date(2018, 8, 30), date(2018, 8, 31), date(2018, 9, 4)  # Monday is Labour Day
TRADE = BasisTrade("T", "TX60", "INDEX", instant(FRIDAY, time(11)), F("3.7"), 100)


def quote(price, at, day=FRIDAY, published_on=None):
    return Quote("TX60", day, F(price), instant(published_on or day, time.fromisoformat(at)))


DAY = [quote("880", "16:00", THURSDAY), quote("889.71", "11:00"), quote("888.56", "16:00")]


def test_prices_of_the_circulars_example():
    pricing = price_trade(TRADE, DAY)
    assert (pricing.intermediate, pricing.final, pricing.source) == (F("893.41"), F("892.26"), "close")


def test_basis_may_be_negative():
    assert price_trade(replace(TRADE, basis=F("-3.7")), DAY).final == F("884.86")


def test_previous_close_is_used_when_the_day_has_no_price():
    pricing = price_trade(TRADE, DAY[:1])
    assert (pricing.final, pricing.source) == (F("883.7"), "previous_close")


def test_older_close_is_never_used():
    with pytest.raises(NoPrice):
        price_trade(replace(TRADE, executed_at=instant(TUESDAY, time(11))), DAY[:1])


@pytest.mark.parametrize(
    ("correction", "source", "adjusted_on"),
    [
        (quote("888.60", "16:59:59"), "corrected_same_day", FRIDAY),
        (quote("888.60", "17:00"), "corrected_later", TUESDAY),
        (quote("888.60", "09:00", published_on=TUESDAY), "corrected_later", TUESDAY),
    ],
)
def test_corrected_close_counts_that_day_before_five_and_else_the_next(correction, source, adjusted_on):
    pricing = price_trade(TRADE, [*DAY, correction, quote("900", "16:00", TUESDAY)])
    assert (pricing.at_calculation, pricing.final) == (F("892.26"), F("892.30"))
    assert (pricing.source, pricing.final_on) == (source, adjusted_on)


@pytest.mark.parametrize(
    ("order", "contracts", "more", "expected"),
    [
        ("REGULAR", 1, {"hidden_volume": True}, []),
        ("REGULAR", 1, {"tick": F("0.25")}, ["off_tick"]),
        ("REGULAR", 1, {"tick": F("0.05")}, []),
        ("PREARRANGED", 100, {}, []),
        ("PREARRANGED", 99, {"delay_seconds": F(5)}, []),
        ("PREARRANGED", 99, {"delay_seconds": F("4.9")}, ["delay_too_short"]),
        ("PREARRANGED", 100, {"hidden_volume": True}, ["hidden_volume"]),
        ("PREARRANGED", 100, {"bid": F("3.7"), "ask": F("3.8")}, []),
        ("PREARRANGED", 100, {"bid": F("3.5"), "ask": F("3.6")}, ["outside_spread"]),
        ("PREARRANGED", 100, {"bid": F("3.5"), "ask": F("3.6"), "delay_seconds": F(5)}, []),
        ("REGULAR", 1, {"executed_at": instant(FRIDAY, time(9, 30))}, []),
        ("REGULAR", 1, {"executed_at": instant(FRIDAY, time(9, 29))}, ["outside_trading_hours"]),
        ("REGULAR", 1, {"executed_at": instant(FRIDAY, time(16, 1))}, ["outside_trading_hours"]),
        ("REGULAR", 1, {"closes_at": time(10, 59)}, ["outside_trading_hours"]),
        ("REGULAR", 1, {"last_trading_day": THURSDAY}, ["after_last_trading_day"]),
        ("COMMITTED", 100, {"bid": F("3.6"), "ask": F("3.8")}, []),
        ("COMMITTED", 100, {"bid": F("3.7"), "ask": F("3.8")}, ["not_inside_spread"]),
        ("COMMITTED", 99, {}, ["committed_below_threshold"]),
        ("COMMITTED", 100, {"strategy": True}, ["committed_strategy"]),
    ],
)
def test_order_rules(order, contracts, more, expected):
    assert breaches(replace(TRADE, order=order, contracts=contracts, **more)) == expected


@pytest.mark.parametrize(
    ("product", "price", "increment"),
    [
        ("INDEX", "900", "0.45"),
        ("SHARE", "24.99", "0.5"),
        ("SHARE", "25", "1"),
        ("SHARE", "99.99", "1"),
        ("SHARE", "150", "1.5"),
    ],
)
def test_no_review_increment(product, price, increment):
    assert no_review_increment(product, F(price)) == F(increment)


@pytest.mark.parametrize(("acceptable", "stands"), [("3", "3.45"), ("3.25", "3.7"), ("5", "4.55")])
def test_basis_outside_the_range_is_moved_to_its_limit(acceptable, stands):
    pricing = price_trade(replace(TRADE, acceptable_price=F(900), acceptable_basis=F(acceptable)), DAY)
    assert (pricing.review.basis, pricing.final) == (F(stands), F("888.56") + F(stands))


def test_acceptable_basis_defaults_to_the_acceptable_price_less_the_underlying():
    review = price_trade(replace(TRADE, acceptable_price=F(890)), DAY).review
    assert (review.low, review.high) == (F("0.29") - F("0.445"), F("0.29") + F("0.445"))


def test_review_never_takes_yesterdays_close_for_the_price_at_the_trade():
    pricing = price_trade(replace(TRADE, acceptable_price=F("893.41")), [DAY[0], DAY[2]])
    assert (pricing.review, pricing.final) == (None, F("892.26"))


@pytest.mark.parametrize(
    ("asked", "extended", "basis"),
    [("11:15", False, "3.45"), ("11:15:01", False, "3.7"), ("12:00", True, "3.45"), ("12:01", True, "3.7")],
)
def test_review_must_be_asked_for_within_15_minutes_or_an_hour_if_extended(asked, extended, basis):
    asked_at = instant(FRIDAY, time.fromisoformat(asked))
    trade = replace(TRADE, acceptable_price=F(900), acceptable_basis=F(3), review_requested_at=asked_at)
    assert price_trade(replace(trade, review_extended=extended), DAY).final == F("888.56") + F(basis)
