"""`market btc`: from tables of trades and prices to each trade's futures prices, breaches and review."""

from collections import defaultdict
from fractions import Fraction
from pathlib import Path
from typing import Any

from failfee.market.btc.rules import (
    BasisTrade,
    NoPrice,
    Pricing,
    Quote,
    Review,
    breaches,
    is_trading_day,
    price_trade,
    required_delay_seconds,
)
from failfee.market.numbers import shown
from failfee.market.tables import Row, Tables, records
from failfee.read.layouts.market import BASIS_TRADES, PRICES


def btc_report(trades_file: Path, prices_file: Path, *, rules_file: Path | None = None) -> dict[str, Any]:
    """Price and check every trade, in the order of the file."""
    tables = Tables(rules_file)
    trades = records(BasisTrade, tables.read(trades_file, BASIS_TRADES, unique=["trade_id"]))
    quotes: dict[str, list[Quote]] = defaultdict(list)
    for quote in sorted(
        records(Quote, tables.read(prices_file, PRICES)), key=lambda q: (q.published_at, q.date)
    ):
        quotes[quote.underlying].append(quote)
    results = []
    for trade in trades:
        if not is_trading_day(trade.day):
            tables.refuse(
                BASIS_TRADES, trade.line, "executed_at", trade.day, "is not a trading day; correct it"
            )
            continue
        try:
            results.append(_described(trade, price_trade(trade, quotes[trade.underlying])))
        except NoPrice as fault:
            tables.refuse(
                BASIS_TRADES, trade.line, "underlying", trade.underlying, f"has {fault}; add the price"
            )
    tables.raise_problems()
    for result in results:
        if result["review"] == "not_reviewed":
            tables.warnings.add(
                f"{result['trade_id']} is not reviewed, and is priced as traded; give its acceptable_basis,"
                " or its acceptable_price and the underlying's price at the time of the trade"
            )
    return {"trades": results, "warnings": tables.warnings.as_list()}


def _described(trade: BasisTrade, pricing: Pricing) -> Row:
    review = pricing.review
    prices: dict[str, Fraction | None] = {
        "basis": trade.basis,
        "intermediate_price": pricing.intermediate,
        "price_at_calculation": pricing.at_calculation,
        "final_price": pricing.final,
        "no_review_low": review.low if review else None,
        "no_review_high": review.high if review else None,
        "adjusted_basis": review.basis if review else None,
    }
    return {
        "trade_id": trade.trade_id,
        **{name: shown(value, 2) for name, value in prices.items()},
        "source": pricing.source,
        "final_on": pricing.final_on,
        "review": _review_result(trade, review),
        "required_delay_seconds": required_delay_seconds(trade),
        "breaches": breaches(trade),
    }


def _review_result(trade: BasisTrade, review: Review | None) -> str | None:
    if review:
        return "stands" if review.basis == trade.basis else "adjusted"
    if trade.review_requested_late:
        return "requested_too_late"
    return "not_reviewed" if trade.acceptable_price or trade.review_requested_at else None
