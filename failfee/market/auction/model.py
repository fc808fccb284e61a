"""What goes into an auction: the call for tenders, the bidders and their bids."""

from dataclasses import dataclass
from datetime import date, datetime, time
from fractions import Fraction

from failfee.market.pricing import Bond

UNIT_CENTS = 1_000_00
"""Bids and allotments come in multiples of $1,000 (section 5a)."""


@dataclass(frozen=True)
class Call:
    """The final call for tenders, for one security or one tranche of bills."""

    isin: str
    security: str
    """BILL, NON_FUNGIBLE (a cash management bill), NOMINAL or REAL_RETURN."""
    amount_cents: int
    auction_date: date
    settlement_date: date
    maturity_date: date
    coupon_pct: Fraction | None = None
    first_issue: date | None = None
    first_coupon: date | None = None
    outstanding_cents: int | None = None
    """0 for a new security, and None when the call does not say."""
    accepted_cents: int | None = None
    """The Minister may accept less than was called for (section 8)."""
    deadline: time | None = None
    index_ratio: Fraction | None = None
    market_yield_pct: Fraction | None = None
    seller_cuid: str = "BOFC"
    line: int | None = None

    @property
    def is_bill(self) -> bool:
        return self.security in ("BILL", "NON_FUNGIBLE")

    @property
    def is_new(self) -> bool:
        return self.coupon_pct is None or self.outstanding_cents == 0

    def bond(self, coupon_pct: Fraction) -> Bond:
        """A new bond earns interest from its settlement, and a reopened one from its last coupon."""
        first_issue = self.first_issue or (self.settlement_date if self.is_new else None)
        return Bond(self.maturity_date, coupon_pct, first_issue, self.first_coupon)


@dataclass(frozen=True)
class Bidder:
    """One legal entity."""

    bidder: str
    role: str
    """PRIMARY, DISTRIBUTOR, CUSTOMER or CENTRAL_BANK."""
    net_position_cents: int | None = None
    """Negative when short, and None when it was not reported."""
    cuid: str | None = None
    affiliation: str | None = None
    line: int | None = None

    @property
    def is_distributor(self) -> bool:
        return self.role in ("PRIMARY", "DISTRIBUTOR")


@dataclass(frozen=True)
class Bid:
    """One tender. It is non-competitive when it names no yield."""

    bid_id: str
    bidder: str
    amount_cents: int
    yield_pct: Fraction | None = None
    through: str | None = None
    received_at: datetime | None = None
    line: int | None = None

    @property
    def competitive(self) -> bool:
        return self.yield_pct is not None

    @property
    def submitter(self) -> str:
        return self.through or self.bidder


@dataclass(frozen=True)
class Tender:
    """A bid, and how much of it is left after the checks and the limits."""

    bid: Bid
    admitted_cents: int
    reason: str | None = None
    """Why it was rejected or cut."""
    declined_cents: int = 0
    """The part of the admitted amount that the Minister rejects (section 8)."""

    @property
    def open_cents(self) -> int:
        """The amount that can be allotted."""
        return self.admitted_cents - self.declined_cents
