"""What amendments make of a day's rows. The archive is never changed: edits are laid over it as it is read.

An amendment names a trade, some booked days, and for each day the cells as they were and as they should be.
Each revision stores the edits that it applied, so it can be recomputed without the amendments.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from datetime import date, datetime
from typing import Any

import polars as pl

from failfee.assess.day import Batches
from failfee.domain.clock import TORONTO, instant
from failfee.domain.schemas import TRADES
from failfee.domain.trades import Appearance, Identity
from failfee.home.booking.archived import trades_with_ids
from failfee.rules.calendar import ONE_DAY
from failfee.store.records import Revision
from failfee.store.store import Store

Cells = dict[str, Any]
"""Field -> value, with dates and times as ISO text."""

_SETTLEMENT_FIELDS = {"status", "settled_at", "settled_par_cents"}


@dataclass(frozen=True)
class Edit:
    """How one row differs from the extract's."""

    was: Cells
    now: Cells
    settled_at: str | None
    """When the trade settled, if an amendment says that it did. Later days do not charge it."""
    identities: tuple[Identity, ...]
    was_open: bool


Edits = Mapping[str, Edit]
"""Transaction ID -> its edit."""


def edits_due(store: Store, day: date) -> tuple[Edits, list[str]]:
    """Return the edits that the amendments make to a day's present extract, and warnings about them."""
    history = store.history
    if not history.amended_days and day not in history.revisions:
        return {}, []
    amendments, earlier = amendments_on(store, day), _earlier_edits(store, day)
    day_before = max((booked for booked in history.days() if booked < day), default=None) if earlier else None
    rows = trades_with_ids(store, history.input("trades", day), {*amendments, *earlier})
    edits, warnings = {}, []
    for extract_row in map(cells_of, rows.iter_rows(named=True)):
        trade_id = extract_row["transaction_id"]
        row = _Row(day, extract_row)
        for amendment in amendments.pop(trade_id, ()):
            row.amend(amendment["was"], amendment["now"])
        for edited_day, edit in earlier.get(trade_id, ()):
            if Appearance(edited_day, edit.identities, edit.was_open).is_continued_by(row.seen(), day_before):
                row.follow(edit, is_new_day=day not in history.revisions)
        if edit_made := row.edit():
            edits[trade_id] = edit_made
        warnings += row.warnings
    warnings += (f"{trade_id} was amended, but is no longer in the extract" for trade_id in amendments)
    return edits, warnings


class _Row:
    """One row of an extract, as amendments are applied to it."""

    def __init__(self, day: date, extract_row: Cells) -> None:
        self._day = day
        self._was = extract_row
        self._now = dict(extract_row)
        self._settled_at: str | None = None
        self.warnings: list[str] = []

    def amend(self, was: Cells, now: Cells) -> None:
        """Apply an amendment, unless a corrected extract has since said something else of those cells."""
        if now.get("settled_at") and toronto_day(now["settled_at"]) > self._day:
            # The par was delivered on that later day, and not on this one.
            now = now | {name: self._was[name] for name in now if name == "settled_par_cents"}
        amended = self._now | now
        overtaken = any(self._was[name] not in (was[name], now[name]) for name in now)
        if overtaken or amended["settled_par_cents"] > amended["par_cents"]:
            self._warn(f"a corrected extract has replaced the amendment of its {column_names(now)}")
            return
        self._now = amended
        if _SETTLEMENT_FIELDS & now.keys():
            self._settled_at = settlement_time(amended, self._day)
            is_partial = 0 < amended["settled_par_cents"] < amended["par_cents"]
            if is_partial and "settled_par_cents" not in now and self._has_settled_today(amended):
                self._warn(
                    "its settled_par says that only a part came in time, so the rest still fails on this"
                    " day; if all of it did, set settled_par to its par"
                )

    def follow(self, edit: Edit, *, is_new_day: bool) -> None:
        """Take account of what was amended in the same trade on an earlier day."""
        if edit.settled_at:
            own = settlement_time(self._now, self._day)
            if own is None or toronto_day(edit.settled_at) < self._day <= toronto_day(own):
                self._settle(edit.settled_at)
        elif is_new_day and (stale := [name for name in edit.now if self._was[name] == edit.was[name]]):
            self._warn(
                f"its {column_names(stale)} was amended on the day before, but this extract has the old"
                " value, which is used; amend it again if that is wrong"
            )

    def seen(self) -> Appearance:
        return appearance(self._day, self._was, self._now)

    def edit(self) -> Edit | None:
        seen = self.seen()
        if self._settled_at and toronto_day(self._settled_at) > self._day and seen.is_open:
            # It settled on a later day, so this day's row is right as it stands.
            self._now |= {name: self._was[name] for name in ("status", "settled_at")}
        names = [name for name in self._now if self._now[name] != self._was[name]]
        if not names and not self._settled_at:
            return None
        was, now = ({name: row[name] for name in names} for row in (self._was, self._now))
        return Edit(was, now, self._settled_at, seen.identities, seen.is_open)

    def _settle(self, settled_at: str) -> None:
        is_news = self._now == self._was and self.seen().is_open
        self._settled_at = self._now["settled_at"] = settled_at
        if is_news and toronto_day(settled_at) <= self._day:
            self._warn(
                f"it is open in the extract, but was amended to have settled on {toronto_day(settled_at)}"
            )

    def _warn(self, text: str) -> None:
        self.warnings.append(f"{self._was['transaction_id']}: {text}")

    def _has_settled_today(self, row: Cells) -> bool:
        return toronto_day(row["settled_at"]) == self._day if row["settled_at"] else row["status"] == "S"


