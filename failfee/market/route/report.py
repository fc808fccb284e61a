"""`market route`: from an extract to a route for every trade, and the extract that results."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from failfee.domain.money import dollars
from failfee.market.route.day import Clock, route_day
from failfee.market.route.model import Market, Profile, Routed, Trade
from failfee.market.tables import Row, Tables, records
from failfee.read import TRADES, Amount, Code, Column, Identifier, Isin, Kind, RowRule, Text, YesNo
from failfee.rules.terms import Terms

c = pl.col

EXTRACT = Kind(
    "trades",
    [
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
    dated_by=TRADES.dated_by,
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
)
ELIGIBLE = Kind(
    "eligible securities", [Column("isin", Isin()), Column("active", YesNo(), default="Y")], key=("isin",)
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
)


def route_extract(
    extract: Path,
    eligible: Path,
    profiles: Path,
    *,
    clock: Clock,
    out: Path | None = None,
    day: date | None = None,
    rules_file: Path | None = None,
) -> dict[str, Any]:
    """Route each business day of an extract by itself, and write the result to `out` if it is given."""
    tables = Tables(rules_file, EXTRACT, ELIGIBLE, PROFILES)
    rows = tables.read(extract, EXTRACT, unique=("transaction_id", "business_date"), day=day)
    market = _market(tables, eligible, profiles)
    days: dict[date, list[Trade]] = defaultdict(list)
    for trade in records(Trade, rows):
        days[trade.business_date].append(trade)
    for today, trades in days.items():
        if not tables.rules.calendar.is_business_day(today):
            tables.refuse(
                EXTRACT, trades[0].line, "business_date", today, "is not a business day; correct it"
            )
    tables.raise_problems()

    routed: list[Routed] = []
    for today, trades in sorted(days.items()):
        found, cut_short = route_day(today, trades, market, tables.rules, clock)
        _check_day(tables, today, found, cut_short)
        routed += found
    tables.raise_problems()
    if out:
        by_line = {row["line"]: row for row in rows}
        written = (by_line[item.trade.line] | _changes(item) for item in routed)
        tables.write_extract(out, written, "broker", "locked", "route", "reason", "match_id")
    return {
        "routes": dict(sorted(Counter(item.route for item in routed).items())),
        "trades": [_described(item, tables.rules.on(item.trade.business_date)) for item in routed],
        "warnings": tables.warnings,
    }


def _market(tables: Tables, eligible: Path, profiles: Path) -> Market:
    rows = tables.read(profiles, PROFILES, unique=("cuid", "internal_account"))
    for row in rows:
        row["brokers"] = frozenset((row["brokers"] or "").upper().replace(",", " ").replace(";", " ").split())
    return Market(
        frozenset(row["isin"] for row in tables.read(eligible, ELIGIBLE) if row["active"]),
        {(profile.cuid, profile.internal_account): profile for profile in records(Profile, rows)},
    )


def _check_day(tables: Tables, day: date, routed: Sequence[Routed], cut_short: Sequence[str]) -> None:
    names = Counter(item.trade.transaction_id for item in routed)
    for trade in (item.trade for item in routed if names[item.trade.transaction_id] > 1):
        message = "is both a trade's ID and the name of a part split from another trade; rename one"
        tables.refuse(EXTRACT, trade.line, "transaction_id", trade.transaction_id, message)
    for isin in cut_short:
        tables.warnings.append(f"{day}: the zero-net search in {isin} hit its bound, so more trades may net")
    waiting = (item.trade for item in routed if item.route == "waiting")
    if due := [t.transaction_id for t in waiting if t.value_date <= day and t.status not in ("U", "DK")]:
        tables.warnings.append(
            f"{day}: due but still waiting for CDCC, which `run` will count as novated and not charge: "
            + ", ".join(due[:10])
            + (f" and {len(due) - 10} more" if len(due) > 10 else "")
        )


def _changes(item: Routed) -> Row:
    trade = item.trade
    return vars(trade) | {
        # Stated outright, so that `run` applies the deadline reported here whatever the input said.
        "ccp": {"bilateral": "N", "instruction": "Y"}.get(item.route, trade.ccp),
        "seller_release": trade.releases[0],
        "buyer_release": trade.releases[1],
        "locked": "Y" if item.route == "cdcc" else "N",
        "route": item.route,
        "reason": item.reason,
        "match_id": item.match_id,
    }


def _described(item: Routed, terms: Terms) -> Row:
    trade = item.trade
    deadline = {
        "cdcc": terms.ccp_deadline,
        "instruction": terms.ccp_deadline,
        "bilateral": terms.bilateral_deadline,
    }.get(item.route)
    return {
        "business_date": trade.business_date,
        "transaction_id": trade.transaction_id,
        "product": "repo" if trade.repo_tag else "cash",
        "par": dollars(trade.par_cents),
        "net_amount": dollars(trade.net_amount_cents),
        "mode": trade.mode,
        "status": trade.status,
        "route": item.route,
        "deadline": deadline and deadline.isoformat("seconds" if deadline.second else "minutes"),
        "reason": item.reason,
        "match_id": item.match_id,
    }
