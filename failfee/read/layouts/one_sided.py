"""Trades as one firm writes them: a side and a counterparty, a CUSIP, and its custodian's reason codes."""

import re
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from failfee.read.layouts.columns import Column, Kind, RowRule, StandIn
from failfee.read.problems import Unreadable
from failfee.read.values.ambiguity import Conventions
from failfee.read.values.cell_type import CellType
from failfee.read.values.text import Choice, Code, Identifier, Isin, is_isin

c = pl.col

_DELIVER = (
    "sell seller sale sold SLD deliver delivery DELI DEL D vente vendre vendeur vendu V livrer livraison"
)
_RECEIVE = "buy buyer BUYI purchase bought BOT receive receipt RECE REC R achat acheter acheteur acheté A"
_SIDES = Choice(S=_DELIVER.split(), B=[*_RECEIVE.split(), "recevoir", "réception"])

OUR_SIDE = Column("side", _SIDES, aliases=("Role",))
"""S if we deliver, and B if we receive."""
COUNTERPARTY = Column("counterparty", Code(), aliases=("Other-CUID",))
OWN_CUID = Column("cuid", Code(), optional=True, like="own_cuid", decides_money=True)
"""A blank or absent cell is `[participant] cuid`."""


class Cusip(Code):
    """A CUSIP with the right check digit. It comes out as its ISIN, and an ISIN in its place is kept."""

    def read(self, text: str, conventions: Conventions) -> str:
        cusip = Identifier().read(text, conventions).upper()
        if len(cusip) == 12:
            return Isin().read(cusip, conventions)
        if not re.fullmatch("[0-9A-Z]{8}[0-9]", cusip):
            raise Unreadable("not a CUSIP; it has 9 letters and digits, such as 135087J39")
        values = [int(character, 36) * (1 + place % 2) for place, character in enumerate(cusip[:8])]
        if -sum(value // 10 + value % 10 for value in values) % 10 != int(cusip[8]):
            raise Unreadable("wrong CUSIP check digit; a character is mistyped, so look it up again")
        # A CUSIP names no country. Those of the US Treasury start with 912; any other is taken as Canadian.
        stem = ("US" if cusip.startswith("912") else "CA") + cusip
        return next(stem + digit for digit in "0123456789" if is_isin(stem + digit))


def _by_side(deliver: pl.Expr, receive: pl.Expr) -> pl.Expr:
    return pl.when(c.side == "S").then(deliver).when(c.side == "B").then(receive)


_NEEDED_CUID = replace(OWN_CUID, optional=False)
_WE_SELL, _WE_BUY = c.seller_cuid == c.cuid, c.buyer_cuid == c.cuid
_CUSIP = StandIn((Column("cusip", Cusip()),), {"isin": c.cusip})
_ONE_SIDED = StandIn(
    (OUR_SIDE, COUNTERPARTY, _NEEDED_CUID),
    {"seller_cuid": _by_side(c.cuid, c.counterparty), "buyer_cuid": _by_side(c.counterparty, c.cuid)},
)
_TWO_SIDED = StandIn(
    (Column("seller_cuid", Code()), Column("buyer_cuid", Code()), _NEEDED_CUID),
    {
        "side": pl.when(_WE_SELL).then(pl.lit("S")).when(_WE_BUY).then(pl.lit("B")),
        "counterparty": pl.when(_WE_SELL).then(c.buyer_cuid).otherwise(c.seller_cuid),
    },
    (RowRule("seller_cuid", ~(_WE_SELL | _WE_BUY), "neither the seller nor the buyer is our own CUID"),),
)


def stand_ins(kind: Kind) -> list[StandIn]:
    """Return what may stand in for columns of this kind of table."""
    required = {column.name for column in kind.needed}
    found = [each for each in (_ONE_SIDED, _TWO_SIDED) if required >= each.gives.keys()]
    if any(column.name == "isin" and isinstance(column.type, Isin) for column in kind.columns):
        found.append(_CUSIP)
    return found


def is_own_cuid(column: Column) -> bool:
    return column.like == OWN_CUID.like


class _Reason(NamedTuple):
    """What an ISO 15022 or 20022 reason sets, for each side. None means that the side cannot report it."""

    meaning: str
    deliver: dict[str, str] | None
    receive: dict[str, str] | None


_SECURITIES, _FUNDS = {"fail_reason": "SECURITIES"}, {"fail_reason": "FUNDS"}
_SELLER_HOLD, _BUYER_HOLD = {"seller_release": "N"}, {"buyer_release": "N"}
_DISPUTED = {"status": "DK"}
_REASONS = {
    "LACK": _Reason("we lack the securities", _SECURITIES, None),
    "LALO": _Reason("our securities are out on loan", _SECURITIES, None),
    "COLL": _Reason("our securities are pledged", _SECURITIES, None),
    "LAAW": _Reason("we await securities from another trade", _SECURITIES, None),
    "CLAC": _Reason("the counterparty lacks the securities", None, _SECURITIES),
    "MONY": _Reason("we lack the money", None, _FUNDS),
    "CMON": _Reason("the counterparty lacks the money", _FUNDS, None),
    "PREA": _Reason("our instruction is on hold", _SELLER_HOLD, _BUYER_HOLD),
    "PRCY": _Reason("the counterparty's instruction is on hold", _BUYER_HOLD, _SELLER_HOLD),
    "BOTH": _Reason("both instructions are on hold", _SELLER_HOLD | _BUYER_HOLD, _SELLER_HOLD | _BUYER_HOLD),
    "CMIS": _Reason(
        "the counterparty has sent no instruction",
        {"status": "U", "submitter": "S"},
        {"status": "U", "submitter": "B"},
    ),
    "DTRA": _Reason("the counterparty does not recognise the trade", _DISPUTED, _DISPUTED),
    "DKNY": _Reason("the counterparty refuses the delivery", _DISPUTED, _DISPUTED),
}
_OUR_REASONS = pl.Enum(["SECURITIES", "FUNDS"])

FAIL_REASON: CellType = Choice("SECURITIES", "FUNDS", *_REASONS, SECURITIES=("titres",), FUNDS=("fonds",))
"""The type of a column that `decode_reasons` turns into SECURITIES, FUNDS, a hold or a status."""


def decode_reasons(rows: pl.DataFrame, own_cuid: str | None) -> tuple[pl.DataFrame, pl.Series | None]:
    """Return the rows with each ISO reason put in our own columns, and what is wrong with each reason."""
    ours = c.fail_reason.cast(_OUR_REASONS, strict=False)
    codes = [code for code in rows["fail_reason"].unique() if code in _REASONS]
    if not codes:
        return rows.with_columns(ours), None
    side = _our_side(rows, own_cuid)
    changed: dict[str, pl.Expr] = {"fail_reason": ours}
    fault: pl.Expr = pl.lit(None, pl.String)
    for code in codes:
        for applies, sets, message in _readings(code, side):
            here = (c.fail_reason == code) & applies
            if sets is None or not sets.keys() <= set(rows.columns):
                said = f"sets {' and '.join(sets)}, which this table lacks; give that" if sets else message
                fault = pl.when(here).then(pl.lit(said)).otherwise(fault)
                continue
            for name, value in sets.items():
                where = here & ~_is_closed(rows) if name == "status" else here
                dtype = _OUR_REASONS if name == "fail_reason" else rows.schema[name]
                changed[name] = (
                    pl.when(where).then(pl.lit(value, dtype)).otherwise(changed.get(name, c(name)))
                )
    decoded = rows.with_columns(**changed, reason_fault=fault)
    return decoded.drop("reason_fault"), decoded["reason_fault"]


def _readings(code: str, side: pl.Expr) -> list[tuple[pl.Expr, dict[str, str] | None, str]]:
    """Return, for each side and for an unknown one, its rows, what the code sets, and else the fault."""
    meaning, deliver, receive = _REASONS[code]
    either = None if deliver and receive and deliver != receive else deliver or receive
    contradicts = f"contradicts the side: it means that {meaning}, but we {{}} on this trade; correct one"
    unknown = f"means that {meaning}, but our side is not known; set cuid under [participant], or give side"
    return [
        (side == "S", deliver, contradicts.format("deliver")),
        (side == "B", receive, contradicts.format("receive")),
        (side.is_null(), either, unknown),
    ]


def _our_side(rows: pl.DataFrame, own_cuid: str | None) -> pl.Expr:
    if "side" in rows.columns:
        return c.side
    if not {"seller_cuid", "buyer_cuid"} <= set(rows.columns):
        return pl.lit(None, pl.String)
    sells, buys = (c(name).cast(pl.String) == (own_cuid or "") for name in ("seller_cuid", "buyer_cuid"))
    return pl.when(sells & ~buys).then(pl.lit("S")).when(buys & ~sells).then(pl.lit("B"))


def _is_closed(rows: pl.DataFrame) -> pl.Expr:
    """A trade that was deleted, or settled whole and on time, keeps its status beside an old reason.

    A blotter's status tells only how the trade ended, so there the reason holds for the days before.
    """
    if "settled_on" in rows.columns:
        return pl.lit(False)
    on_time = (c.status == "S") & c.settled_at.is_null()
    if "settled_par_cents" in rows.columns:
        on_time &= c.settled_par_cents == 0
    return on_time | (c.status == "D")