def toronto_day(moment: str) -> date:
    return datetime.fromisoformat(moment).astimezone(TORONTO).date()


def settlement_time(row: Cells, day: date) -> str | None:
    """Return when a row says that the whole trade settled. With no time given, that is its day's start."""
    if row["settled_par_cents"] == row["par_cents"]:
        return instant(day).isoformat()
    # After a partial delivery, only status S says that the rest came too.
    if row["status"] == "S" or (row["settled_at"] and row["settled_par_cents"] == 0):
        return str(row["settled_at"] or instant(day).isoformat())
    return None


def appearance(day: date, extract_row: Cells, amended_row: Cells) -> Appearance:
    settled_at = settlement_time(extract_row, day)
    has_settled = settled_at is not None and datetime.fromisoformat(settled_at) < instant(day + ONE_DAY)
    identities = tuple(dict.fromkeys(map(Identity.of, (extract_row, amended_row))))
    return Appearance(day, identities, not has_settled and extract_row["status"] != "D")


def cells_of(row: Mapping[str, Any]) -> Cells:
    return {name: value.isoformat() if isinstance(value, date) else value for name, value in row.items()}


def column_names(fields: Cells | list[str]) -> str:
    return " and ".join(name.removesuffix("_cents") for name in fields)


def edited(batches: Batches, edits: Edits) -> Batches:
    """Yield the batches with the edits made."""
    columns = list(_edited_columns(edits))
    for name, rows in batches:
        yield name, rows.with_columns(columns) if columns else rows


def as_amended(store: Store, revision: Revision | None, rows: pl.DataFrame) -> pl.DataFrame:
    """Return some of a day's archived rows as a revision assessed them."""
    return rows.with_columns(_edited_columns(stored_edits(store, revision)))


def stored_edits(store: Store, revision: Revision | None) -> Edits:
    if not revision or not revision.amended:
        return {}
    return {
        trade_id: Edit(**{**edit, "identities": tuple(Identity(*each) for each in edit["identities"])})
        for trade_id, edit in json.loads(store.document(revision.amended)).items()
    }


def amended_cells(edits: Edits) -> dict[str, Cells]:
    """Return transaction ID -> the cells that differ from the extract's, for the rows that have any."""
    return {trade_id: edit.now for trade_id, edit in edits.items() if edit.now}


def store_edits(store: Store, edits: Edits) -> str | None:
    return store.attach({trade_id: asdict(edit) for trade_id, edit in edits.items()}) if edits else None


def _edited_columns(edits: Edits) -> Iterator[pl.Expr]:
    trade_id = pl.col("transaction_id")
    for name in sorted({name for edit in edits.values() for name in edit.now}):
        cells = {key: edit.now[name] for key, edit in edits.items() if name in edit.now}
        ids, dtype = pl.Series(list(cells), dtype=pl.String), TRADES[name]
        values = pl.Series([_typed(value, dtype) for value in cells.values()], dtype=dtype)
        amended = trade_id.replace_strict(ids, values, default=None, return_dtype=dtype)
        yield (
            pl.when(trade_id.is_in(ids.implode()))
            .then(amended)
            .otherwise(pl.col(name).cast(dtype))
            .alias(name)
        )


def _typed(value: Any, dtype: pl.DataType) -> Any:
    if value is None or not dtype.is_temporal():
        return value
    return date.fromisoformat(value) if dtype == pl.Date else datetime.fromisoformat(value)


def amendments_on(store: Store, day: date) -> dict[str, list[Cells]]:
    """Return transaction ID -> the amendments of its row on that day, oldest first."""
    found: dict[str, list[Cells]] = {}
    in_force = store.history.entries_in_force(day)
    for entry, body in store.history.records("amendment"):
        if str(day) in body["days"] and entry.seq in in_force:
            for trade_id, amendment in json.loads(store.document(body["documents"][0]))[str(day)].items():
                found.setdefault(trade_id, []).append(amendment)
    return found


def _earlier_edits(store: Store, day: date) -> dict[str, list[tuple[date, Edit]]]:
    """Return the earlier edits that say that a trade settled, and all those of the day before."""
    history = store.history
    revisions = [r for each in sorted(history.amended_days) if each < day and (r := history.current(each))]
    if not revisions:
        return {}
    store.preload(revision.amended for revision in revisions if revision.amended)
    day_before = max(earlier for earlier in history.revisions if earlier < day)
    found: dict[str, list[tuple[date, Edit]]] = {}
    for revision in revisions:
        for trade_id, edit in stored_edits(store, revision).items():
            if edit.settled_at or revision.day == day_before:
                found.setdefault(trade_id, []).append((revision.day, edit))
    return found
