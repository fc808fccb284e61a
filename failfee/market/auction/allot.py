"""Allotment, prices and minimum bidding (sections 5 and 6, Schedule 10.2)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from math import ceil

from failfee.domain.money import round_half_up
from failfee.market.auction.admit import admit
from failfee.market.auction.model import UNIT_CENTS, Bid, Bidder, Call, Tender
from failfee.market.numbers import whole_cents
from failfee.market.pricing import bill_price

COUPON_STEP_PCT = Fraction(1, 4)
MINIMUM_BIDDING_SPREAD_PCT = Fraction(10, 100)


@dataclass(frozen=True)
class Award:
    """What one bid won, and what it costs."""

    tender: Tender
    allotted_cents: int = 0
    yield_pct: Fraction | None = None
    price: Decimal | None = None
    principal_cents: int = 0
    inflation_compensation_cents: int = 0
    accrued_interest_cents: int = 0

    @property
    def net_amount_cents(self) -> int:
        return self.principal_cents + self.inflation_compensation_cents + self.accrued_interest_cents

    @property
    def result(self) -> str:
        if not self.tender.open_cents:
            return "rejected"
        if not self.allotted_cents:
            return "unsuccessful"
        return "accepted" if self.allotted_cents == self.tender.bid.amount_cents else "partial"


@dataclass(frozen=True)
class Obligation:
    """A primary dealer's minimum bidding."""

    bidder: str
    required_cents: int
    bid_cents: int

    @property
    def met(self) -> bool:
        return self.bid_cents >= self.required_cents


@dataclass(frozen=True)
class Auction:
    """The results. With no competitive bid accepted there is no yield, and nothing is allotted."""

    awards: list[Award]
    obligations: list[Obligation]
    average_yield_pct: Fraction | None = None
    cutoff_yield_pct: Fraction | None = None
    coupon_pct: Fraction | None = None


def hold_auction(
    call: Call, bidders: Sequence[Bidder], bids: Sequence[Bid], rejected: Mapping[str, int] | None = None
) -> Auction:
    """Check, limit, allot and price the bids. Awards come in order of receipt.

    `rejected` gives, by bid ID, the cents of par that the Minister rejects (section 8).
    """
    tenders = [_declined(t, (rejected or {}).get(t.bid.bid_id, 0)) for t in admit(call, bidders, bids)]
    allotted = _allot(call.accepted_cents or call.amount_cents, tenders)
    won = [(t.bid.yield_pct, cents) for t, cents in allotted.items() if cents and t.bid.yield_pct is not None]
    if not won:
        return Auction([Award(tender) for tender in tenders], _obligations(call, bidders, tenders, None))

    mean = sum((yield_pct * cents for yield_pct, cents in won), Fraction(0)) / sum(cents for _, cents in won)
    # The published average price is the price of the published yield, which has three decimals.
    average = Fraction(round_half_up(mean, 3))
    cutoff = max(yield_pct for yield_pct, _ in won)
    coupon = None if call.is_bill else call.coupon_pct or new_coupon_pct(average)
    awards = []
    for tender in tenders:
        own = average if tender.bid.yield_pct is None else tender.bid.yield_pct
        yield_pct = cutoff if call.security == "REAL_RETURN" else own
        awards.append(_award(call, coupon, tender, allotted[tender], yield_pct))
    return Auction(awards, _obligations(call, bidders, tenders, cutoff), average, cutoff, coupon)


def _declined(tender: Tender, rejected_cents: int) -> Tender:
    """Whatever a limit has already cut from the bid counts towards the part that is rejected."""
    declined = tender.admitted_cents - (tender.bid.amount_cents - rejected_cents)
    return replace(tender, reason="rejected_by_minister", declined_cents=declined) if declined > 0 else tender


def new_coupon_pct(average_yield_pct: Fraction) -> Fraction:
    """Return the quarter point at or below the average yield, and at least 0.25 (section 6b)."""
    return max(average_yield_pct // COUPON_STEP_PCT, 1) * COUPON_STEP_PCT


def _allot(left_cents: int, tenders: Sequence[Tender]) -> dict[Tender, int]:
    levels: dict[tuple[bool, Fraction | None], list[Tender]] = defaultdict(list)
    for tender in tenders:
        levels[tender.bid.competitive, tender.bid.yield_pct].append(tender)
    allotted: dict[Tender, int] = {}
    for _, level in sorted(levels.items()):
        shares = _pro_rata(left_cents, [tender.open_cents for tender in level])
        allotted.update(zip(level, shares, strict=True))
        left_cents -= sum(shares)
    return allotted


def _pro_rata(available_cents: int, wanted_cents: list[int]) -> list[int]:
    """Share out whole thousands. The odd ones go to the largest remainders, then to the earliest bids."""
    total = sum(wanted_cents)
    if total <= available_cents:
        return wanted_cents
    units = available_cents // UNIT_CENTS
    parts = [divmod(units * cents, total) for cents in wanted_cents]
    odd = units - sum(whole for whole, _ in parts)
    favoured = set(sorted(range(len(parts)), key=lambda i: -parts[i][1])[:odd])
    return [(whole + (i in favoured)) * UNIT_CENTS for i, (whole, _) in enumerate(parts)]


def _award(call: Call, coupon_pct: Fraction | None, tender: Tender, cents: int, yield_pct: Fraction) -> Award:
    if not cents:
        return Award(tender)
    settle = call.settlement_date
    if coupon_pct is None:
        price, accrued = bill_price(settle, call.maturity_date, yield_pct), Fraction(0)
    else:
        bond = call.bond(coupon_pct)
        price, accrued = bond.price(settle, yield_pct), bond.accrued_interest(settle)
    ratio = call.index_ratio or 1
    principal = cents * Fraction(price) / 100
    return Award(
        tender,
        cents,
        yield_pct,
        price,
        principal_cents=whole_cents(principal),
        inflation_compensation_cents=whole_cents(principal * ratio) - whole_cents(principal),
        accrued_interest_cents=whole_cents(cents * accrued / 100 * ratio),
    )


def _obligations(
    call: Call, bidders: Sequence[Bidder], tenders: Sequence[Tender], cutoff_pct: Fraction | None
) -> list[Obligation]:
    dealers = {bidder.bidder: 0 for bidder in bidders if bidder.role == "PRIMARY"}
    market_pct = call.market_yield_pct if call.security == "REAL_RETURN" else None  # Schedule 10.2.5
    references = [pct for pct in (cutoff_pct, market_pct) if pct is not None]
    ceiling = max(references) + MINIMUM_BIDDING_SPREAD_PCT if references else None
    for tender in tenders:
        bid = tender.bid
        near_enough = bid.yield_pct is None or ceiling is None or bid.yield_pct <= ceiling
        if near_enough and bid.submitter in dealers:
            dealers[bid.submitter] += tender.admitted_cents
    return [
        Obligation(dealer, ceil(Fraction(call.amount_cents, len(dealers))), cents)
        for dealer, cents in dealers.items()
    ]
