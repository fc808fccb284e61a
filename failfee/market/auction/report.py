"""`market auction`: from three tables to the results, and the deliveries of section 13."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from failfee.domain.money import dollars
from failfee.market.auction.admit import Limits, bidding_limits
from failfee.market.auction.allot import Award, hold_auction
from failfee.market.auction.inputs import BIDDERS, BIDS, CALL, read_auction
from failfee.market.auction.model import Bidder, Call
from failfee.market.numbers import in_dollars, shown
from failfee.market.tables import Row, Tables


def auction_report(
    call_file: Path,
    bidders_file: Path,
    bids_file: Path,
    *,
    out: Path | None = None,
    rules_file: Path | None = None,
) -> dict[str, Any]:
    """Hold one auction, and write its deliveries to `out` if it is given."""
    tables = Tables(rules_file, CALL, BIDDERS, BIDS)
    call, bidders, bids = read_auction(tables, call_file, bidders_file, bids_file)
    auction = hold_auction(call, bidders, bids)
    deliveries = _deliveries(call, bidders, auction.awards)
    if out:
        tables.write_extract(out, deliveries)
    allotted, offered = (
        sum(a.allotted_cents for a in auction.awards),
        call.accepted_cents or call.amount_cents,
    )
    if allotted < offered:
        tables.warnings.append(f"the bids cover only ${dollars(allotted):,f} of ${dollars(offered):,f}")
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
        "warnings": tables.warnings,
    }


def _deliveries(call: Call, bidders: Sequence[Bidder], awards: Sequence[Award]) -> list[Row]:
    """One sale to each distributor, for its own bids and its customers'."""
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
            "status": "C",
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
    return {"bidders": list(limits.members), "role": limits.role, **amounts}
