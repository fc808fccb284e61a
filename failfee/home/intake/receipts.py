"""Draws up a run's receipt, keeps it with each day, and reads it back."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from datetime import date
from functools import cached_property
from pathlib import PurePath
from typing import Any

from failfee.domain.errors import FailfeeError, InputRefused, Problem
from failfee.home.intake.deciding.offers import Resolved
from failfee.home.intake.notices import same_bytes, superseded_days
from failfee.home.intake.reference_data import CALLED
from failfee.home.intake.refusals import RestatementNeeded
from failfee.home.intake.scanning.contents import TableRead
from failfee.home.intake.scanning.scan import Intake, NewFile
from failfee.home.receipt import Receipt, ReceiptItem
from failfee.read import TableReceipt
from failfee.read.sources.names import name_date
from failfee.read.sources.passed_over import PassedOver
from failfee.store.records import Input
from failfee.store.store import Store, storable

_HELD_BACK = "has to wait until the problems of this run are mended"


class Receipts:
    """The receipt of one run, from which each day takes its part."""

    def __init__(self, store: Store, intake: Intake, resolved: Sequence[Resolved]) -> None:
        self._store, self._intake = store, intake
        self._resolved = {(each.after.kind, each.after.day): each for each in resolved}
        self._already_booked = sum(not old.arrived for old in intake.old)
        self._tables: dict[tuple[str, date], list[tuple[NewFile, TableRead]]] = {}
        for file in intake.new:
            for table in file.tables:
                for day in table.parts:
                    self._tables.setdefault((table.kind, day), []).append((file, table))

    def of_run(self, error: FailfeeError | None, *, reference_taken: bool) -> Receipt:
        """Say what became of everything. Call this last, since a refusal may hold a day back."""
        stopped = _Stopped(error)
        items = [each if reference_taken else stopped.explain(each) for each in self._undated_items()]
        for (kind, day), resolved in self._resolved.items():
            stored = self._store.history.input(kind, day)
            if stored and stored.sources == resolved.after.sources:
                items += self._day_items(resolved)
            else:
                for file, table, item in self._offered_items(resolved):
                    items.append(stopped.explain(item, file.seen.name, table.short_name))
        items += self._arrived_items()
        if error:
            items += self._unlisted_items(items, stopped)
        return Receipt(_merged([*items, *map(_passed_item, self._intake.passed.all)]), self._already_booked)

    def store_input(self, given: Input, reason: str | None = None) -> None:
        """Record a day's input, and with it the part of the receipt that bears on that day."""
        resolved = self._resolved[given.kind, given.day]
        items = self._day_items(resolved)
        if given.kind == "trades":
            items += [*self._other_items.pop(None, ()), *self._other_items.pop(given.day, ())]
        layouts = [table.layout.as_json() for table in self.accepted_tables(resolved)]
        document = self._store.attach({**asdict(Receipt(items, self._already_booked)), "layouts": layouts})
        self._store.append("input", {**given.body(), "documents": [document]}, reason)

    def accepted_tables(self, resolved: Resolved) -> list[TableRead]:
        keys = {each.source.key for each in resolved.offered("accepted")}
        tables = self._tables.get((resolved.after.kind, resolved.after.day), ())
        return [table for file, table in tables if file.seen.key in keys]

    @cached_property
    def _other_items(self) -> dict[date | None, list[ReceiptItem]]:
        """The items of no day. Each is stored once, with the day in its name or with the run's first."""
        passed = (_passed_item(each) for each in self._intake.passed.all if each in self._intake.passed.new)
        by_day: dict[date | None, list[ReceiptItem]] = {}
        for item in (*self._undated_items(), *self._arrived_items(), *passed):
            day = name_date(PurePath(item.name).name).day
            resolved = self._resolved.get(("trades", day)) if day else None
            by_day.setdefault(day if resolved and not resolved.is_unchanged else None, []).append(item)
        return by_day

    def _offered_items(self, resolved: Resolved) -> Iterator[tuple[NewFile, TableRead, ReceiptItem]]:
        day = resolved.after.day
        lines = {each.source.key: resolved.decided[each] for each in resolved.day.offered}
        for file, table in self._tables.get((resolved.after.kind, day), ()):
            if line := lines.get(file.seen.key):
                rows = sum(part.rows for part in table.parts[day])
                yield (
                    file,
                    table,
                    replace(_table_item(table, line.decision, line.condition), days=[day], rows=rows),
                )

    def _day_items(self, resolved: Resolved) -> list[ReceiptItem]:
        """List the offered tables of a day and, if the day changes, what became of the files that it held."""
        kind, day = resolved.after.kind, resolved.after.day
        items = [item for _, _, item in self._offered_items(resolved)]
        listed = {file.seen.key for file, _, _ in self._offered_items(resolved)}
        for each, line in () if resolved.is_unchanged else resolved.decided.items():
            stays_a_copy = each in resolved.day.copies and line.decision == "replaced"
            if each.source.key not in listed and not stays_a_copy:
                items.append(
                    ReceiptItem(
                        each.source.name, kind, line.decision, line.condition, [day], each.source.rows
                    )
                )
        return items

    def _undated_items(self) -> Iterator[ReceiptItem]:
        for file in self._intake.new:
            for table in file.tables:
                if table.reference is not None:
                    decision = (
                        ("held back", _HELD_BACK) if file.refused else ("accepted", "is reference data")
                    )
                    yield replace(_table_item(table, *decision), rows=table.reference.height)
                elif not (table.parts or table.refusal):
                    yield replace(_table_item(table, "passed over", "has no rows and no date"), rows=0)

    def _unlisted_items(self, listed: Sequence[ReceiptItem], stopped: "_Stopped") -> list[ReceiptItem]:
        """List what has a problem on no known day, and the sound members of a refused archive."""
        items = [_table_item(table, "accepted", "") for table in self._intake.tables]
        for name, kind in self._intake.unopened.items():
            items.append(ReceiptItem(storable(name), kind or "a file that may hold rows", "accepted", ""))
        names = {item.name for item in listed}
        refused = {item.name for item in listed if item.decision == "refused"}
        explained = map(stopped.explain, items)
        return [
            item for item in explained if item.name not in (refused if item.decision == "refused" else names)
        ]

    def _arrived_items(self) -> Iterator[ReceiptItem]:
        for old in self._intake.old:
            if old.arrived:
                kinds = " and ".join([*old.seen.days, *old.seen.reference]) or "an empty table"
                decision = "stale" if superseded_days(old, self._store.history) else "duplicate"
                yield ReceiptItem(storable(str(old.found.path)), kinds, decision, same_bytes(old))


