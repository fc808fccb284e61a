"""Figures follow the Standard Terms, on an auction of $1,000 million."""

from collections import Counter
from dataclasses import replace
from datetime import date, time
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from failfee.domain.clock import instant
from failfee.market.auction.admit import bidding_limits
from failfee.market.auction.allot import hold_auction, new_coupon_pct
from failfee.market.auction.model import Bid, Bidder, Call

M = 1_000_000_00
BILL = Call("CA1350Z7EK68", "BILL", 1000 * M, date(2026, 6, 30), date(2026, 7, 2), date(2026, 10, 7))
BOND = Call("CA135087U287", "NOMINAL", 1000 * M, date(2026, 1, 29), date(2026, 1, 30), date(2036, 6, 1))
BIDDERS = [
    *(Bidder(f"P{n}", "PRIMARY", 0) for n in range(1, 6)),
    Bidder("D", "DISTRIBUTOR", 0),
    Bidder("C1", "CUSTOMER", 0),
    Bidder("C2", "CUSTOMER", 0),
    Bidder("QUIET_D", "DISTRIBUTOR"),
    Bidder("QUIET_C", "CUSTOMER"),
    Bidder("BANK", "CENTRAL_BANK"),
]


def auction(*bids, call=BILL, bidders=BIDDERS, **changes):
    """Each bid is `BIDDER[@DISTRIBUTOR] MILLIONS [YIELD]`."""
    made = []
    for number, text in enumerate(bids):
        who, millions, *pct = text.split()
        bidder, _, through = who.partition("@")
        cents, yield_pct = int(Fraction(millions) * M), Fraction(pct[0]) if pct else None
        made.append(Bid(str(number), bidder, cents, yield_pct, through or None))
    return hold_auction(replace(call, **changes), bidders, made)


def admitted(result):
    return [(Fraction(award.tender.admitted_cents, M), award.tender.reason) for award in result.awards]


@pytest.mark.parametrize(
    ("bid", "reason"),
    [
        ("P1 0.1 2.123", None),
        ("P1 0.099 2", "below_minimum"),
        ("P1 0.099", "below_minimum"),
        ("P1 0.1005 2", "not_a_multiple"),
        ("P1 1 2.1234", "yield_decimals"),
        ("C1 1 2", "no_distributor"),
        ("C1@C2 1 2", "no_distributor"),
        ("QUIET_D 1 2", "no_net_position"),
        ("QUIET_C@P1 1 2", "no_net_position"),
        ("C1@QUIET_D 1 2", "no_net_position"),
        ("QUIET_C@P1 1", None),
        ("BANK 300", None),
    ],
)
def test_bid_is_checked(bid, reason):
    (award,) = auction(bid).awards
    assert (award.tender.reason, award.result == "rejected") == (reason, reason is not None)


def test_bid_at_the_deadline_counts_and_a_later_one_does_not():
    bids = [
        Bid(str(s), "P1", M, Fraction(2), received_at=instant(BILL.auction_date, time(10, 30, s)))
        for s in (1, 0)
    ]
    result = hold_auction(replace(BILL, deadline=time(10, 30)), BIDDERS, bids)
    assert [(a.tender.bid.bid_id, a.tender.reason) for a in result.awards] == [("0", None), ("1", "late")]


def test_distributor_has_seven_competitive_bids_and_one_other():
    reasons = [reason for _, reason in admitted(auction(*["P1 1 2"] * 8, "P1 1", "P1 1"))]
    assert reasons == [None] * 7 + ["too_many_bids", None, "too_many_bids"]


def test_customer_bids_one_way_only_across_all_its_distributors():
    result = auction("C1@P1 1 2", "C1@P2 1", "C2@P1 1", "C2@P2 1 2")
    assert admitted(result) == [(1, None), (0, "both_kinds")] * 2


@pytest.mark.parametrize(
    ("role", "net", "own", "customers", "aggregate"),
    [
        ("PRIMARY", -900, 250, 250, 500),
        ("PRIMARY", 500, 250, 250, 500),
        ("PRIMARY", 560, 190, 250, 440),
        ("PRIMARY", 900, 0, 250, 250),
        ("DISTRIBUTOR", 200, 100, 100, 200),
        ("DISTRIBUTOR", 230, 70, 100, 170),
        ("DISTRIBUTOR", 900, 0, 100, 100),
        ("CUSTOMER", 560, 190, 0, 190),
    ],
)
def test_limits_of_table_1_with_2000_million_outstanding(role, net, own, customers, aggregate):
    limits = bidding_limits(replace(BILL, outstanding_cents=2000 * M), [Bidder("X", role, net * M)])["X"]
    found = limits.auction_cents, limits.customers_cents, limits.aggregate_cents, limits.non_competitive_cents
    assert found == (own * M, customers * M, aggregate * M, 5 * M)


