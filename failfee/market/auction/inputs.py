"""The three tables of an auction, and what must hold between them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from fractions import Fraction
from pathlib import Path

import polars as pl

from failfee.domain.errors import WrongUsage, suggestion
from failfee.domain.money import plain
from failfee.market.auction.model import Bid, Bidder, Call
from failfee.market.numbers import whole_cents
from failfee.market.tables import Row, Tables, records
from failfee.read import (
    Column,
    Date,
    Kind,
    RowRule,
    Timestamp,
)
from failfee.read.layouts.market import BIDDERS, BIDS, CALL, COUNTED_HOLDINGS, HOLDINGS


def read_auction(
    tables: Tables, call_file: Path, bidders_file: Path, bids_file: Path, holdings_file: Path | None
) -> tuple[Call, list[Bidder], list[Bid]]:
    """Read an auction's tables. A bid that breaks the terms is kept, to be rejected later."""
    calls = records(Call, tables.read(call_file, CALL))
    bidders = records(Bidder, tables.read(bidders_file, BIDDERS, unique=["bidder"]))
    if len(calls) != 1:
        tables.refuse(CALL, None, None, None, f"has {len(calls)} rows; give one, for one security or tranche")
        tables.raise_problems()
    (call,) = calls
    kind = _bids_on(call.auction_date)
    bids = records(Bid, tables.read(bids_file, kind, unique=["bid_id"]))
    _check_call(tables, call)
    _check_affiliations(tables, bidders)
    for bid in bids:
        check_listed(tables, kind, bid.line, bidders, bidder=bid.bidder, through=bid.through)
    if holdings_file:
        bidders = _with_net_positions(tables, bidders, tables.read(holdings_file, HOLDINGS))
    tables.raise_problems()
    return call, bidders, bids


def _bids_on(auction_date: date) -> Kind:
    """Return the layout of the bids, in which a time with no date falls on the day of the auction."""
    columns = [
        Column("auction_date", Date(), default=auction_date.isoformat()),
        *(
            replace(x, type=Timestamp(on="auction_date")) if x.name == "received_at" else x
            for x in BIDS.columns
        ),
    ]
    other = RowRule(
        "auction_date", pl.col("auction_date") != auction_date, "is not the call's; give its bids only"
    )
    return replace(BIDS, columns=columns, rules=(other,))


def _with_net_positions(tables: Tables, bidders: Sequence[Bidder], holdings: Sequence[Row]) -> list[Bidder]:
    """Build net positions from their parts (Schedule A, 6.4). An option is weighted by its probability."""
    totals: dict[str, Fraction] = defaultdict(Fraction)
    for row in holdings:
        check_listed(tables, HOLDINGS, row["line"], bidders, bidder=row["bidder"])
        weight = row["probability_pct"] / 100 if row["kind"] == "OPTION" else row["kind"] in COUNTED_HOLDINGS
        totals[row["bidder"]] += row["par_cents"] * weight
    built = {name: whole_cents(total) for name, total in totals.items()}
    for bidder in bidders:
        stated = bidder.net_position_cents
        if stated is not None and built.get(bidder.bidder, stated) != stated:
            message = f"is not the {plain(built[bidder.bidder])} that its holdings add up to; leave it blank"
            tables.refuse(BIDDERS, bidder.line, "net_position", plain(stated), message)
    return [replace(b, net_position_cents=built.get(b.bidder, b.net_position_cents)) for b in bidders]


def _check_call(tables: Tables, call: Call) -> None:
    if not tables.rules.calendar.is_business_day(call.settlement_date):
        message = "is not a business day; correct it"
        tables.refuse(CALL, call.line, "settlement_date", call.settlement_date, message)
    if not call.is_bill:
        try:
            accrues = call.bond(Fraction(1)).accrued_interest(call.settlement_date) > 0
        except WrongUsage as fault:
            tables.refuse(
                CALL, call.line, "first_coupon" if call.first_coupon else "first_issue", None, str(fault)
            )
            return
        if accrues and call.outstanding_cents is None and not call.first_issue:
            tables.warnings.add(
                "the call gives neither outstanding nor first_issue, so the bond is taken to be reopened,"
                " with interest accrued since its last coupon date. For a new bond, set outstanding to 0"
            )
        if accrues and call.is_new:
            tables.warnings.add(
                f"the bond is new, but interest accrues from its first_issue, {call.first_issue}"
            )


def _check_affiliations(tables: Tables, bidders: Sequence[Bidder]) -> None:
    distributors: dict[str, str] = {}
    for bidder in bidders:
        if bidder.affiliation and bidder.is_distributor:
            first = distributors.setdefault(bidder.affiliation, bidder.bidder)
            if first != bidder.bidder:
                message = (
                    f"is {first}'s too, but distributors may not be affiliated (Schedule A, 1.3); correct it"
                )
                tables.refuse(BIDDERS, bidder.line, "affiliation", bidder.affiliation, message)


def check_listed(
    tables: Tables, kind: Kind, line: int | None, bidders: Sequence[Bidder], **cells: str | None
) -> None:
    """Refuse each cell of a row that names someone who is not among the bidders."""
    names = [bidder.bidder for bidder in bidders]
    for column, name in cells.items():
        if name and name not in names:
            hint = suggestion(name, names) if names else "list it there"
            tables.refuse(kind, line, column, name, f"is not among the bidders; {hint}")