class _Stopped:
    """Explains why a run that ended in an error did not take a table."""

    def __init__(self, error: FailfeeError | None) -> None:
        self._needed = error if isinstance(error, RestatementNeeded) else None
        self._first: dict[tuple[str | None, date | None], Problem] = {}
        for problem in error.problems if isinstance(error, InputRefused) else ():
            self._first.setdefault((problem.file, None), problem)
            self._first.setdefault((problem.file, problem.business_date), problem)

    def explain(self, item: ReceiptItem, *names: str) -> ReceiptItem:
        """Give the item its cause. `names` are what a problem found in its archived rows would call it."""
        keys = [(item.name, None), *((name, day) for name in names for day in item.days)]
        if problem := next(filter(None, map(self._first.get, keys)), None):
            reason = f"has a problem: {replace(problem, file=None)}"
            return replace(item, decision="refused", reason=reason, rows=None)
        if item.decision != "accepted":
            return item
        needed = self._needed
        if needed and (
            CALLED.get(item.taken_for) in needed.causes or any(day in needed.days for day in item.days)
        ):
            return replace(item, decision="refused", reason="would change a booked day, without --restate")
        return replace(item, decision="held back", reason=_HELD_BACK)


def _merged(items: Sequence[ReceiptItem]) -> list[ReceiptItem]:
    """Join the days on which a table got the same decision."""
    merged: dict[tuple[str, ...], ReceiptItem] = {}
    for item in items:
        key = (item.name, item.taken_for, item.decision, item.reason)
        if first := merged.get(key):
            rows = None if first.rows is None else first.rows + (item.rows or 0)
            item = replace(first, days=first.days + item.days, rows=rows)
        merged[key] = item
    return list(merged.values())


def _table_item(table: TableRead, decision: str, reason: str) -> ReceiptItem:
    layout = table.layout
    return ReceiptItem(
        table.name,
        layout.kind,
        decision,
        reason,
        columns=dict(layout.columns),
        unread_columns=list(layout.unread),
        defaults=dict(layout.defaults),
    )


def _passed_item(passed: PassedOver) -> ReceiptItem:
    return ReceiptItem(passed.name, passed.taken_for, "passed over", passed.reason)


def stored_receipt(store: Store, day: date, up_to_entry: int | None = None) -> Receipt | None:
    """Return what each run did with the files of a day, oldest first, up to an entry of the chain.

    A day that was booked in format 1 has no receipt.
    """
    seqs = [seq for seq, given in store.history.inputs.items() if given.day == day]
    documents = _documents(store, [seq for seq in seqs if seq <= (up_to_entry or seq)])
    receipts = list(map(Receipt.from_json, documents))
    if not receipts:
        return None
    return Receipt([item for receipt in receipts for item in receipt.files], receipts[-1].already_booked)


def stored_layouts(store: Store, day: date) -> list[TableReceipt]:
    """Return the layouts of the extracts that a day is booked from. Those that were replaced are left out."""
    if not (current := store.history.input("trades", day)):
        return []
    inputs = store.history.inputs.items()
    seqs = [seq for seq, then in inputs if then.day == day and set(then.sources) & set(current.sources)]
    return [
        TableReceipt.from_json(each) for document in _documents(store, seqs) for each in document["layouts"]
    ]


def _documents(store: Store, seqs: Sequence[int]) -> Iterator[Any]:
    for seq in seqs:
        for digest in json.loads(store.history.entries[seq - 1].body).get("documents", ()):
            yield json.loads(store.document(digest, remember=False))