def test_bidder_over_its_limit_loses_its_highest_yields():
    result = auction("P1 100 2.3", "P1 200 2.2", "P1 100 2.1", "P1 6")
    assert admitted(result) == [
        (0, "auction_limit"),
        (150, "auction_limit"),
        (100, None),
        (5, "non_competitive_limit"),
    ]


def test_customers_share_their_distributors_limit_and_leave_its_own_alone():
    result = auction("D 100 2", "C1@D 80 2", "C2@D 80 2.1", "C1@P1 200 2.2")
    assert admitted(result) == [(100, None), (80, None), (20, "customers_limit"), (170, "auction_limit")]


def test_affiliates_are_one_bidder():
    family = [Bidder("P", "PRIMARY", 70 * M, affiliation="G"), Bidder("C", "CUSTOMER", -20 * M, None, "G")]
    result = auction("P 150 2", "C@P 150 2.1", "P 1", "C@P 1", bidders=family)
    assert admitted(result) == [(150, None), (50, "auction_limit"), (1, None), (0, "too_many_bids")]


def test_one_bidder_may_take_a_whole_non_fungible_bill():
    assert auction("D 1000 2", security="NON_FUNGIBLE").awards[0].allotted_cents == 1000 * M


def test_non_competitive_first_then_rising_yield_and_pro_rata_at_the_cutoff():
    bids = "P1 200 2.3", "P2 100 2.3", "P3 145 2.1", "P4 50 2.4", "P5 5"
    result = auction(*bids, accepted_cents=300 * M)
    assert [award.allotted_cents for award in result.awards] == [100 * M, 50 * M, 145 * M, 0, 5 * M]
    assert [a.result for a in result.awards] == ["partial", "partial", "accepted", "unsuccessful", "accepted"]
    # (150 x 2.3 + 145 x 2.1) / 295 = 2.20169...
    assert result.awards[4].yield_pct == result.average_yield_pct == Fraction("2.202")
    assert result.cutoff_yield_pct == Fraction("2.3")


def test_odd_thousand_goes_to_the_earliest_of_equal_bids():
    result = auction("P1 1 2", "P2 1 2", "P3 1 2", accepted_cents=M)
    assert [award.allotted_cents for award in result.awards] == [334_000_00, 333_000_00, 333_000_00]


def test_nothing_is_allotted_without_a_competitive_yield():
    assert [award.result for award in auction("P1 5").awards] == ["unsuccessful"]


@pytest.mark.parametrize(
    ("average", "coupon"),
    [("3.463", "3.25"), ("3.968", "3.75"), ("5.169", "5"), ("3.25", "3.25"), ("0.2", ".25"), ("-0.1", ".25")],
)
def test_new_coupon_is_the_quarter_point_below_the_average(average, coupon):
    assert new_coupon_pct(Fraction(average)) == Fraction(coupon)


def test_each_bill_is_priced_at_its_own_yield():
    first, second = auction("P1 100 2.284", "P2 100 3.65").awards
    assert (first.price, first.net_amount_cents) == (Decimal("99.39668"), 99_396_680_00)
    assert second.price == Decimal("99.03932")  # 100 / 1.0097


def test_new_bond_repeats_the_auction_of_january_2026():
    result = auction("P1 100 3.460", "P2 100 3.466", "P3 1", call=BOND)
    assert result.coupon_pct == Fraction("3.25")
    assert result.awards[0].price > result.awards[2].price > result.awards[1].price
    assert result.awards[2].net_amount_cents == 981_660_00


REOPENING = replace(
    BOND, settlement_date=date(2026, 2, 26), coupon_pct=Fraction("3.25"), first_issue=date(2026, 1, 30)
)


def test_reopening_adds_accrued_interest():
    (award,) = auction("P1 73 3.233", call=REOPENING).awards
    # 73 million at 100.149, and 3.25% for 27 days of 365.
    assert (award.principal_cents, award.accrued_interest_cents) == (73_108_770_00, 175_500_00)


def test_reopening_with_no_first_issue_accrues_from_the_last_coupon():
    (award,) = auction("P1 73 3.233", call=REOPENING, first_issue=None).awards
    assert award.accrued_interest_cents == 565_500_00  # 3.25% for the 87 days since 1 December


