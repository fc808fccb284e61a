"""Drawing up a run's receipt, keeping it with each day, and reading it back."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from datetime import date
from typing import Any

from failfee.home.intake.notices import same_bytes, superseded_days
from failfee.home.intake.offers import Resolved
from failfee.home.intake.scanning.contents import TableRead
from failfee.home.intake.scanning.scan import Intake, NewFile
from failfee.home.receipt import Receipt, ReceiptItem
from failfee.read import TableReceipt
from failfee.store.records import Input
from failfee.store.store import Store, storable

_Day = tuple[str, date]


class Receipts:
    """The receipt of one run, from which each day takes its part."""

    def __init__(self, store: Store, intake: Intake, resolved: Sequence[Resolved]) -> None:
        self._store, self._intake = store, intake
        self._resolved = {(each.after.kind, each.after.day): each for each in resolved}
        self.tables: dict[_Day, list[tuple[NewFile, TableRead]]] = {}
        """The tables that were read for each kind and day."""
        for file in intake.new:
            for table in file.tables:
                for day in table.parts:
                    self.tables.setdefault((table.kind, day), []).append((file, table))

    def of_run(self, *, reference_taken: bool) -> Receipt:
        """Say what became of everything. Call this last, since a refusal may hold a day back."""
        merged: dict[tuple[str, ...], ReceiptItem] = {}
        for (kind, day), resolved in self._resolved.items():
            stored = self._store.history.input(kind, day)
            for item in self._items(
                resolved, taken=bool(stored and stored.sources == resolved.after.sources)
            ):
                key = (item.name, item.taken_for, item.decision, item.reason)
                if first := merged.get(key):
                    item = replace(
                        first, days=first.days + item.days, rows=(first.rows or 0) + (item.rows or 0)
                    )
                merged[key] = item
        items = [*self._undated_items(taken=reference_taken), *merged.values(), *self._arrived_items()]
        named = {item.name for item in items if item.decision == "refused"}
        for name in self._intake.unopened:
            if name not in named:
                items.append(ReceiptItem(name, "a file that may hold rows", "refused", "has problems"))
        items += self._passed_items(only_new=False)
        return Receipt(items, sum(not old.arrived for old in self._intake.old))

    def store_input(self, given: Input, reason: str | None = None) -> None:
        """Record a day's input, and with it the part of the receipt that bears on that day."""
        resolved = self._resolved[given.kind, given.day]
        items = list(self._items(resolved, taken=True))
        if given.kind == "trades":
            items += [*self._undated_items(taken=True), *self._passed_items(only_new=True)]
        receipt = Receipt(items, sum(not old.arrived for old in self._intake.old))
        layouts = [table.layout.as_json() for table in self.accepted_tables(resolved)]
        document = self._store.attach({**asdict(receipt), "layouts": layouts})
        self._store.append("input", {**given.body(), "documents": [document]}, reason)

    def accepted_tables(self, resolved: Resolved) -> list[TableRead]:
        keys = {s.source.key for s in resolved.day.offered if resolved.decided[s].decision == "accepted"}
        tables = self.tables.get((resolved.after.kind, resolved.after.day), ())
        return [table for file, table in tables if file.seen.key in keys]

    def _items(self, resolved: Resolved, *, taken: bool) -> Iterator[ReceiptItem]:
        kind, day = resolved.after.kind, resolved.after.day
        lines = {each.source.key: resolved.decided[each] for each in resolved.day.offered}
        for file, table in self.tables.get((kind, day), ()):
            if (line := lines.get(file.seen.key)) and (taken or not table.refusal):
                decision, reason = line.decision, line.condition
                if decision == "accepted" and not taken:
                    decision, reason = "held back", "has to wait until the problems of this run are mended"
                yield _table_item(table, decision, reason, [day], sum(part.rows for part in table.parts[day]))
        if taken and not (resolved.before and resolved.before.sources == resolved.after.sources):
            for each, line in resolved.decided.items():
                is_copy_still = each in resolved.day.copies and line.decision == "replaced"
                if each.source.key not in lines and not is_copy_still:
                    yield ReceiptItem(
                        each.source.name, kind, line.decision, line.condition, [day], each.source.rows
                    )

    def _undated_items(self, *, taken: bool) -> Iterator[ReceiptItem]:
        for file in self._intake.new:
            for table in file.tables:
                if table.refusal:
                    yield _table_item(table, "refused", "has problems", [], None)
                elif table.reference is not None and taken and not file.refused:
                    yield _table_item(table, "accepted", "is new reference data", [], table.reference.height)
                elif table.reference is not None:
                    reason = "has to wait until the problems of this run are mended"
                    yield _table_item(table, "held back", reason, [], table.reference.height)
                elif not table.parts:
                    yield _table_item(table, "passed over", "has no rows and no date", [], 0)

    def _arrived_items(self) -> Iterator[ReceiptItem]:
        for old in self._intake.old:
            if old.arrived:
                kinds = " and ".join([*old.seen.days, *old.seen.reference]) or "an empty table"
                decision = "stale" if superseded_days(old, self._store.history) else "duplicate"
                yield ReceiptItem(storable(str(old.found.path)), kinds, decision, same_bytes(old))

    def _passed_items(self, *, only_new: bool) -> Iterator[ReceiptItem]:
        for passed in self._intake.passed.all:
            if not only_new or passed in self._intake.passed.new:
                yield ReceiptItem(passed.name, passed.taken_for, "passed over", passed.reason)


def _table_item(
    table: TableRead, decision: str, reason: str, days: list[date], rows: int | None
) -> ReceiptItem:
    return _with_layout(ReceiptItem(table.name, table.kind, decision, reason, days, rows), table.layout)


def _with_layout(item: ReceiptItem, layout: TableReceipt) -> ReceiptItem:
    return replace(
        item,
        taken_for=layout.kind,
        columns=dict(layout.columns),
        unread_columns=list(layout.unread),
        defaults=dict(layout.defaults),
    )


def stored_receipt(store: Store, day: date, up_to_entry: int | None = None) -> Receipt | None:
    """Return what each run did with the files of a day, oldest first, up to an entry of the chain.

    A day that was booked in format 1 has no receipt.
    """
    receipts = list(map(Receipt.from_json, _documents(store, day, ("trades", "positions"), up_to_entry)))
    if not receipts:
        return None
    return Receipt([item for receipt in receipts for item in receipt.files], receipts[-1].already_booked)


def stored_layouts(store: Store, day: date) -> list[TableReceipt]:
    """Return the layouts of the tables of trades that were accepted for a day."""
    return [
        TableReceipt.from_json(each)
        for kept in _documents(store, day, ("trades",))
        for each in kept["layouts"]
    ]


def _documents(
    store: Store, day: date, kinds: Sequence[str], up_to_entry: int | None = None
) -> Iterator[Any]:
    history = store.history
    for seq, given in history.inputs.items():
        if given.day == day and given.kind in kinds and seq <= (up_to_entry or seq):
            for digest in json.loads(history.entries[seq - 1].body).get("documents", ()):
                yield json.loads(store.document(digest, remember=False))
