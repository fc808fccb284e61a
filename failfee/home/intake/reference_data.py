"""Storing the rules, participants and rates that a run is given."""

from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction
from typing import Any

import polars as pl

from failfee.domain.errors import InputRefused, Problem
from failfee.home.reference import E12_PCT_IN_ONE, Reference
from failfee.rules.file import Rules
from failfee.store.store import Store, storable

Tables = Sequence[tuple[str, pl.DataFrame]]


def take_rules(store: Store, known: Reference, rules: Rules, name: str, reason: str | None) -> None:
    if rules.text != known.rules.text:
        store.append("rules", {"name": storable(name), "document": store.add_document(rules.text)}, reason)


def take_participants(
    store: Store,
    known: Reference,
    new: Mapping[str, Tables],
    standing: Mapping[str, Tables],
    reason: str | None,
) -> None:
    """The files of this run make up the list. An older one stays in it if it adds and does not contradict.

    Both mappings are by file key.
    """
    if not (new or standing):
        return
    listed = _merged([table for tables in new.values() for table in tables], "cuid", "ledger", "name")
    if new and not listed:
        name = next(name for tables in new.values() for name, _ in tables)
        raise InputRefused(
            [Problem(name, None, None, None, "lists no participants; fill it in or remove it")]
        )
    keys, present = list(new), participant_files(store)
    for key in sorted(standing, key=lambda key: key not in present):
        more = _merged(standing[key], "cuid", "ledger", "name")
        if more.keys() - listed.keys() and all(listed.get(cuid, more[cuid]) == more[cuid] for cuid in more):
            listed |= more
            keys.append(key)
    if not new and not standing.keys() & set(present):
        return  # old files alone, of which it is not clear that any is meant
    listed = {cuid: (ledger_code, name or "") for cuid, (ledger_code, name) in listed.items()}
    if listed != known.directory.listed or sorted(keys) != present:
        store.append("participants", {"files": sorted(keys), "document": store.add_document(listed)}, reason)


def participant_files(store: Store) -> list[str]:
    """The keys of the files that make up the present list."""
    lists = store.history.reference["participants"]
    return list(lists[-1]["files"]) if lists else []


def take_target_rates(store: Store, known: Reference, tables: Tables, reason: str | None) -> None:
    """Only what differs is stored, since a nightly download repeats years of the same values."""
    points = {day: bps for day, (bps,) in _merged(tables, "date", "target_bps").items()}
    targets, before = known.targets, known.targets.supplied_bps
    for first, last in ((min(days), max(days)) for _, frame in tables if (days := frame["date"].to_list())):
        targets = targets.with_series({day: bps for day, bps in points.items() if first <= day <= last})
    if targets != known.targets:
        now = targets.supplied_bps
        moved = {str(day): now.get(day) for day in sorted({*before, *now}) if before.get(day) != now.get(day)}
        store.append("target_rates", {"bps": moved, "spans": targets.spans}, reason)


def take_fail_rates(store: Store, known: Reference, tables: Tables, reason: str | None) -> list[date]:
    """Returns the dates of the rates that are new or changed."""
    given = _merged(tables, "business_date", "fail_rate_e12")
    news = {d: e12 for d, (e12,) in given.items() if known.published.get(d) != Fraction(e12, E12_PCT_IN_ONE)}
    if news:
        store.append("fail_rates", {"pct_e12": {str(day): news[day] for day in sorted(news)}}, reason)
    return sorted(news)


def _merged(tables: Tables, key: str, *values: str) -> dict[Any, tuple[Any, ...]]:
    """Key -> values, over several tables that must not contradict each other."""
    first: dict[Any, tuple[tuple[Any, ...], str, int]] = {}
    problems = []
    for name, frame in tables:
        for line, keyed, *rest in frame.select("line", key, *values).iter_rows():
            said, other, other_line = first.setdefault(keyed, (tuple(rest), name, line))
            if said != tuple(rest):
                message = f"contradicts {other}, line {other_line}; remove or correct one of them"
                problems.append(Problem(name, line, key, str(keyed), message))
    if problems:
        raise InputRefused(problems)
    return {keyed: said for keyed, (said, _, _) in first.items()}
