"""Which bids count, and for how much: the checks of sections 2 and 5, then the limits of Schedule 5 and 6."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import time
from fractions import Fraction

from failfee.domain.clock import instant
from failfee.market.auction.model import UNIT_CENTS, Bid, Bidder, Call, Tender

MINIMUM_BID_CENTS = 100_000_00
MOST_COMPETITIVE_BIDS = 7
NON_COMPETITIVE_SHARE = Fraction(5, 1000)
SHARES = {"PRIMARY": Fraction(25, 100), "DISTRIBUTOR": Fraction(10, 100), "CUSTOMER": Fraction(25, 100)}


@dataclass(frozen=True)
class Limits:
    """The limits that a bidder shares with its affiliates, in whole thousands."""

    members: tuple[str, ...]
    role: str
    net_position_cents: int | None
    """The sum of what the members report, or None if none of them does."""
    excess_net_long_cents: int
    auction_cents: int
    customers_cents: int
    non_competitive_cents: int

    @property
    def aggregate_cents(self) -> int:
        # Table 1's 50% and 20%, less the excess, are these sums: whoever keeps both limits keeps this one.
        return self.auction_cents + self.customers_cents


def bidding_limits(call: Call, bidders: Sequence[Bidder]) -> dict[str, Limits]:
    """Return each bidder's limits. The Bank of Canada has none (section 10)."""
    groups: dict[tuple[bool, str], list[Bidder]] = defaultdict(list)
    for bidder in bidders:
        if bidder.role != "CENTRAL_BANK":
            groups[bidder.affiliation is None, bidder.affiliation or bidder.bidder].append(bidder)
    limits = (_group_limits(call, members) for members in groups.values())
    return {name: shared for shared in limits for name in shared.members}


def _group_limits(call: Call, members: Sequence[Bidder]) -> Limits:
    role = next((member.role for member in members if member.is_distributor), "CUSTOMER")
    reported = [member.net_position_cents for member in members if member.net_position_cents is not None]
    if call.security == "NON_FUNGIBLE":  # Table 1, note 2
        share, excess = Fraction(1), Fraction(0)
    else:
        share = SHARES[role]
        excess = max(sum(reported) - share * (call.outstanding_cents or 0), Fraction(0))
    return Limits(
        members=tuple(member.bidder for member in members),
        role=role,
        net_position_cents=sum(reported) if reported else None,
        excess_net_long_cents=int(excess),
        auction_cents=_thousands(max(share * call.amount_cents - excess, Fraction(0))),
        customers_cents=0 if role == "CUSTOMER" else _thousands(share * call.amount_cents),
        non_competitive_cents=_thousands(NON_COMPETITIVE_SHARE * call.amount_cents),
    )


def _thousands(cents: Fraction) -> int:
    return cents // UNIT_CENTS * UNIT_CENTS


def admit(call: Call, bidders: Sequence[Bidder], bids: Sequence[Bid]) -> list[Tender]:
    """Return every bid, in order of receipt, with the amount that may go on to allotment."""
    limits = bidding_limits(call, bidders)
    by_name = {bidder.bidder: bidder for bidder in bidders}
    received = sorted(bids, key=lambda bid: bid.received_at or instant(call.auction_date, time.max))
    counts: dict[Limits, Counter[bool]] = defaultdict(Counter)
    tenders: dict[Bid, Tender] = {}
    for bid in received:
        reason = _fault(call, bid, by_name, limits)
        if not reason and (shared := limits.get(bid.bidder)):
            reason = _one_too_many(bid, shared.role, counts[shared])
            counts[shared][bid.competitive] += not reason
        tenders[bid] = Tender(bid, 0 if reason else bid.amount_cents, reason)

    # Limits are used up by rising yield, so that a bidder who is over one loses its least likely bids.
    used: Counter[tuple[Limits, str]] = Counter()
    for bid in sorted(received, key=lambda bid: bid.yield_pct or 0):
        if tenders[bid].admitted_cents and bid.bidder in limits:
            caps = _caps(bid, limits)
            room, tightest = min((cents - used[key], key[1]) for key, cents in caps.items())
            if room < bid.amount_cents:
                tenders[bid] = Tender(bid, room, tightest)
            used.update(dict.fromkeys(caps, tenders[bid].admitted_cents))
    return list(tenders.values())


def _fault(call: Call, bid: Bid, bidders: Mapping[str, Bidder], limits: Mapping[str, Limits]) -> str | None:
    bidder, submitter = bidders[bid.bidder], bidders[bid.submitter]
    if bid.received_at and bid.received_at > instant(call.auction_date, call.deadline or time.max):
        return "late"  # section 2c
    if bid.amount_cents < MINIMUM_BID_CENTS:
        return "below_minimum"  # section 5a
    if bid.amount_cents % UNIT_CENTS:
        return "not_a_multiple"
    if bid.yield_pct is not None and (bid.yield_pct * 1000).denominator != 1:
        return "yield_decimals"
    if bidder.role == "CENTRAL_BANK":
        return None
    if not submitter.is_distributor:
        return "no_distributor"  # Schedule 4.6
    if bid.competitive and any(
        limits[name].net_position_cents is None for name in (bid.bidder, bid.submitter)
    ):
        return "no_net_position"  # Schedule 7.1, 7.5 and 7.8
    return None


def _one_too_many(bid: Bid, role: str, earlier: Counter[bool]) -> str | None:
    if role == "CUSTOMER" and earlier[not bid.competitive]:
        return "both_kinds"  # section 5c
    if earlier[bid.competitive] >= (MOST_COMPETITIVE_BIDS if bid.competitive else 1):
        return "too_many_bids"  # sections 5b and 5c
    return None


def _caps(bid: Bid, limits: Mapping[str, Limits]) -> dict[tuple[Limits, str], int]:
    """Return the limits that a bid counts against, by their holder and the reason for a cut."""
    own, distributor = limits[bid.bidder], limits[bid.submitter]
    if not bid.competitive:
        return {(own, "non_competitive_limit"): own.non_competitive_cents}
    caps = {(own, "auction_limit"): own.auction_cents}
    if distributor is not own:  # Schedule 4.9 and 4.10
        caps[distributor, "customers_limit"] = distributor.customers_cents
    return caps
