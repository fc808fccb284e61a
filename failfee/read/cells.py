"""Turning a column of text into values, by the quickest way that gives what its type's rule gives."""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from failfee.read import limits
from failfee.read.columns import Column, only
from failfee.read.conventions import Conventions
from failfee.read.problems import Unreadable
from failfee.read.times import Timestamp
from failfee.read.words import trimmed

_REMEMBERED = 20_000
_DATABASE_NULLS = ("NULL", "(NULL)", "\\N")
_TOO_LONG = f"too long; the limit for a field is {limits.FIELD_CHARACTERS:,} characters"


class Cells(NamedTuple):
    values: pl.Series
    """Null where a cell is blank or faulty."""
    faults: pl.Series | None
    """What is wrong with each cell. None if nothing is."""


class ColumnReader:
    """Reads one column of one table, batch after batch."""

    def __init__(self, column: Column, conventions: Conventions, codes: Mapping[str, str]) -> None:
        self.column = column
        self._conventions = conventions
        self._codes = {trimmed(theirs).casefold(): ours for theirs, ours in codes.items()}
        self._dtype = column.type.dtype
        self._default = column.default and column.type.read(column.default, conventions)
        self._known: dict[str, tuple[object, str | None]] = {}
        self._texts = pl.Enum([])
        self._lookup = Cells(pl.Series(dtype=self._dtype), None)

    def absent(self, height: int) -> Cells:
        return Cells(pl.Series([self._default], dtype=self._dtype).new_from_index(0, height), None)

    def read(self, cells: pl.Series, days: pl.Series | None = None) -> Cells:
        """`days` are the rows' dates, for a timestamp that may be only a time."""
        if cells.null_count() == len(cells):
            return self.absent(len(cells))
        values, faults = self._read(cells, days)
        if self._default is not None and values.has_nulls():
            values = values.zip_with(values.is_not_null(), self.absent(1).values)
        return Cells(values, faults)

    def one(self, text: str) -> tuple[object, str | None]:
        """One cell's value, or else its fault."""
        text = trimmed(text)
        text = self._codes.get(text.casefold(), text)
        if not text or (self.column.type.holds != "text" and text.upper() in _DATABASE_NULLS):
            return None, None
        if len(text) > limits.FIELD_CHARACTERS:
            return None, _TOO_LONG
        try:
            return self.column.type.read(text, self._conventions), None
        except Unreadable as fault:
            return None, str(fault)

    def _read(self, cells: pl.Series, days: pl.Series | None) -> Cells:
        shortcuts = self.column.type.shortcuts()
        if not shortcuts:
            return self._by_distinct_value(cells)
        left, values = cells, None
        for shortcut in shortcuts:
            found = shortcut(self._ordinary(left))
            values = found if values is None else values.fill_null(found)
            if values.null_count() == cells.null_count():
                return Cells(values, None)
            left = only(left, values.is_null())
            if days is not None and isinstance(self.column.type, Timestamp):
                left, days = self.column.type.dated(left, days), None
        rest = self._by_distinct_value(left)
        return Cells(rest.values if values is None else values.fill_null(rest.values), rest.faults)

    def _ordinary(self, cells: pl.Series) -> pl.Series:
        """The cells that a shortcut may take: not those that are too long, or that the user maps."""
        cells = only(cells, cells.str.len_bytes() <= limits.FIELD_CHARACTERS)
        if self._codes:
            cells = only(cells, ~cells.str.strip_chars().str.to_lowercase().is_in(list(self._codes)))
        return cells

    def _by_distinct_value(self, cells: pl.Series) -> Cells:
        if len(self._known) > _REMEMBERED:
            self._known.clear()
        places = cells.cast(self._texts, strict=False) if self._known else None
        if places is None or places.null_count() > cells.null_count():
            self._learn(cells if places is None else cells.filter(places.is_null()))
            places = cells.cast(self._texts)
        places = places.to_physical()
        values, faults = self._lookup
        if faults is not None:
            faults = faults.gather(places)
        return Cells(
            values.gather(places), None if faults is None or faults.null_count() == len(faults) else faults
        )

    def _learn(self, cells: pl.Series) -> None:
        self._known |= {text: self.one(text) for text in cells.unique().to_list() if text is not None}
        self._texts = pl.Enum(pl.Series(list(self._known), dtype=pl.String))
        values, faults = zip(*self._known.values(), strict=True)
        self._lookup = Cells(
            pl.Series(values, dtype=self._dtype), pl.Series(faults, dtype=pl.String) if any(faults) else None
        )
