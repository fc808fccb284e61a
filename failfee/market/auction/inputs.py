"""The three tables of an auction, and what must hold between them."""

from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

import polars as pl

from failfee.domain.errors import WrongUsage, suggestion
from failfee.market.auction.model import UNIT_CENTS, Bid, Bidder, Call
from failfee.market.pricing import LONGEST_BILL_DAYS
from failfee.market.tables import Exact, Tables, records
from failfee.read import Amount, Choice, Code, Column, Date, Identifier, Isin, Kind, RowRule, TimeOfDay

c = pl.col

_YIELD = Exact(-50, 100, percent=True)
_BILL, _REAL = c.security.is_in(["BILL", "NON_FUNGIBLE"]), c.security == "REAL_RETURN"

CALL = Kind(
    "calls for tenders",
    [
        Column("isin", Isin()),
        Column("security", Choice("BILL", "NON_FUNGIBLE", "NOMINAL", "REAL_RETURN")),
        Column("amount", Amount("positive")),
        *(Column(name, Date()) for name in ("auction_date", "settlement_date", "maturity_date")),
        Column("coupon_pct", Exact(0, 100, percent=True), optional=True),
        *(Column(name, Date(), optional=True) for name in ("first_issue", "first_coupon")),
        Column("outstanding", Amount(), default="0"),
        Column("accepted", Amount("positive"), optional=True),
        Column("deadline", TimeOfDay(), optional=True),
        Column("index_ratio", Exact(0, 100), optional=True),
        Column("market_yield_pct", _YIELD, optional=True),
        Column("seller_cuid", Code(), default=Call.seller_cuid),
    ],
    rules=(
        *(
            RowRule(
                name, c(f"{name}_cents") % UNIT_CENTS != 0, "is not a multiple of 1,000; give it in dollars"
            )
            for name in ("amount", "accepted")
        ),
        RowRule("accepted", c.accepted_cents > c.amount_cents, "is more than amount; correct one"),
        RowRule("settlement_date", c.settlement_date < c.auction_date, "is before auction_date; correct one"),
        RowRule("maturity_date", c.maturity_date <= c.settlement_date, "must be after settlement_date"),
        RowRule(
            "maturity_date",
            _BILL & ((c.maturity_date - c.settlement_date).dt.total_days() > LONGEST_BILL_DAYS),
            "is over a year away, too far for a bill; correct it, or the security",
        ),
        RowRule("coupon_pct", _BILL & (c.coupon_pct > 0), "a bill has no coupon; leave it blank"),
        RowRule("coupon_pct", ~_BILL & (c.coupon_pct == 0), "is zero; leave it blank for a new bond"),
        RowRule(
            "coupon_pct",
            ~_BILL & c.coupon_pct.is_null() & (_REAL | (c.outstanding_cents > 0)),
            "is blank, but an auction sets only a new nominal bond's coupon; fill it in",
        ),
        RowRule(
            "index_ratio", _REAL & (c.index_ratio.fill_null(0) == 0), "a Real Return Bond needs one above 0"
        ),
        *(
            RowRule(name, ~_REAL & c(name).is_not_null(), "is only for a Real Return Bond; leave it blank")
            for name in ("index_ratio", "market_yield_pct")
        ),
    ),
)
BIDDERS = Kind(
    "bidders",
    [
        Column("bidder", Identifier()),
        Column(
            "role", Choice("PRIMARY", "DISTRIBUTOR", "CUSTOMER", "CENTRAL_BANK", PRIMARY=["primary dealer"])
        ),
        Column("cuid", Code(), optional=True),
        Column("net_position", Amount("signed"), optional=True),
        Column("affiliation", Identifier(), optional=True),
    ],
    rules=(
        RowRule(
            "cuid",
            c.role.is_in(["PRIMARY", "DISTRIBUTOR"]) & c.cuid.is_null(),
            "is blank, but a distributor takes delivery in CDSX; fill it in",
        ),
    ),
)
BIDS = Kind(
    "bids",
    [
        Column("bid_id", Identifier()),
        Column("bidder", Identifier()),
        Column("amount", Amount()),
        Column("yield_pct", _YIELD, optional=True, aliases=("yield",)),
        Column("through", Identifier(), optional=True),
        Column("received_at", TimeOfDay(), optional=True),
    ],
)


def read_auction(
    tables: Tables, call_file: Path, bidders_file: Path, bids_file: Path
) -> tuple[Call, list[Bidder], list[Bid]]:
    """A bid that breaks the terms is read, to be rejected later. Only one that makes no sense is refused."""
    calls = records(Call, tables.read(call_file, CALL))
    bidders = records(Bidder, tables.read(bidders_file, BIDDERS, unique=["bidder"]))
    bids = records(Bid, tables.read(bids_file, BIDS, unique=["bid_id"]))
    if len(calls) == 1:
        _check_call(tables, calls[0])
    else:
        tables.refuse(CALL, None, None, None, f"has {len(calls)} rows; give one, for one security or tranche")
    _check_names(tables, bidders, bids)
    tables.raise_problems()
    return calls[0], bidders, bids


def _check_call(tables: Tables, call: Call) -> None:
    if not tables.rules.calendar.is_business_day(call.settlement_date):
        message = "is not a business day; correct it"
        tables.refuse(CALL, call.line, "settlement_date", call.settlement_date, message)
    if not call.is_bill:
        try:
            call.bond(Fraction(1)).accrued_interest(call.settlement_date)
        except WrongUsage as fault:
            tables.refuse(
                CALL, call.line, "first_coupon" if call.first_coupon else "first_issue", None, str(fault)
            )


def _check_names(tables: Tables, bidders: Sequence[Bidder], bids: Sequence[Bid]) -> None:
    distributors: dict[str, str] = {}
    for bidder in bidders:
        if bidder.affiliation and bidder.is_distributor:
            first = distributors.setdefault(bidder.affiliation, bidder.bidder)
            if first != bidder.bidder:
                message = (
                    f"is {first}'s too, but distributors may not be affiliated (Schedule A, 1.3); correct it"
                )
                tables.refuse(BIDDERS, bidder.line, "affiliation", bidder.affiliation, message)
    names = dict.fromkeys(bidder.bidder for bidder in bidders)
    for bid in bids:
        for column, name in (("bidder", bid.bidder), ("through", bid.through)):
            if name and name not in names:
                hint = suggestion(name, names) if names else "list it there"
                tables.refuse(BIDS, bid.line, column, name, f"is not among the bidders; {hint}")
