"""The rules, participants and rates that the home remembers."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from functools import lru_cache
from typing import Any

import polars as pl

from failfee.assess.trigger import Trigger
from failfee.domain.directory import Directory
from failfee.domain.errors import InputRefused, Problem
from failfee.ledger.ledger import Ledger, storable
from failfee.rules.file import Rules, parse_rules
from failfee.rules.targets import TargetRates, changes_only

Tables = Sequence[tuple[str, pl.DataFrame]]
"""Checked tables of one kind, each with its name."""

_E12_PCT_IN_ONE = 100 * 10**12


@dataclass(frozen=True)
class Reference:
    rules: Rules = field(default_factory=Rules)
    directory: Directory = field(default_factory=Directory)
    targets: TargetRates = field(default_factory=TargetRates)
    published: Mapping[date, Fraction] = field(default_factory=dict)
    """Published fail rates, as shares of one."""

    @classmethod
    def of(cls, ledger: Ledger) -> "Reference":
        given = ledger.history.reference
        rules = stored_rules(ledger, given["rules"][-1]["document"]) if given["rules"] else Rules()
        lists = given["participants"]
        directory = stored_directory(ledger, lists[-1]["document"]) if lists else Directory()
        targets = TargetRates()
        for body in given["target_rates"]:
            targets = targets.with_series(_dated(body["bps"]))
        published = {
            day: Fraction(e12, _E12_PCT_IN_ONE)
            for body in given["fail_rates"]
            for day, e12 in _dated(body["pct_e12"]).items()
        }
        return cls(rules, directory, targets, published)

    def trigger(self, first_day: date) -> Trigger:
        return Trigger(self.rules, self.targets, self.published, first_day)


def stored_rules(ledger: Ledger, digest: str) -> Rules:
    return _parsed(ledger.document(digest))


def stored_directory(ledger: Ledger, digest: str) -> Directory:
    return Directory({cuid: tuple(entry) for cuid, entry in json.loads(ledger.document(digest)).items()})


def rules_name(ledger: Ledger) -> str | None:
    """The file that the remembered rules came from."""
    given = ledger.history.reference["rules"]
    return given[-1]["name"] if given else None


def take_rules(ledger: Ledger, known: Reference, rules: Rules, name: str, reason: str | None) -> None:
    if rules.text != known.rules.text:
        ledger.append("rules", {"name": storable(name), "document": ledger.add_document(rules.text)}, reason)


def take_participants(
    ledger: Ledger,
    known: Reference,
    new: Mapping[str, Tables],
    standing: Mapping[str, Tables],
    reason: str | None,
) -> None:
    """New files replace the list. One that was taken before stays in it, if given again and not overlapped.

    Both mappings are by file key.
    """
    listed = _merged([table for tables in new.values() for table in tables], "cuid", "ledger", "name")
    if not listed:
        name = next(name for tables in new.values() for name, _ in tables)
        raise InputRefused(
            [Problem(name, None, None, None, "lists no participants; fill it in or remove it")]
        )
    keys = list(new)
    for key, tables in standing.items():
        more = _merged(tables, "cuid", "ledger", "name")
        if not listed.keys() & more.keys():
            listed |= more
            keys.append(key)
    listed = {cuid: (ledger_code, name or "") for cuid, (ledger_code, name) in listed.items()}
    if listed != known.directory.listed or sorted(keys) != participant_files(ledger):
        ledger.append(
            "participants", {"files": sorted(keys), "document": ledger.add_document(listed)}, reason
        )


def participant_files(ledger: Ledger) -> list[str]:
    """The keys of the files that make up the present list."""
    lists = ledger.history.reference["participants"]
    return list(lists[-1]["files"]) if lists else []


def take_target_rates(ledger: Ledger, known: Reference, tables: Tables, reason: str | None) -> None:
    targets = known.targets
    for series in target_series(tables):
        if (updated := targets.with_series(series)) != targets:
            ledger.append("target_rates", {"bps": {str(day): bps for day, bps in series.items()}}, reason)
            targets = updated


def target_series(tables: Tables) -> list[dict[date, int]]:
    """Each table as a series for `TargetRates.with_series`. The order of the tables cannot matter."""
    points = {day: bps for day, (bps,) in _merged(tables, "date", "target_bps").items()}
    spans = sorted((min(days), max(days)) for _, frame in tables if (days := frame["date"].to_list()))
    return [
        changes_only({d: bps for d, bps in points.items() if first <= d <= last}) for first, last in spans
    ]


def take_fail_rates(ledger: Ledger, known: Reference, tables: Tables, reason: str | None) -> list[date]:
    """Returns the dates of the rates that are new or changed."""
    given = _merged(tables, "business_date", "fail_rate_e12")
    news = {d: e12 for d, (e12,) in given.items() if known.published.get(d) != Fraction(e12, _E12_PCT_IN_ONE)}
    if news:
        ledger.append("fail_rates", {"pct_e12": {str(day): news[day] for day in sorted(news)}}, reason)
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


def _dated(stored: Mapping[str, int]) -> dict[date, int]:
    return {date.fromisoformat(day): value for day, value in stored.items()}


@lru_cache(maxsize=32)
def _parsed(text: str) -> Rules:
    return parse_rules(text, "the remembered rules")
