"""The tables of `failfee market`."""

import re
from dataclasses import replace

import polars as pl

from failfee.domain.clock import TORONTO
from failfee.read.layouts.columns import Column, Kind, RowRule
from failfee.read.layouts.kinds import TRADES
from failfee.read.problems import Unreadable
from failfee.read.values.ambiguity import Conventions
from failfee.read.values.amounts import Amount, Fixed, Whole
from failfee.read.values.dates import Date
from failfee.read.values.text import Choice, Code, Identifier, Isin, Text, YesNo
from failfee.read.values.times import TimeOfDay, Timestamp

c = pl.col

RATINGS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC", "CC", "C", "D")
_MOODYS = {"BAA": "BBB", "BA": "BB", "CAA": "CCC", "CA": "CC"}


class Exact(Fixed):
    """A price, rate or ratio of up to 9 decimals, which the market commands turn into a Fraction."""

    def __init__(self, least: int, most: int, *, percent: bool = False) -> None:
        super().__init__(9, least=least, most=most, percent=percent)


class Rating(Code):
    """A long-term letter grade without its notch, or else `UNRATED` or `SHORT_TERM`."""

    def read(self, text: str, conventions: Conventions) -> str:
        text = text.upper()
        if re.fullmatch(r"N[./]?R\.?|WR|NOT RATED|UNRATED|NON COT[EÉ]E?", text):
            return "UNRATED"
        if re.fullmatch(r"(R-?|A-|P-?|F)[123]\+? *(\(?(HIGH|MIDDLE|MID|LOW|H|M|L)\)?)?", text):
            return "SHORT_TERM"
        grade = re.sub(r" *([-+−123]|\(?(HIGH|LOW|H|L)\)?)$", "", text)
        if (grade := _MOODYS.get(grade, grade)) not in RATINGS:
            raise Unreadable("not a rating such as AA-, Baa1, A (low) or R-1 (high); write NR if unrated")
        return grade


def _optional(type_: Date | Exact, *names: str) -> list[Column]:
    return [Column(name, type_, optional=True) for name in names]


