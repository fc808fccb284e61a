"""Stores the rules, participants and rates that a run is given."""

from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction
from itertools import chain
from typing import Any

import polars as pl

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.log import Warnings
from failfee.domain.participants import ParticipantList
from failfee.home.intake.plan import is_business_day
from failfee.home.intake.scanning.scan import Intake, OldFile
from failfee.home.reference import E12_PCT_IN_ONE, Reference
from failfee.home.rules_in_force import RulesInForce
from failfee.rules.file import Rules
from failfee.store.store import Store, storable

Tables = Sequence[tuple[str, pl.DataFrame]]
"""Checked tables of one kind, each with its name."""

THE_RULES = "the rules"
CALLED = {
    "rules": THE_RULES,
    "participants": "the participants",
    "target_rates": "the target rates",
    "fail_rates": "the published fail rates",
}
_CUIDS_SHOWN = 20


def take_reference_data(
    store: Store,
    known: Reference,
    rules: RulesInForce,
    intake: Intake,
    reason: str | None,
    warnings: Warnings,
) -> list[str]:
    """Append whatever differs from what is known, and say in words which kinds of data that was."""
    before = len(store.history.entries)
    take_rules(store, known, rules.rules, rules.name, reason)
    new = _files_of("participants", store, intake)
    # An old list stays part of a new one if it is named, or is part of the present one and given again.
    present = _participant_files(store) if new else []
    standing = {
        old.seen.key: _read_again(intake, old, "participants")
        for old in intake.old
        if "participants" in old.seen.reference
        and old.seen.key not in new
        and (old.found.named or old.seen.key in present)
    }
    warnings.extend(_take_participants(store, known, new, standing, reason))
    take_target_rates(store, known, [*chain(*_files_of("target_rates", store, intake).values())], reason)
    rates = [*chain(*_files_of("fail_rates", store, intake).values())]
    for day in _take_fail_rates(store, known, rates, reason):
        if not is_business_day(rules.rules.calendar, day):
            warnings.add(f"{day} is not a business day, so its published fail rate is not used")
    return list(dict.fromkeys(CALLED[entry.kind] for entry in store.history.entries[before:]))


def _files_of(kind: str, store: Store, intake: Intake) -> dict[str, Tables]:
    """Return the new tables of a kind, by file key. An old file counts if it is named and the only one."""
    files: dict[str, Tables] = {
        file.seen.key: [
            (t.name, t.reference) for t in file.tables if t.kind == kind and t.reference is not None
        ]
        for file in intake.new
        if kind in file.seen.reference
        and not file.refused
        and (file.overwrites or file.found.named or file.seen.key not in store.history.files)
    }
    old = {each.seen.key: each for each in intake.old if kind in each.seen.reference}
    if not files and len(old) == 1:
        return {key: _read_again(intake, each, kind) for key, each in old.items() if each.found.named}
    return files


def _read_again(intake: Intake, old: OldFile, kind: str) -> Tables:
    tables = list(intake.read(old.found, lambda _: None))
    for table in tables:
        if table.refusal:
            raise table.refusal
    return [(t.name, t.reference) for t in tables if t.kind == kind and t.reference is not None]


def take_rules(store: Store, known: Reference, rules: Rules, name: str, reason: str | None) -> None:
    if rules.text != known.rules.text:
        store.append("rules", {"name": storable(name), "document": store.add_document(rules.text)}, reason)


def _take_participants(
    store: Store,
    known: Reference,
    new: Mapping[str, Tables],
    standing: Mapping[str, Tables],
    reason: str | None,
) -> list[str]:
    """Make the list from the files of this run, and return any warning.

    An older file stays in the list if it adds to the new ones and does not contradict them.
    """
    keys, present = list(new), _participant_files(store)
    if not new and not standing.keys() & set(present):
        return []  # These are old files alone, and it is not clear that any of them is meant.
    names = [name for tables in (new or standing).values() for name, _ in tables]
    listed = _listed([*chain(*new.values())])
    if new and not listed:
        raise InputRefused([Problem.about(names[0], "lists no participants; fill it in or remove it")])
    for key in sorted(standing, key=lambda key: key not in present):
        more = _listed(standing[key])
        if more.keys() - listed.keys() and all(listed.get(row, more[row]) == more[row] for row in more):
            listed |= more
            keys.append(key)
    participants = ParticipantList(listed).after(known.participants)
    if participants != known.participants or sorted(keys) != present:
        document = store.add_document(participants.document())
        store.append("participants", {"files": sorted(keys), "document": document}, reason)
    before, after = ({cuid for cuid, _ in each.rows} for each in (known.participants, participants))
    if not (gone := sorted(before - after)):
        return []
    shown = ", ".join(gone[:_CUIDS_SHOWN]) + (", ..." if gone[_CUIDS_SHOWN:] else "")
    return [
        f"{', '.join(names)} shortens the list of participants: {len(gone)} of its {len(before)} CUIDs are no"
        f" longer listed ({shown}). If they should stay, give the whole list, or all of its files together"
    ]


def _listed(tables: Tables) -> dict[tuple[str, date], tuple[str, str]]:
    rows = _merged(tables, ["cuid", "from_date"], ["ledger", "name"])
    return {(cuid, start or date.min): (ledger, name or "") for (cuid, start), (ledger, name) in rows.items()}


def _participant_files(store: Store) -> list[str]:
    """Return the keys of the files that make up the present list."""
    lists = store.history.reference["participants"]
    return list(lists[-1]["files"]) if lists else []


def take_target_rates(store: Store, known: Reference, tables: Tables, reason: str | None) -> None:
    """Store only what differs, since a nightly download repeats years of the same values."""
    points = {day: bps for (day,), (bps,) in _merged(tables, ["date"], ["target_bps"]).items()}
    targets, before = known.targets, known.targets.supplied_bps
    for first, last in ((min(days), max(days)) for _, frame in tables if (days := frame["date"].to_list())):
        targets = targets.with_series({day: bps for day, bps in points.items() if first <= day <= last})
    if targets != known.targets:
        now = targets.supplied_bps
        moved = {str(day): now.get(day) for day in sorted({*before, *now}) if before.get(day) != now.get(day)}
        store.append("target_rates", {"bps": moved, "spans": targets.spans}, reason)


def _take_fail_rates(store: Store, known: Reference, tables: Tables, reason: str | None) -> list[date]:
    """Return the dates of the rates that are new or changed."""
    given = _merged(tables, ["business_date"], ["fail_rate_e12"])
    news = {
        d: e12 for (d,), (e12,) in given.items() if known.published.get(d) != Fraction(e12, E12_PCT_IN_ONE)
    }
    if news:
        store.append("fail_rates", {"pct_e12": {str(day): news[day] for day in sorted(news)}}, reason)
    return sorted(news)


def _merged(tables: Tables, key: Sequence[str], values: Sequence[str]) -> dict[Any, tuple[Any, ...]]:
    """Map each key to its values, over several tables that must not contradict each other."""
    first: dict[Any, tuple[tuple[Any, ...], str, int]] = {}
    problems = []
    for name, frame in tables:
        for line, keyed, row in zip(frame["line"], frame[key].rows(), frame[values].rows(), strict=True):
            said, other, other_line = first.setdefault(keyed, (row, name, line))
            if said != row:
                message = f"contradicts {other}, line {other_line}; remove or correct one of them"
                problems.append(Problem(name, line, key[0], str(keyed[0]), message))
    if problems:
        raise InputRefused(problems)
    return {keyed: said for keyed, (said, _, _) in first.items()}
