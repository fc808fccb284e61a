"""Cases follow the CDS notice on phase 2 of the CDCC interface. ZNET is a broker's settlement bank."""

from collections import Counter
from datetime import date, time
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from failfee.domain.clock import instant
from failfee.market.route.day import Clock, route_day
from failfee.market.route.model import Market, Profile, Trade
from failfee.market.route.subsets import equal_subsets
from failfee.rules.file import Rules

THURSDAY, FRIDAY, MONDAY, TUESDAY = (date(2026, 6, day) for day in (4, 5, 8, 9))
ISIN, SECOND_ISIN, INELIGIBLE = "CA135087U287", "CA135087S703", "CA135087VS05"
PROFILES = [
    Profile("AAAA", brokers=frozenset({"IDB"}), hold_late_repos=True),
    Profile("AAAA", "RETAIL", sns=False),
    Profile("BBBB", brokers=frozenset({"IDB"})),
    Profile("CCCC", sns=False, brokers=frozenset({"IDB"})),
    Profile("CCCC", "DESK"),
    *(Profile(cuid, zero_net=True) for cuid in ("XNET", "YNET", "ZNET")),
]
MARKET = Market(frozenset({ISIN, SECOND_ISIN}), {(p.cuid, p.internal_account): p for p in PROFILES})


def replace(one, **changes):
    return one._replace(**changes)


def trade(seller="AAAA", buyer="BBBB", par=100, **changes):
    return replace(Trade(FRIDAY, "", ISIN, seller, buyer, par, par, FRIDAY, mode="SNS"), **changes)


def route(*trades, **clock):
    named = [replace(one, transaction_id=f"T{number:02}") for number, one in enumerate(trades)]
    return route_day(FRIDAY, named, MARKET, Rules(), Clock(**clock))[0]


def reasons(*trades, **clock):
    return [routed.reason for routed in route(*trades, **clock)]


def at(hour, minute=0, day=FRIDAY):
    return instant(day, time(hour, minute))


@pytest.mark.parametrize(
    ("changes", "reason", "mode"),
    [
        ({}, "cash", "SNS"),
        ({"repo_tag": "R"}, "repo", "SNS"),
        ({"mode": "CNS"}, "not_targeted", "CNS"),
        ({"status": "D"}, "deleted", "SNS"),
        ({"status": "U"}, "unconfirmed", "SNS"),
        ({"buyer_release": "N"}, "on_hold", "SNS"),
        ({"isin": INELIGIBLE}, "security_ineligible", "TFT"),
        ({"isin": INELIGIBLE, "mode": "SNS", "matched_mode": "SNS"}, "security_ineligible", "TFT"),
        ({"buyer_cuid": "NONE"}, "profile_not_sns", "TFT"),
        ({"buyer_cuid": "CCCC"}, "profile_not_sns", "TFT"),
        ({"buyer_cuid": "CCCC", "acceptor_internal_account": "DESK"}, "cash", "SNS"),
        ({"submitter_internal_account": "RETAIL"}, "profile_not_sns", "TFT"),
        ({"submitter_internal_account": "RETAIL", "submitter": "B"}, "cash", "SNS"),
        ({"repo_tag": "R", "entered_at": at(15, 30)}, "repo", "SNS"),
        ({"repo_tag": "R", "entered_at": at(15, 31), "value_date": MONDAY}, "repo", "SNS"),
        ({"buyer_cuid": "ZNET", "repo_tag": "R"}, "repo", "SNS"),
        ({"buyer_cuid": "ZNET", "locked": True}, "already_locked", "SNS"),
        ({"buyer_cuid": "CDCC", "mode": "TFT"}, "cdcc_instruction", "TFT"),
        ({"ccp": "Y", "matched_mode": "TFT"}, "matched_other_mode", "TFT"),
        ({"broker": "IDB"}, "on_hold", "SNS"),
        ({"broker": "IDB", "seller_release": "Y", "buyer_release": "Y"}, "cash", "SNS"),
        ({"broker": "IDB", "buyer_cuid": "ZNET"}, "broker_not_authorised", "SNS"),
    ],
)
def test_one_trade_gets_its_reason_and_mode(changes, reason, mode):
    (routed,) = route(trade(**changes))
    assert (routed.reason, routed.trade.mode) == (reason, mode)


