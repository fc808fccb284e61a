"""Figures follow article 7204, on a market value of $1,000,000 unless a test says otherwise."""

from dataclasses import replace
from datetime import date
from fractions import Fraction
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from failfee.market.margin.pairing import least_margin
from failfee.market.margin.rates import Position, margin_alone

AS_OF = date(2026, 6, 1)
M = 1_000_000_00
IN_73_DAYS = date(2026, 8, 13)
OWN = {"holder": "PARTICIPANT"}
NUMBERS = count()


def held(category, form="BOND", years=25, millions=1, **more):
    maturity = years if isinstance(years, date) else AS_OF.replace(year=AS_OF.year + years)
    return Position(str(next(NUMBERS)), category, maturity, int(millions * M), form, **more)


def margin(*positions):
    return sum(line.margin for line in least_margin(positions, AS_OF)) / 100


@pytest.mark.parametrize(
    ("category", "thousands"),
    [
        ("CANADA", [2, 10, 20, 40, 40]),
        ("US", [2, 10, 20, 40, 40]),
        ("PROVINCE", [4, 30, 40, 50, 50]),
        ("IBRD", [4, 30, 40, 50, 50]),
        ("MUNICIPAL", [6, 50, 50, 50, 50]),
        ("INSTITUTION", [50] * 5),
        ("NON_COMMERCIAL", [100] * 5),
        ("CORPORATE", [30, 60, 70, 100, 100]),
        ("ACCEPTABLE", [6, 60, 70, 100, 100]),
        ("DEFAULTED", [500] * 5),
        ("INCOME", [100] * 5),
        ("INCOME_UNPAID", [500] * 5),
    ],
)
def test_rates_of_groups_1_to_8_by_term(category, thousands):
    assert [margin(held(category, years=term)) / 1000 for term in (IN_73_DAYS, 3, 7, 11, 12)] == thousands


