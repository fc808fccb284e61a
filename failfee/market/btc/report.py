"""`market btc`: from tables of trades and prices to each trade's futures prices, breaches and review."""

from collections import defaultdict
from fractions import Fraction
from pathlib import Path
from typing import Any

import polars as pl

from failfee.domain.clock import TORONTO
from failfee.market.btc.rules import (
    THRESHOLD_CONTRACTS,
    BasisTrade,
    NoPrice,
    Pricing,
    Quote,
    breaches,
    is_trading_day,
    price_trade,
    required_delay_seconds,
)
from failfee.market.numbers import shown
from failfee.market.tables import Exact, Row, Tables, records
from failfee.read import Choice, Column, Date, Identifier, Kind, RowRule, TimeOfDay, Timestamp, Whole, YesNo

c = pl.col

_PRICE, _BASIS = Exact(0, 10**8), Exact(-(10**8), 10**8)
_ZERO = "is zero; give a price above 0"

TRADES = Kind(
    "basis trades",
    [
        Column("trade_id", Identifier()),
        Column("underlying", Identifier()),
        Column("product", Choice("INDEX", "SHARE")),
        Column("executed_at", Timestamp()),
        Column("basis", _BASIS),
        Column("contracts", Whole("positive")),
        Column("order", Choice("REGULAR", "PREARRANGED", "COMMITTED"), default="REGULAR"),
        *(Column(name, _PRICE, optional=True) for name in ("delay_seconds", "tick", "acceptable_price")),
        *(Column(name, _BASIS, optional=True) for name in ("bid", "ask", "acceptable_basis")),
        *(Column(name, YesNo(), default="N") for name in ("strategy", "hidden_volume")),
        Column("calculation_time", TimeOfDay(), default=BasisTrade.calculation_time.isoformat()),
    ],
    rules=(
        RowRule("bid", c.bid > c.ask, "is above the ask; correct one"),
        RowRule("acceptable_price", c.acceptable_price == 0, _ZERO),
        RowRule(
            "acceptable_price",
            c.acceptable_price.is_null() & c.acceptable_basis.is_not_null(),
            "is blank, but it sets the width of the no-review range; give the outright future's price",
        ),
        RowRule(
            "delay_seconds",
            (c.order == "PREARRANGED") & (c.contracts < THRESHOLD_CONTRACTS) & c.delay_seconds.is_null(),
            "is blank, but this trade has a prescribed delay; give the time between its two orders",
        ),
    ),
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
)


def btc_report(trades_file: Path, prices_file: Path, *, rules_file: Path | None = None) -> dict[str, Any]:
    """Price and check every trade, in the order of the file."""
    tables = Tables(rules_file, TRADES, PRICES)
    trades = records(BasisTrade, tables.read(trades_file, TRADES, unique=["trade_id"]))
    quotes: dict[str, list[Quote]] = defaultdict(list)
    for quote in sorted(
        records(Quote, tables.read(prices_file, PRICES)), key=lambda q: (q.published_at, q.date)
    ):
        quotes[quote.underlying].append(quote)
    results = []
    for trade in trades:
        if not is_trading_day(trade.day):
            tables.refuse(TRADES, trade.line, "executed_at", trade.day, "is not a trading day; correct it")
            continue
        try:
            results.append(_described(trade, price_trade(trade, quotes[trade.underlying])))
        except NoPrice as fault:
            tables.refuse(TRADES, trade.line, "underlying", trade.underlying, f"has {fault}; add the price")
    tables.raise_problems()
    return {"trades": results, "warnings": tables.warnings}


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
        "review": review and ("stands" if review.basis == trade.basis else "adjusted"),
        "required_delay_seconds": required_delay_seconds(trade),
        "breaches": breaches(trade),
    }