def test_late_repo_is_held_for_the_participant_that_asked():
    (routed,) = route(trade(repo_tag="R", entered_at=at(15, 31)))
    assert (routed.reason, routed.trade.mode, routed.trade.releases) == (
        "repo_after_cutoff",
        "TFT",
        ("N", "Y"),
    )


@pytest.mark.parametrize(
    ("ours", "theirs", "confirmed", "residual"),
    [
        ("SNS", "SNS", "SNS", "SNS"),
        ("SNS", "TFT", "TFT", "TFT"),
        ("SNS", "CNS", "CNS", "TFT"),
        ("CNS", "SNS", "CNS", "TFT"),
    ],
)
def test_matched_trade_and_its_residual_aim_at_cdcc_only_if_both_sides_did(ours, theirs, confirmed, residual):
    parts = route(trade(mode=ours, matched_mode=theirs, matched_par_cents=70, status="U"))
    found = [(part.trade.mode, part.trade.status, part.trade.par_cents) for part in parts]
    assert found == [(confirmed, "C", 70), (residual, "U", 30)]
    assert (parts[0].route == "cdcc") == (confirmed == "SNS")


def blind_repo(lender="BBBB", **changes):
    legs = [
        ("AAAA", "CDCW", FRIDAY),
        ("CDCW", lender, FRIDAY),
        ("CDCW", "AAAA", MONDAY),
        (lender, "CDCW", MONDAY),
    ]
    terms = {"broker": "IDB", "repo_tag": "R", "seller_release": "Y", "buyer_release": "Y"} | changes
    return [trade(seller, buyer, value_date=day, **terms) for seller, buyer, day in legs]


@pytest.mark.parametrize(
    ("changes", "reason", "destination"),
    [
        ({}, "blind_repo", "cdcc"),
        ({"buyer_release": None}, "blind_unconfirmed", "waiting"),
        ({"broker": "OTHER"}, "broker_not_authorised", "rejected"),
        ({"broker": None}, "broker_not_authorised", "rejected"),
        ({"repo_tag": None}, "blind_without_tag", "rejected"),
        ({"seller_cuid": "AAAA", "buyer_cuid": "BBBB"}, "blind_not_against_cdcw", "rejected"),
        ({"isin": INELIGIBLE}, "blind_security_ineligible", "rejected"),
    ],
)
def test_blind_repo_keeps_its_mode_whatever_happens(changes, reason, destination):
    found = {
        (leg.reason, leg.route, leg.trade.mode, leg.trade.status) for leg in route(*blind_repo(**changes))
    }
    assert found == {(reason, destination, "SNS", "D" if destination == "rejected" else "C")}


def test_rejected_leg_leaves_the_others_waiting():
    assert reasons(*blind_repo("CCCC")) == ["blind_legs_unlinked", "blind_profile_not_sns"] * 2


@pytest.mark.parametrize("change", [{"repo_tag": "S"}, {"par_cents": 99}, {"value_date": TUESDAY}])
def test_blind_repo_waits_until_its_legs_link(change):
    *legs, last = blind_repo()
    assert set(reasons(*legs, replace(last, **change))) == {"blind_legs_unlinked"}


def blind_cash(buys, sells, **changes):
    bought = [trade("AAAA", "ZNET", par, **changes) for par in buys]
    return bought + [trade("ZNET", "BBBB", par, **changes) for par in sells]


@pytest.mark.parametrize(
    ("buys", "sells", "expected"),
    [
        ([5, 5], [5], ["zero_net_one_to_one", "flipped_1530", "zero_net_one_to_one"]),
        ([5, 9], [2, 3], ["zero_net_one_to_many", "flipped_1530", *["zero_net_one_to_many"] * 2]),
        ([4, 6], [3, 7, 50], [*["zero_net_many_to_many"] * 4, "flipped_1530"]),
    ],
)
def test_zero_net_matches_in_three_shapes(buys, sells, expected):
    assert reasons(*blind_cash(buys, sells)) == expected


