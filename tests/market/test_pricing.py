"""auction_results.csv holds prices and yields that the Bank of Canada published for its auctions."""

import csv
import json
from datetime import date
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

from failfee.market.pricing import Bond, bill_price

RESULTS = list(csv.DictReader((Path(__file__).parent / "auction_results.csv").read_text().splitlines()))
day = date.fromisoformat


@pytest.mark.parametrize("row", RESULTS, ids=lambda row: f"{row['isin']}-{row['settle']}")
def test_price_equals_the_bank_of_canadas_to_the_last_digit(cli, row):
    names = ("settle", "maturity", "yield_pct", "coupon_pct", "first_issue")
    options = [f"--{name.replace('_', '-')}={row[name]}" for name in names if row[name]]
    assert json.loads(cli("market", "price", *options, "--json").stdout)["price"] == row["price"]


@pytest.mark.parametrize(
    ("yield_pct", "price"),
    [("0", "100.00000"), ("3.65", "96.46923"), ("-0.365", "100.36734")],  # 100/1.0366 and 100/0.99634
)
def test_bill_divides_by_365_in_a_leap_year(yield_pct, price):
    assert str(bill_price(day("2024-01-01"), day("2025-01-01"), Fraction(yield_pct))) == price


@pytest.mark.parametrize(
    ("settle", "maturity"),
    [
        ("2026-06-01", "2056-06-01"),
        ("2026-06-01", "2026-12-01"),
        ("2028-02-29", "2030-08-31"),
        ("2027-02-28", "2030-08-30"),
        ("2026-08-31", "2031-02-28"),
        ("2026-10-31", "2029-04-30"),
    ],
)
def test_on_a_coupon_date_a_bond_that_yields_its_coupon_is_at_par_with_no_interest(settle, maturity):
    bond = Bond(day(maturity), Fraction(9))
    assert (bond.price(day(settle), Fraction(9)), bond.accrued_interest(day(settle))) == (100, 0)


def test_at_zero_yield_the_price_is_the_coupons_not_yet_earned():
    # Half of a 182-day period, and then three whole ones, at 2 a period.
    assert Bond(day("2027-12-01"), Fraction(4)).price(day("2026-03-02"), Fraction(0)) == 107


def test_negative_yield_discounts_upwards():
    expected = round(Decimal("0.5") / Decimal("0.995") + Decimal("100.5") / Decimal("0.995") ** 2, 3)
    assert Bond(day("2027-06-01"), Fraction(1)).price(day("2026-06-01"), Fraction(-1)) == expected


@pytest.mark.parametrize(
    ("maturity", "price"),
    [("2027-06-01", "96.15385"), ("2028-06-01", "92.385")],  # 100 / 1.04, and 100 / 1.02 ** 4
)
def test_zero_coupon_is_a_bill_within_a_year_and_a_strip_beyond(cli, maturity, price):
    options = "--settle=2026-06-01", f"--maturity={maturity}", "--yield-pct=4", "--coupon-pct=0"
    assert cli("market", "price", *options).stdout == f"{price}\n"


def test_exact_half_rounds_up():
    assert str(Bond(day("2026-12-01"), Fraction("0.001")).price(day("2026-06-01"), Fraction(0))) == "100.001"


def test_long_first_coupon_is_paid_with_the_next_one():
    # Half a period before 1 June, at 21% a period: 3 is paid on 1 December, and 102 the June after.
    bond = Bond(day("2027-06-01"), Fraction(4), day("2026-03-02"), first_coupon=day("2026-12-01"))
    on_1_june = Decimal(3) / Decimal("1.21") + Decimal(102) / Decimal("1.21") ** 2
    assert bond.price(day("2026-03-02"), Fraction(42)) == round(on_1_june / Decimal("1.1"), 3)
    assert bond.price(day("2026-06-01"), Fraction(42)) == round(on_1_june - 1, 3)
    assert bond.accrued_interest(day("2026-11-30")) == Fraction(4 * 273, 365)
    assert bond.accrued_interest(day("2026-12-02")) == Fraction(4, 365)


def test_last_period_compounds_unless_the_yield_is_a_money_market_one():
    bond, settle = Bond(day("2026-06-01"), Fraction(4)), day("2026-03-02")
    assert bond.price(settle, Fraction(42)) == round(102 / Decimal("1.1") - 1, 3)
    simple = 102 / Decimal("1.0091") - Decimal(4 * 91) / 365
    assert bond.price(settle, Fraction("3.65"), money_market=True) == round(simple, 3)


@pytest.mark.parametrize(
    ("settle", "first_issue", "interest"),
    [
        ("2026-03-11", None, "0.1"),
        ("2026-03-11", "2026-03-09", "0.02"),
        ("2026-08-30", None, "1.82"),
        ("2026-08-31", None, "1.815"),  # day 183 of 184: the whole coupon, less a day
    ],
)
def test_interest_paid_is_actual_over_365_and_never_above_the_coupon(settle, first_issue, interest):
    bond = Bond(day("2031-03-01"), Fraction("3.65"), first_issue and day(first_issue))
    assert bond.accrued_interest(day(settle)) == Fraction(interest)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--yield-pct 3 --maturity 2026-01-30", "before maturity"),
        ("--yield-pct NaN", "not a number"),
        ("--yield-pct 1e999999", "not a number"),
        ("--yield-pct -900 --maturity 2026-12-01", "below zero"),
        ("--yield-pct -200 --coupon-pct 1", "-200%"),
        ("--yield-pct 3 --coupon-pct -1", "negative"),
        ("--yield-pct 3 --coupon-pct 1 --maturity 9999-12-31", "years"),
        ("--yield-pct 3 --coupon-pct 1 --first-issue 2026-02-02", "before the first issue"),
        ("--yield-pct 3 --coupon-pct 1 --first-coupon 2026-06-01", "first issue date"),
        ("--yield-pct 3 --coupon-pct 1 --first-issue 2026-01-30 --first-coupon 2026-06-02", "2026-12-01"),
        ("--yield-pct 3 --coupon-pct 1 --money-market", "single coupon"),
        ("--yield-pct 3 --first-issue 2026-01-30 --first-coupon 2026-06-01", "--coupon-pct"),
    ],
)
def test_impossible_terms_are_wrong_usage(cli, options, message):
    result = cli("market", "price", "--settle=2026-01-30", "--maturity=2036-06-01", *options.split(), code=2)
    assert message in result.stderr