CONVERTIBLE = {"convertible": True, "convertible_cap_cents": M}
ALONE = {
    "a day over three years": (held("CANADA", years=date(2029, 6, 2)), 20_000),
    "exactly a year": (held("PROVINCE", years=1), 20_000),
    "foreign AAA": (held("FOREIGN", rating="AAA"), 40_000),
    "foreign below AAA": (held("FOREIGN", rating="AA"), 100_000),
    "V.1a": (held("CORPORATE", par_cents=M * 8 // 10, **CONVERTIBLE), 280_000),
    "V.1b": (held("CORPORATE", par_cents=M // 2, convertible=True, convertible_cap_cents=M // 4), 250_000),
    "V.2": (held("CORPORATE", par_cents=M, convertible=True, convertible_cap_cents=1), 100_000),
    "V.3": (held("CORPORATE", par_cents=2 * M, rating="B"), 500_000),
    "V.3 rated higher": (held("CORPORATE", par_cents=2 * M, rating="BB"), 100_000),
    "V.3 priced higher": (held("CORPORATE", par_cents=2 * M - 1, rating="B"), 100_000),
    "V.5a.i": (held("CORPORATE", "RESIDUAL", par_cents=M // 2, **CONVERTIBLE), 550_000),
    "V.5a.ii": (held("CORPORATE", "RESIDUAL", par_cents=2 * M, **CONVERTIBLE), 300_000),
    "V.5b": (held("CORPORATE", "RESIDUAL", par_cents=M, convertible=True, convertible_cap_cents=500), 5),
    "IX long": (held("BC_PARITY", par_cents=M), 2_500),
    "IX long, about to mature": (
        held("BC_PARITY", years=date(2026, 6, 2), par_cents=M),
        Fraction(20_000, 365),
    ),
    "IX short": (held("BC_PARITY", millions=-1, par_cents=M), 50_000),
    "X": (held("CANADA", floating=True, par_cents=M, holder="MARKET_MAKER"), 20_000),
    "X over par": (held("CANADA", floating=True, par_cents=M * 9 // 10, **OWN), 22_000),
    "X not for a client": (held("CANADA", floating=True, par_cents=M), 40_000),
    "X not for Group V": (held("CORPORATE", floating=True, par_cents=M, **OWN), 100_000),
    "XI under 20 years": (held("CANADA", "COUPON", date(2046, 5, 31)), 60_000),
    "XI at 20 years": (held("CANADA", "COUPON", 20), 120_000),
    "XI at 25 years": (held("CANADA", "RESIDUAL"), 120_000),
    "XII": (held("CANADA", "MBS", 5), 25_000),
    "XII with a rate from article 7205": (held("OTHER", "MBS", rate_pct=Fraction(2)), 25_000),
}


@pytest.mark.parametrize(("position", "dollars"), ALONE.values(), ids=ALONE)
def test_margin_on_one_position(position, dollars):
    assert margin(position) == dollars


ACME = {"issuer": "ACME", "rating": "A", **OWN}
USD = {"currency": "USD", **OWN}
PAIRS = {
    "2a.i": (held("CANADA", "COUPON"), held("CANADA"), 80),
    "2a.ii": (held("PROVINCE", "RESIDUAL", issuer="ON"), held("PROVINCE", issuer="QC"), 100),
    "2a.iii": (held("PROVINCE", "COUPON"), held("CANADA"), 95),
    "2a.iv": (held("CANADA", "RESIDUAL"), held("PROVINCE"), 85),
    "2b.i": (held("CANADA", "COUPON"), held("CANADA", "COUPON", 15), 60),
    "2b.ii": (held("PROVINCE", "COUPON"), held("PROVINCE", "COUPON"), 0),
    "2b.iii": (held("CANADA", "COUPON"), held("PROVINCE", "COUPON"), 135),
    "2c.i": (held("CANADA", "RESIDUAL"), held("CANADA", "RESIDUAL"), 0),
    "2c.iii": (held("CANADA", "RESIDUAL"), held("PROVINCE", "RESIDUAL"), 135),
    "2d.ii": (held("PROVINCE", "COUPON"), held("PROVINCE", "RESIDUAL", 15), 75),
    "2d.iii": (held("CANADA", "COUPON"), held("PROVINCE", "RESIDUAL"), 135),
    "not across bands": (held("CANADA", "COUPON"), held("CANADA", years=11), 160),
    "not two bonds": (held("CANADA"), held("CANADA"), 80),
    "not a bill": (held("CANADA", "COUPON", 1), held("CANADA", "BILL", 1), 25),
    "not the IBRD": (held("IBRD", "COUPON"), held("PROVINCE"), 200),
    "3 capped at 20%": (held("CORPORATE", "COUPON", **ACME), held("CORPORATE", **ACME), 200),
    "3 the greater": (held("CORPORATE", "COUPON", 15, **ACME), held("CORPORATE", years=5, **ACME), 150),
    "3 not across 20 years": (held("CORPORATE", "COUPON", **ACME), held("CORPORATE", years=15, **ACME), 400),
    "3 not below A": (
        held("CORPORATE", "COUPON", **ACME),
        held("CORPORATE", **ACME | {"rating": "BBB"}),
        400,
    ),
    "3 one issuer": (held("CORPORATE", "COUPON", **ACME), held("CORPORATE", **ACME | {"issuer": "Z"}), 400),
    "3 not two strips": (held("CORPORATE", "COUPON", **ACME), held("CORPORATE", "COUPON", **ACME), 600),
    "3 not a client": (
        held("CORPORATE", "COUPON", issuer="Z"),
        held("CORPORATE", issuer="Z", rating="A"),
        400,
    ),
    "4": (held("US", "COUPON", **USD), held("US", **USD), 80),
    "4 for Canada": (held("CANADA", "COUPON", **USD), held("CANADA", **USD), 80),
    "4 one government": (held("US", "COUPON", **USD), held("UK", **USD), 160),
    "4 not two strips": (held("CANADA", "COUPON", **USD), held("CANADA", "COUPON", **USD), 240),
    "4 not a client": (held("CANADA", "COUPON", currency="USD"), held("CANADA", currency="USD"), 160),
    "XII": (held("CANADA", "MBS", prepayable=True, par_cents=M), held("CANADA"), 10),
    "XII.3": (held("CANADA", "MBS", prepayable=True, par_cents=M - 1), held("CANADA"), 50),
    "XII only with Canada": (held("CANADA", "MBS"), held("PROVINCE"), 100),
}


@pytest.mark.parametrize(("one", "other", "thousands"), PAIRS.values(), ids=PAIRS)
def test_margin_on_a_pair_whichever_side_is_short(one, other, thousands):
    assert margin(one, replace(other, market_value_cents=-M)) == thousands * 1000
    assert margin(other, replace(one, market_value_cents=-M)) == thousands * 1000


def test_only_equal_market_values_pair():
    lines = least_margin([held("CANADA", "COUPON", millions=3), held("CANADA", millions=-1)], AS_OF)
    assert [(line.rule, line.market_value_cents, line.margin) for line in lines] == [
        ("XI.2a", M, 80_000_00),
        ("XI", 2 * M, 240_000_00),
    ]


def test_best_single_pair_is_passed_over_when_two_others_save_more():
    longs = held("CANADA", "COUPON", 15), held("CANADA")
    shorts = held("CANADA", "COUPON", 15, -1), held("CANADA", millions=-1)
    # Strip with strip needs nothing, but leaves two bonds at 40,000 each. Crossed, each pair needs 20,000.
    assert margin(*longs, *shorts) == 40_000


def brute_force(longs, shorts):
    """The least margin on whole millions, by trying every matching under Group XI, paragraph 2."""
    if not longs:
        return sum(margin_alone(short, AS_OF) for short in shorts)
    long, rest = longs[0], longs[1:]
    choices = [margin_alone(long, AS_OF) + brute_force(rest, shorts)]
    for i, short in enumerate(shorts):
        same_band = (long.maturity_date.year > 2037) == (short.maturity_date.year > 2037)
        if same_band and {long.form, short.form} != {"BOND"}:
            a, b = margin_alone(long, AS_OF), margin_alone(short, AS_OF)
            cost = abs(a - b) if long.category == short.category else (a + b) / 2
            choices.append(cost + brute_force(rest, shorts[:i] + shorts[i + 1 :]))
    return min(choices)


SIDE = st.lists(
    st.tuples(
        st.sampled_from(["CANADA", "PROVINCE"]),
        st.sampled_from(["BOND", "COUPON", "RESIDUAL"]),
        st.sampled_from([10, 15, 25]),
        st.integers(1, 2),
    ),
    min_size=1,
    max_size=3,
)


@settings(derandomize=True, max_examples=80, deadline=None)
@given(SIDE, SIDE)
def test_pairing_finds_the_least_margin_and_never_raises_it(longs, shorts):
    positions = [held(*terms, n) for *terms, n in longs] + [held(*terms, -n) for *terms, n in shorts]
    lines = least_margin(positions, AS_OF)
    units = ([held(*terms) for *terms, n in side for _ in range(n)] for side in (longs, shorts))
    total = sum(line.margin for line in lines)
    assert total == brute_force(*units) <= sum(margin_alone(position, AS_OF) for position in positions)
    for position in positions:
        used = sum(line.market_value_cents for line in lines if position in (line.long, line.short))
        assert used == position.size_cents