@pytest.mark.parametrize(
    "change",
    [{"isin": SECOND_ISIN}, {"value_date": MONDAY}, {"currency": "USD"}, {"status": "U"}, {"locked": True}],
)
def test_zero_net_needs_an_open_confirmed_trade_of_the_same_isin_date_and_currency(change):
    buy, sell = blind_cash([5], [5])
    assert reasons(buy, replace(sell, **change))[0] == "flipped_1530"


@pytest.mark.parametrize(
    ("changes", "now", "reason", "mode"),
    [
        ({}, time(15, 29), "zero_net_unmatched", "SNS"),
        ({}, time(15, 30), "flipped_1530", "TFT"),
        ({"value_date": THURSDAY}, time(15, 30), "flipped_1530", "TFT"),
        ({"entered_at": at(15, 31)}, time.max, "cash_after_cutoff", "TFT"),
        ({"value_date": MONDAY}, time(18, 59), "zero_net_unmatched", "SNS"),
        ({"value_date": MONDAY}, time(19), "flipped_1900", "TFT"),
        ({"value_date": TUESDAY}, time.max, "zero_net_unmatched", "SNS"),
        ({"entered_at": at(12, day=THURSDAY)}, time(9), "flipped_1900", "TFT"),
    ],
)
def test_unmatched_trade_flips_at_1530_on_its_day_or_1900_the_day_before(changes, now, reason, mode):
    (routed,) = route(*blind_cash([5], [], **changes), now=now)
    assert (routed.reason, routed.trade.mode) == (reason, mode)


def test_flipped_trade_cannot_match_a_later_one():
    trades = blind_cash([5], [], entered_at=at(15)) + blind_cash([], [5], entered_at=at(16))
    assert reasons(*trades, cutoff=time(17)) == ["flipped_1530", "zero_net_unmatched"]


def test_bounded_search_finds_a_small_match_among_many_and_says_that_it_stopped():
    buys, sells = [*(4**n for n in range(3, 24)), 1, 2], [3, 3 * 4**24]
    named = [replace(one, transaction_id=f"T{n:02}") for n, one in enumerate(blind_cash(buys, sells))]
    routed, cut_short = route_day(FRIDAY, named, MARKET, Rules(), Clock())
    assert ([one.trade.par_cents for one in routed if one.route == "cdcc"], cut_short) == ([1, 2, 3], [ISIN])


def test_large_book_nets_whole_but_for_its_strays():
    buys = [4 * 3**n for n in range(40)]
    sells = [sum(buys) - 6, 6]
    found = reasons(*blind_cash([*buys, 1], [*sells, 10**6 + 1]))
    assert [n for n, reason in enumerate(found) if reason != "zero_net_many_to_many"] == [40, 43]


PARS = st.lists(st.integers(1, 30), max_size=7)
SEEDED = settings(derandomize=True, max_examples=100, deadline=None)


@SEEDED
@given(PARS, PARS, st.booleans())
def test_search_reaches_the_largest_sum_that_brute_force_does(left, right, in_odd_amounts):
    if in_odd_amounts:
        left, right = ([par * 10**12 + par % 3 for par in side] for side in (left, right))
    sums = [{sum(c) for n in range(len(side) + 1) for c in combinations(side, n)} for side in (left, right)]
    lefts, rights, complete = equal_subsets(left, right)
    assert complete
    assert sum(left[i] for i in set(lefts)) == sum(right[i] for i in set(rights)) == max(sums[0] & sums[1])


@SEEDED
@given(PARS, PARS)
def test_every_match_nets_to_zero_and_no_trade_is_lost(buys, sells):
    routed = route(*blind_cash(buys, sells))
    net = Counter()
    for one in routed:
        assert (one.route == "cdcc") == (one.match_id is not None)
        net[one.match_id] += one.trade.par_cents * (1 if one.trade.buyer_cuid == "ZNET" else -1)
    assert not any(cents for match_id, cents in net.items() if match_id)
    assert [one.trade.par_cents for one in routed] == buys + sells


@SEEDED
@given(st.integers(1, 10**12), st.integers(1, 10**12), st.integers(1, 10**13))
def test_split_conserves_par_and_cents(delivered, left, cents):
    whole = trade("AAAA", "CDCC", delivered + left, mode="TFT", net_amount_cents=cents, status="P")
    original, settled, rest = (one.trade for one in route(replace(whole, settled_par_cents=delivered)))
    assert (original.status, settled.status, rest.status) == ("D", "S", "P")
    assert (settled.par_cents, rest.par_cents, rest.settled_par_cents) == (delivered, left, 0)
    assert settled.net_amount_cents + rest.net_amount_cents == cents