def test_real_return_bonds_all_go_at_the_highest_yield_with_inflation_added():
    bids = "P1 73 3.1", "P2 73 3.233", "P3 1"
    awards = auction(*bids, call=REOPENING, security="REAL_RETURN", index_ratio=Fraction("1.2")).awards
    assert {award.price for award in awards} == {Decimal("100.149")}
    assert awards[0].inflation_compensation_cents == 14_621_754_00
    assert awards[0].net_amount_cents == 73_108_770_00 + 14_621_754_00 + 210_600_00


@pytest.mark.parametrize(
    ("security", "market_yield", "met"),
    [("NOMINAL", "2.001", False), ("REAL_RETURN", "1.9", False), ("REAL_RETURN", "2.001", True)],
)
def test_minimum_bidding_is_an_equal_share_within_ten_basis_points(security, market_yield, met):
    bids = "P1 200 2", "P2 120 2.1", "C1@P2 80 2.1", "P3 200 2.101", "P4 199 2.05"
    terms = {"security": security, "accepted_cents": M, "market_yield_pct": Fraction(market_yield)}
    result = auction(*bids, call=REOPENING, **terms)
    assert {obligation.required_cents for obligation in result.obligations} == {200 * M}
    assert [obligation.met for obligation in result.obligations] == [True, True, met, False, False]


BIDS = st.tuples(
    st.sampled_from(["P1", "P2", "P3", "P4", "D", "C1@P1", "C2@P1", "C1@D", "C2@D"]),
    st.sampled_from(["0.101", "3.333", "77.777", "150", "260"]),
    st.sampled_from(["", "2", "2.001", "2.002"]),
).map(" ".join)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(BIDS, max_size=25))
def test_allotments_add_up_and_respect_every_limit(bids):
    awards = auction("P5 1 2", *bids).awards
    admitted_cents = sum(award.tender.admitted_cents for award in awards)
    assert sum(award.allotted_cents for award in awards) == min(1000 * M, admitted_cents)
    own, customers, aggregate = Counter(), Counter(), Counter()
    for award in awards:
        bid, cents = award.tender.bid, award.tender.admitted_cents
        assert award.allotted_cents <= cents <= (bid.amount_cents if bid.competitive else 5 * M)
        assert award.allotted_cents % 1_000_00 == 0
        if bid.competitive:
            own[bid.bidder] += cents
            aggregate[bid.submitter] += cents
            customers[bid.through] += cents if bid.through else 0
    for totals, times in ((own, 1), (customers, 1), (aggregate, 2)):
        assert all(cents <= times * (100 if name == "D" else 250) * M for name, cents in totals.items())
    competitive = [award for award in awards if award.tender.bid.competitive]
    cutoff = max(award.yield_pct for award in competitive if award.allotted_cents)
    below = [award for award in competitive if award.tender.bid.yield_pct < cutoff]
    assert all(award.allotted_cents == award.tender.admitted_cents for award in below)


def test_affiliates_report_their_net_position_once():
    bidders = [
        *BIDDERS,
        Bidder("F1", "CUSTOMER", 0, affiliation="F"),
        Bidder("F2", "CUSTOMER", affiliation="F"),
    ]
    assert admitted(auction("F2@P1 1 2", bidders=bidders)) == [(1, None)]


def test_rejected_bid_makes_room_for_the_next_and_still_counts_as_bidding():
    bids = [Bid(name, name, 200 * M, Fraction(n)) for n, name in enumerate(("P1", "P2", "P3"), 1)]
    result = hold_auction(replace(BILL, accepted_cents=300 * M), BIDDERS, bids, {"P1": 200 * M, "P2": 50 * M})
    assert [(a.result, a.allotted_cents // M) for a in result.awards] == [
        ("rejected", 0),
        ("partial", 150),
        ("partial", 150),
    ]
    assert [dealer.met for dealer in result.obligations[:3]] == [True, True, True]


@pytest.mark.parametrize(("outstanding", "accrued"), [(0, 0), (M, 1_000_000 * 60)])
def test_only_a_reopened_bond_accrues_interest(outstanding, accrued):
    # $100 million at 3.65% earns $10,000 a day, and 1 December to 30 January is 60 days.
    result = auction("P1 100 3", call=BOND, coupon_pct=Fraction("3.65"), outstanding_cents=outstanding)
    assert result.awards[0].accrued_interest_cents == accrued
