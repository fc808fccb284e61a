"""Turning a column of text into values, by the quickest way that gives what its type's rule gives."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import polars as pl

from failfee.read import limits
from failfee.read.layouts.columns import Column
from failfee.read.problems import Unreadable
from failfee.read.values.ambiguity import Conventions
from failfee.read.values.cell_type import Shortcut, only
from failfee.read.values.spelling import trimmed
from failfee.read.values.times import Timestamp

_REMEMBERED = 20_000
_NO_TEXTS = pl.Enum([])
_FEW = 6
_MANY_ROWS = 5_000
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
        self._served = 0
        self._varied = False
        self._null = pl.Series([None], dtype=self._dtype)
        self._texts = _NO_TEXTS
        self._lookup = Cells(self._null, None)

    def absent(self, height: int) -> Cells:
        return Cells(pl.Series([self._default], dtype=self._dtype).new_from_index(0, height), None)

    def read(self, cells: pl.Series, days: pl.Series | None = None) -> Cells:
        """`days` are the rows' dates, for a timestamp that may be only a time."""
        shortcuts = self.column.type.shortcuts(self._conventions)
        if shortcuts and (not self.column.type.repeats or len(self._known) > _REMEMBERED or self._varied):
            self._varied = True
            values, faults = self._by_shortcuts(cells, shortcuts, days)
        else:
            values, faults = self._by_distinct_value(cells)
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

    def _by_shortcuts(self, cells: pl.Series, shortcuts: Sequence[Shortcut], days: pl.Series | None) -> Cells:
        lengths = cells.str.len_bytes()
        left = only(cells, lengths > 0) if lengths.min() == 0 else cells
        blanks = left.null_count()
        values = self._nulls(len(cells))
        if blanks == len(cells):
            return Cells(values, None)
        ordinary = lengths <= limits.FIELD_CHARACTERS
        if self._codes:
            ordinary &= ~cells.str.strip_chars().str.to_lowercase().is_in(list(self._codes))
        # The shortcut that served the last batch goes first.
        for number in sorted(range(len(shortcuts)), key=lambda number: number != self._served):
            found = shortcuts[number](only(left, ordinary)).cast(self._dtype)
            if found.null_count() < values.null_count():
                self._served = number
            values = found if values.null_count() == len(values) else found.zip_with(values.is_null(), values)
            if values.null_count() == blanks:
                return Cells(values, None)
            left = only(left, values.is_null())
            if days is not None and isinstance(self.column.type, Timestamp):
                dated = self.column.type.dated(left, days).zip_with(ordinary, left)
                rest = self._by_shortcuts(dated, shortcuts, None)
                break
        else:
            rest = self._by_distinct_value(left)
        return Cells(rest.values.zip_with(values.is_null(), values), rest.faults)

    def _nulls(self, height: int) -> pl.Series:
        return self._null.new_from_index(0, height)

    def _by_distinct_value(self, cells: pl.Series) -> Cells:
        if len(self._known) > _REMEMBERED or self._lookup.faults is not None:
            self._known.clear()
        if len(self._known) <= _FEW and len(cells) > _MANY_ROWS and (found := self._among_few(cells)):
            return found
        places = cells.cast(self._texts, strict=False) if self._known else None
        if places is None or places.null_count() > cells.null_count():
            self._learn(cells if places is None else cells.filter(places.is_null()))
            places = cells.cast(self._texts)
        values, faults = self._lookup
        if faults is not None:
            faults = faults.gather(places.to_physical())
            faults = None if faults.null_count() == len(faults) else faults
        return Cells(values.gather(places.to_physical()), faults)

    def _among_few(self, cells: pl.Series) -> Cells | None:
        """Comparing a column with a short text costs a tenth of looking its cells up."""
        values, matched = self._nulls(len(cells)), cells.null_count()
        for place, text in enumerate(self._known):
            same = cells == text
            values = self._lookup.values[place : place + 1].zip_with(same, values)
            matched += int(same.sum())
        return Cells(values, None) if matched == len(cells) else None

    def _learn(self, cells: pl.Series) -> None:
        self._known |= {text: self.one(text) for text in cells.unique().to_list() if text is not None}
        self._texts = pl.Enum(pl.Series(list(self._known), dtype=pl.String))
        values, faults = (
            [value for value, _ in self._known.values()],
            [fault for _, fault in self._known.values()],
        )
        self._lookup = Cells(
            pl.Series(values, dtype=self._dtype), pl.Series(faults, dtype=pl.String) if any(faults) else None
        )