def test_only_cdccs_instructions_are_split():
    assert reasons(trade(mode="TFT", settled_par_cents=40)) == ["not_targeted"]


@pytest.mark.parametrize(
    ("more", "reason"), [({}, "cash_after_cutoff"), ({"repo_tag": "R"}, "repo_after_cutoff")]
)
@pytest.mark.parametrize("day", [FRIDAY, MONDAY])
def test_trade_entered_after_the_cutoff_is_bilateral_that_day_and_the_next(more, reason, day):
    late = trade(entered_at=at(18), business_date=day, **more)
    (routed,), _ = route_day(day, [late], MARKET, Rules(), Clock())
    assert (routed.reason, routed.trade.mode) == (reason, "TFT")
    assert routed.trade.is_ready == (
        day == MONDAY or not more
    )  # AAAA has its late repos held as they come in


def test_blind_repo_entered_after_the_cutoff_waits_since_its_mode_cannot_change():
    assert set(reasons(*blind_repo(entered_at=at(18)))) == {"blind_after_cutoff"}


def test_held_trade_is_not_with_cdcc_even_if_marked_locked():
    assert reasons(trade(locked=True, seller_release="N")) == ["on_hold"]


def test_trades_keep_their_routes_on_the_next_day():
    def on(day, trades):
        today = [replace(one, business_date=day) for one in trades]
        return {
            r.trade.transaction_id: r.route
            for r in route_day(day, today, MARKET, Rules(), Clock(), decided)[0]
        }

    decided = {}
    buy, sell, stray = (
        replace(t, transaction_id=n) for n, t in zip("BSX", blind_cash([5], [5, 7]), strict=True)
    )
    assert on(FRIDAY, [buy, sell, stray]) == {"B": "cdcc", "S": "cdcc", "X": "bilateral"}
    # B has settled and gone, and N would have matched X.
    newcomer = trade("AAAA", "ZNET", 7, transaction_id="N")
    assert on(MONDAY, [sell, stray, newcomer]) == {"S": "cdcc", "X": "bilateral", "N": "bilateral"}


def chain(*legs):
    """Each leg is `SELLER BUYER PAR`, and a party's one letter stands for its CUID."""
    names = {"A": "AAAA", "B": "BBBB", "X": "XNET", "Y": "YNET", "Z": "ZNET"}
    return [trade(names[leg[0]], names[leg[2]], int(leg[4:])) for leg in legs]


@pytest.mark.parametrize(
    ("legs", "locked"),
    [
        (["A X 5", "X Y 5"], []),
        (["A X 5", "Y Z 5", "Z B 5", "X Y 5"], [0, 1, 2, 3]),
        (["A X 5", "X Y 5", "Y B 2", "Y B 3", "Y B 9"], [0, 1, 2, 3]),
        (["A X 5", "X Y 5", "Y B 2", "X B 5"], [0, 3]),
    ],
)
def test_chain_through_several_brokers_goes_to_cdcc_whole_or_not_at_all(legs, locked):
    assert [n for n, one in enumerate(route(*chain(*legs))) if one.route == "cdcc"] == locked


def positions(trades):
    return [sum(one.bought_cents(broker) for one in trades) for broker in ("XNET", "YNET", "ZNET")]


@SEEDED
@given(st.lists(st.tuples(st.sampled_from("AXYZ"), st.sampled_from("BXYZ"), st.integers(1, 4)), max_size=8))
def test_no_broker_ends_with_a_position_and_nothing_that_nets_is_left(legs):
    routed = route(*chain(*(f"{seller} {buyer} {par}" for seller, buyer, par in legs)))
    assert positions([one.trade for one in routed if one.route == "cdcc"]) == [0, 0, 0]
    left = [one.trade for one in routed if one.route != "cdcc"]
    subsets = (subset for size in range(1, len(left) + 1) for subset in combinations(left, size))
    assert all(any(positions(subset)) for subset in subsets)
