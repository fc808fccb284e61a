"""`market auction`: from three tables to the results, and the deliveries of section 13."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from failfee.domain.errors import WrongUsage, suggestion
from failfee.domain.log import logger
from failfee.domain.money import dollars
from failfee.market.auction.admit import Limits, bidding_limits
from failfee.market.auction.allot import Award, hold_auction
from failfee.market.auction.inputs import read_auction
from failfee.market.auction.model import UNIT_CENTS, Bid, Bidder, Call
from failfee.market.numbers import in_dollars, shown
from failfee.market.tables import EXTRACT_SCHEMA, Row, Tables


def auction_report(
    call_file: Path,
    bidders_file: Path,
    bids_file: Path,
    *,
    holdings_file: Path | None = None,
    reject: Sequence[str] = (),
    out: Path | None = None,
    rules_file: Path | None = None,
) -> dict[str, Any]:
    """Hold one auction, and write its deliveries to `out` if it is given.

    Each of `reject` is a bid's ID, or `ID=AMOUNT` to reject only that much of it.
    """
    tables = Tables(rules_file)
    call, bidders, bids = read_auction(tables, call_file, bidders_file, bids_file, holdings_file)
    auction = hold_auction(call, bidders, bids, _rejections(reject, bids))
    deliveries = _deliveries(call, bidders, auction.awards)
    if out:
        tables.write_extract(out, pl.DataFrame(deliveries, schema=EXTRACT_SCHEMA))
        logger.info("%s shows the deliveries as settled; give status C to any that was not", out)
    allotted, offered = (
        sum(a.allotted_cents for a in auction.awards),
        call.accepted_cents or call.amount_cents,
    )
    if allotted < offered:
        tables.warnings.add(f"the bids cover only ${dollars(allotted):,f} of ${dollars(offered):,f}")
    return {
        "isin": call.isin,
        "allotted": dollars(allotted),
        "average_yield_pct": shown(auction.average_yield_pct, 3),
        "cutoff_yield_pct": shown(auction.cutoff_yield_pct, 3),
        "coupon_pct": shown(auction.coupon_pct, 2),
        "bids": [_award(award) for award in auction.awards],
        "limits": [_limits(limits) for limits in dict.fromkeys(bidding_limits(call, bidders).values())],
        "minimum_bidding": [
            {"primary_dealer": o.bidder, **in_dollars(o, "required", "bid"), "met": o.met}
            for o in auction.obligations
        ],
        "deliveries": [
            {"transaction_id": row["transaction_id"], "buyer_cuid": row["buyer_cuid"]}
            | {name: dollars(row[f"{name}_cents"]) for name in ("par", "net_amount")}
            for row in deliveries
        ],
        "warnings": tables.warnings.as_list(),
    }


def _rejections(reject: Sequence[str], bids: Sequence[Bid]) -> dict[str, int]:
    """Return the cents of par to reject, by bid ID."""
    amounts, rejected = {bid.bid_id: bid.amount_cents for bid in bids}, {}
    for given in reject:
        name, _, amount = (given, "", "") if given in amounts else given.partition("=")
        if name not in amounts:
            raise WrongUsage(f"--reject {name} is not among the bids; {suggestion(name, amounts)}")
        if amount and not (amount.isdecimal() and int(amount) * 100 % UNIT_CENTS == 0):
            raise WrongUsage(
                f"--reject {given} needs a multiple of 1,000, in digits alone, such as {name}=5000000"
            )
        rejected[name] = int(amount) * 100 if amount else amounts[name]
        if rejected[name] > amounts[name]:
            raise WrongUsage(
                f"--reject {given} is more than the bid; leave out the amount to reject all of it"
            )
    return rejected


def _deliveries(call: Call, bidders: Sequence[Bidder], awards: Sequence[Award]) -> list[Row]:
    """Return one sale to each distributor, for its own bids and its customers'."""
    cuids = {bidder.bidder: bidder.cuid for bidder in bidders if bidder.is_distributor}
    won: dict[str, list[Award]] = defaultdict(list)
    for award in awards:
        if award.allotted_cents and award.tender.bid.submitter in cuids:
            won[award.tender.bid.submitter].append(award)
    return [
        {
            "business_date": call.settlement_date,
            "transaction_id": f"{call.isin}-{call.auction_date:%Y%m%d}-{number:02}",
            "isin": call.isin,
            "seller_cuid": call.seller_cuid,
            "buyer_cuid": cuids[name],
            "par_cents": sum(award.allotted_cents for award in won[name]),
            "net_amount_cents": sum(award.net_amount_cents for award in won[name]),
            # The distributor answers for settlement (section 14), so even a delivery that fails costs no fee.
            "status": "S",
            "fail_reason": "FUNDS",
            "trade_date": call.auction_date,
            "value_date": call.settlement_date,
            "currency": "CAD",
            "delivery": "DVP",
            "mode": "TFT",
        }
        for number, name in enumerate(sorted(won), 1)
    ]


def _award(award: Award) -> Row:
    bid = award.tender.bid
    return {
        "bid_id": bid.bid_id,
        "bidder": bid.bidder,
        "through": bid.through,
        "amount": dollars(bid.amount_cents),
        "yield_pct": shown(bid.yield_pct, 3),
        "result": award.result,
        "reason": award.tender.reason,
        "admitted": dollars(award.tender.admitted_cents),
        "allotted_yield_pct": shown(award.yield_pct, 3),
        "price": award.price,
        **in_dollars(
            award, "allotted", "principal", "inflation_compensation", "accrued_interest", "net_amount"
        ),
    }


def _limits(limits: Limits) -> Row:
    amounts = in_dollars(limits, "excess_net_long", "auction", "customers", "aggregate", "non_competitive")
    net = None if limits.net_position_cents is None else dollars(limits.net_position_cents)
    return {"bidders": list(limits.members), "role": limits.role, "net_position": net, **amounts}
