"""`market route`: from an extract to a route for every trade, and the extract that results."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date, time
from pathlib import Path
from typing import Any

import polars as pl

from failfee.domain.errors import WrongUsage
from failfee.domain.money import dollars
from failfee.market.route.day import Clock, Decided, route_day
from failfee.market.route.model import ROUTES, Market, Profile, Routed, Trade
from failfee.market.route.netting import Net, missing_nets
from failfee.market.tables import EXTRACT_SCHEMA, Row, Tables, records
from failfee.read.layouts.market import ELIGIBLE, PROFILES, ROUTE_EXTRACT
from failfee.rules.terms import Terms

_NAMES_SHOWN = 10
_MADE = {"split", "split_settled", "split_remainder", "net_instruction"}


def route_extract(
    extract: Path,
    eligible: Path,
    profiles: Path,
    *,
    clock: Clock,
    net: bool = False,
    out: Path | None = None,
    day: date | None = None,
    rules_file: Path | None = None,
) -> dict[str, Any]:
    """Route the business days of an extract in order, and write the result to `out` if it is given.

    With `net`, CDCC's net instructions are added wherever the extract lacks them.
    """
    tables = Tables(rules_file)
    rows = tables.frame(extract, ROUTE_EXTRACT, unique=("transaction_id", "business_date"), day=day)
    market = _market(tables, eligible, profiles)
    routed: list[Routed] = []
    described: list[Row] = []
    days = _by_day(tables, rows)
    decided: Decided | None = {} if len(days) > 1 else None
    for today, trades in days:
        terms = tables.rules.on(today)
        found, cut_short = route_day(today, trades, market, tables.rules, clock, decided)
        if cut_short:
            tables.warnings.add(
                f"{today}: the zero-net search hit its bound, so more trades may net in {_listed(cut_short)}"
            )
        nets = missing_nets(today, found, terms)
        if net:
            found += _instructions(tables, today, nets, terms)
        else:
            _warn_of_missing_instructions(tables, today, nets)
        _check_day(tables, today, found)
        routed += found
        described += _described(found, terms)
    tables.raise_problems()
    if out:
        tables.write_extract(out, _routed_extract(rows, routed))
    return {
        "routes": dict(sorted(Counter(item.route for item in routed).items())),
        "trades": described,
        "warnings": tables.warnings.as_list(),
    }


def _market(tables: Tables, eligible: Path, profiles: Path) -> Market:
    rows = tables.read(profiles, PROFILES, unique=("cuid", "internal_account"))
    for row in rows:
        row["brokers"] = frozenset((row["brokers"] or "").upper().replace(",", " ").replace(";", " ").split())
    return Market(
        frozenset(row["isin"] for row in tables.read(eligible, ELIGIBLE) if row["active"]),
        {(profile.cuid, profile.internal_account): profile for profile in records(Profile, rows)},
    )


def _by_day(tables: Tables, rows: pl.DataFrame) -> list[tuple[date, list[Trade]]]:
    days: dict[date, list[Trade]] = defaultdict(list)
    for trade in map(Trade._make, zip(*(rows[name].to_list() for name in Trade._fields), strict=True)):
        days[trade.business_date].append(trade)
    for day, trades in days.items():
        if not tables.rules.calendar.is_business_day(day):
            tables.refuse(
                ROUTE_EXTRACT, trades[0].line, "business_date", day, "is not a business day; correct it"
            )
    tables.raise_problems()
    return sorted(days.items())


def _instructions(tables: Tables, day: date, nets: Sequence[Net], terms: Terms) -> list[Routed]:
    if not terms.ccp_cuids:
        raise WrongUsage("--net needs CDCC's CUID; set ccp_cuids in the rules file")
    made = [net.instruction(terms.ccp_cuids[0], terms) for net in nets]
    if revalued := [
        trade.transaction_id for net, trade in zip(nets, made, strict=True) if net.cash_cents <= 0
    ]:
        tables.warnings.add(
            f"{day}: valued at their trades' average price, since the net cash moves with the securities: "
            + _listed(revalued)
        )
    return [Routed(trade, "net_instruction") for trade in made]


def _warn_of_missing_instructions(tables: Tables, day: date, nets: Sequence[Net]) -> None:
    due = (net for net in nets if net.par_cents > 0 and net.trades[0].value_date <= day)
    if sales := sorted(t.transaction_id for net in due for t in net.trades if t.seller_cuid == net.cuid):
        tables.warnings.add(
            f"{day}: due and novated, with no CDCC instruction to stand in for them, so `run` will not charge"
            f" a fail; add the instructions, or give --net: {_listed(sales)}"
        )


def _check_day(tables: Tables, day: date, routed: Sequence[Routed]) -> None:
    names = Counter(item.trade.transaction_id for item in routed)
    for trade in (item.trade for item in routed if names[item.trade.transaction_id] > 1 and item.trade.line):
        message = (
            "is both a trade's ID and the name of a part or an instruction that routing makes; rename it"
        )
        tables.refuse(ROUTE_EXTRACT, trade.line, "transaction_id", trade.transaction_id, message)
    waiting = (item.trade for item in routed if item.route == "waiting")
    if due := [trade.transaction_id for trade in waiting if trade.value_date <= day and trade.is_ready]:
        tables.warnings.add(
            f"{day}: due but still waiting for CDCC, which `run` will count as novated and not charge: "
            + _listed(due)
        )


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")


def _routed_extract(rows: pl.DataFrame, routed: Sequence[Routed]) -> pl.DataFrame:
    """Return each trade as routing left it, with the other columns of the row that it came from."""
    trades = [item.trade for item in routed]
    releases = [trade.releases for trade in trades]
    decisions = pl.DataFrame(
        [
            pl.Series("line", [trade.line for trade in trades], pl.Int64),
            pl.Series("mode", [trade.mode for trade in trades], pl.String),
            pl.Series("status", [trade.status for trade in trades], pl.String),
            pl.Series("seller_release", [seller for seller, _ in releases], pl.String),
            pl.Series("buyer_release", [buyer for _, buyer in releases], pl.String),
            pl.Series("reason", [item.reason for item in routed], pl.String),
            pl.Series("match_id", [item.match_id for item in routed], pl.String),
        ]
    )
    others = rows.drop(set(decisions.columns) - {"line"}, strict=False)
    frame = decisions.join(others, on="line", how="left", maintain_order="left")
    # Only the few trades that routing splits or makes need their other columns from the records.
    made = [n for n, (trade, reason, _) in enumerate(routed) if reason in _MADE or trade.matched_par_cents]
    for name in set(Trade._fields) - set(decisions.columns) if made else ():
        values = pl.Series([getattr(trades[n], name) for n in made], dtype=rows.schema[name])
        frame = frame.with_columns(frame[name].scatter(made, values))
    route = pl.col("reason").replace_strict(ROUTES, return_dtype=pl.String)
    return frame.with_columns(
        route=route,
        locked=route == "cdcc",
        # Stated outright, so that `run` applies the deadline reported here whatever the input said.
        ccp=route.replace_strict({"bilateral": "N", "instruction": "Y"}, default=pl.col("ccp")),
    ).select(*EXTRACT_SCHEMA, "broker", "locked", "route", "reason", "match_id")


def _described(routed: Sequence[Routed], terms: Terms) -> list[Row]:
    ccp, bilateral = _clock(terms.ccp_deadline), _clock(terms.bilateral_deadline)
    deadlines = {"cdcc": ccp, "instruction": ccp, "bilateral": bilateral}
    return [
        {
            "business_date": trade.business_date,
            "transaction_id": trade.transaction_id,
            "product": "repo" if trade.repo_tag else "cash",
            "par": dollars(trade.par_cents),
            "net_amount": dollars(trade.net_amount_cents),
            "mode": trade.mode,
            "status": trade.status,
            "route": (route := ROUTES[reason]),
            "deadline": deadlines.get(route),
            "reason": reason,
            "match_id": match_id,
        }
        for trade, reason, match_id in routed
    ]


def _clock(deadline: time) -> str:
    return deadline.isoformat("seconds" if deadline.second else "minutes")