ROUTE_EXTRACT = replace(
    TRADES,
    name="trades to route",
    columns=[
        # What a blank release means depends on who reported the trade.
        *(
            replace(x, default=None, optional=True) if x.name.endswith("_release") else x
            for x in TRADES.columns
        ),
        Column("broker", Code(), optional=True),
        Column("matched_mode", TRADES.column("mode").type, optional=True),
        Column("matched_par", Amount("positive"), optional=True),
        Column("locked", YesNo(), default="N"),
    ],
    rules=(
        *TRADES.rules,
        RowRule("matched_par", c.matched_par_cents > c.par_cents, "is more than par; list the larger report"),
        RowRule(
            "matched_par", c.matched_par_cents < c.settled_par_cents, "is less than settled_par; correct one"
        ),
        RowRule(
            "matched_mode",
            c.matched_par_cents.is_not_null() & c.matched_mode.is_null(),
            "is blank, but matched_par is not; give the mode on the other side's report",
        ),
    ),
    read_by="market route",
)
ELIGIBLE = Kind(
    "eligible securities",
    [Column("isin", Isin()), Column("active", YesNo(), default="Y")],
    key=("isin",),
    read_by="market route",
)
PROFILES = Kind(
    "profiles",
    [
        Column("cuid", Code()),
        Column("internal_account", Identifier(), optional=True),
        Column("sns", YesNo(), default="Y"),
        Column("zero_net", YesNo(), default="N"),
        Column("hold_late_repos", YesNo(), default="N"),
        Column("brokers", Text(), optional=True),
    ],
    rules=(
        RowRule(
            "internal_account",
            c.internal_account.is_not_null() & (c.zero_net | c.hold_late_repos | c.brokers.is_not_null()),
            "sets only sns; put zero_net, hold_late_repos and brokers on a row with no account",
        ),
    ),
    read_by="market route",
)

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
        *_optional(Date(), "first_issue", "first_coupon"),
        Column("outstanding", Amount(), optional=True),
        Column("accepted", Amount("positive"), optional=True),
        Column("deadline", TimeOfDay(), optional=True),
        Column("index_ratio", Exact(0, 100), optional=True),
        Column("market_yield_pct", _YIELD, optional=True),
        Column("seller_cuid", Code(), default="BOFC"),
    ],
    rules=(
        *(
            RowRule(
                name, c(f"{name}_cents") % 1_000_00 != 0, "is not a multiple of 1,000; give it in dollars"
            )
            for name in ("amount", "accepted")
        ),
        RowRule("accepted", c.accepted_cents > c.amount_cents, "is more than amount; correct one"),
        RowRule("settlement_date", c.settlement_date < c.auction_date, "is before auction_date; correct one"),
        RowRule("maturity_date", c.maturity_date <= c.settlement_date, "must be after settlement_date"),
        RowRule(
            "maturity_date",
            _BILL & ((c.maturity_date - c.settlement_date).dt.total_days() > 366),
            "is over a year away, too far for a bill; correct it, or the security",
        ),
        RowRule(
            "maturity_date",
            (c.security == "NON_FUNGIBLE") & (c.maturity_date >= c.settlement_date.dt.offset_by("3mo")),
            "is three months away or more, too far for a cash management bill; correct it, or the security",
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
    read_by="market auction",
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
    read_by="market auction",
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
    read_by="market auction",
)
COUNTED_HOLDINGS = ("CASH", "WHEN_ISSUED", "FUTURE", "FORWARD", "RESIDUAL", "OPTION", "OTHER", "REPO", "LENT")
_UNCOUNTED_HOLDINGS = ("BASKET_FUTURE", "CASH_SETTLED", "REVERSE_REPO", "BORROWED", "FUNGIBLE")
HOLDINGS = Kind(
    "holdings",
    [
        Column("bidder", Identifier()),
        Column(
            "kind",
            Choice(*COUNTED_HOLDINGS, *_UNCOUNTED_HOLDINGS, FUTURE=["futures"], OTHER=["guaranteed"]),
            aliases=("type",),
        ),
        Column("par", Amount("signed"), aliases=("amount", "notional")),
        Column("probability_pct", Exact(0, 100, percent=True), optional=True),
    ],
    rules=(
        RowRule(
            "probability_pct",
            (c.kind == "OPTION") != c.probability_pct.is_not_null(),
            "must be given for an option, as the chance that it is exercised, and for nothing else",
        ),
    ),
    read_by="market auction",
)
RESULTS = Kind(
    "auction results",
    [
        Column("auction_date", Date()),
        Column("bidder", Identifier(), aliases=("distributor",)),
        Column("through", Identifier(), optional=True),
        Column("allotted", Amount()),
    ],
    read_by="market requirements",
)

_CATEGORIES = (
    *("CANADA", "US", "UK", "FOREIGN", "PROVINCE", "IBRD", "MUNICIPAL", "INSTITUTION", "NON_COMMERCIAL"),
    *("CORPORATE", "ACCEPTABLE", "DEFAULTED", "INCOME", "INCOME_UNPAID", "BC_PARITY", "OTHER"),
)
MARGIN_POSITIONS = Kind(
    "margin positions",
    [
        Column("position_id", Identifier()),
        Column("category", Choice(*_CATEGORIES)),
        Column("maturity_date", Date()),
        Column("call_date", Date(), optional=True, aliases=("called_on", "redemption_date")),
        Column("market_value", Amount("signed")),
        Column("form", Choice("BOND", "BILL", "COUPON", "RESIDUAL", "MBS", COUPON=["strip"]), default="BOND"),
        Column("account", Identifier(), optional=True),
        Column("holder", Choice("CLIENT", "MARKET_MAKER", "PARTICIPANT"), default="CLIENT"),
        Column("currency", Code(), default="CAD"),
        Column("issuer", Identifier(), optional=True),
        Column("rating", Rating(), optional=True),
        Column("par", Amount("signed"), optional=True),
        *(Column(name, YesNo(), default="N") for name in ("floating", "convertible", "prepayable")),
        Column("convertible_cap", Amount(), optional=True),
        Column("rate_pct", Exact(0, 100, percent=True), optional=True),
    ],
    rules=(RowRule("call_date", c.call_date > c.maturity_date, "is after maturity_date; correct one"),),
    read_by="market margin",
)

_PRICE, _BASIS = Exact(0, 10**8), Exact(-(10**8), 10**8)
_ZERO = "is zero; give a price above 0"

BASIS_TRADES = Kind(
    "basis trades",
    [
        Column("trade_id", Identifier()),
        Column("underlying", Identifier()),
        Column("product", Choice("INDEX", "SHARE")),
        Column("executed_at", Timestamp()),
        Column("basis", _BASIS),
        Column("contracts", Whole("positive")),
        Column("order", Choice("REGULAR", "PREARRANGED", "COMMITTED"), default="REGULAR"),
        *_optional(_PRICE, "delay_seconds", "tick", "acceptable_price"),
        *_optional(_BASIS, "bid", "ask", "acceptable_basis"),
        *(Column(name, YesNo(), default="N") for name in ("strategy", "hidden_volume")),
        Column("calculation_time", TimeOfDay(), default="16:00"),
        Column("opens_at", TimeOfDay(), default="09:30"),
        Column("closes_at", TimeOfDay(), optional=True),
        Column("last_trading_day", Date(), optional=True),
        Column("review_requested_at", Timestamp(), optional=True),
        Column("review_extended", YesNo(), default="N"),
    ],
    rules=(
        RowRule("bid", c.bid > c.ask, "is above the ask; correct one"),
        RowRule(
            "review_requested_at", c.review_requested_at < c.executed_at, "is before the trade; correct one"
        ),
        RowRule("acceptable_price", c.acceptable_price == 0, _ZERO),
        RowRule(
            "acceptable_price",
            c.acceptable_price.is_null() & c.acceptable_basis.is_not_null(),
            "is blank, but it sets the width of the no-review range; give the outright future's price",
        ),
        RowRule(
            "delay_seconds",
            (c.order == "PREARRANGED") & (c.contracts < 100) & c.delay_seconds.is_null(),
            "is blank, but this trade has a prescribed delay; give the time between its two orders",
        ),
    ),
    read_by="market btc",
)
PRICES = Kind(
    "prices",
    [
        Column("underlying", Identifier()),
        Column("date", Date()),
        Column("price", _PRICE),
        Column("published_at", Timestamp(on="date")),
    ],
    key=("underlying", "date", "published_at"),
    rules=(
        RowRule("price", c.price == 0, _ZERO),
        RowRule(
            "published_at",
            c.published_at.dt.convert_time_zone(TORONTO.key).dt.date() < c.date,
            "is before the price's own date; correct one",
        ),
    ),
    read_by="market btc",
)

KINDS = (
    ROUTE_EXTRACT,
    ELIGIBLE,
    PROFILES,
    CALL,
    BIDDERS,
    BIDS,
    HOLDINGS,
    RESULTS,
    MARGIN_POSITIONS,
    BASIS_TRADES,
    PRICES,
)
