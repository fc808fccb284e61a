"""Looks at the cells under a row of headers, before it is known which column each is."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import polars as pl

from failfee.domain.errors import InputRefused
from failfee.domain.settings import ReadSettings
from failfee.read import limits
from failfee.read.formats.grid import Grid, Row, Shape
from failfee.read.layouts.columns import Column
from failfee.read.layouts.names import wordings_of
from failfee.read.table.cells import ColumnReader, is_blank
from failfee.read.values.ambiguity import Conventions
from failfee.read.values.dates import Date
from failfee.read.values.spelling import folded, trimmed
from failfee.read.values.text import Text
from failfee.read.values.times import Timestamp

_Setting = TypeVar("_Setting")
_MOST_TEXTS = 500
_DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d|\d[-/.]\d\d?[-/.]\d{4}|\d[-/]\d\d?[-/]\d\d|^20\d\d[01]\d[0-3]\d|^4\d{4}(?:[.,]|$)"
    r"|\d(?:er)?[-/ ]?[^\W\d]{3,9}\.?[-/ ]?\d\d|[^\W\d]{3}\.? \d\d?,? \d{4}"
)
_TIME = re.compile(
    r"\d ?[:h] ?\d\d|\d ?[ap]m\b|(?:^|[ t-])\d\d?\.\d\d\.\d\d(?!\d)"
    r"|(?:^|[ t]|\d{8})[0-2]\d[0-5]\d[0-5]\d(?!\d)|^[5-9][0-5]\d[0-5]\d$|^4\d{4}[.,]0*[1-9]",
    re.IGNORECASE,
)
_MIDNIGHT = re.compile(
    r"[ t](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?am)(?: ?z|[+-][\d:]+)?$", re.IGNORECASE
)
_NUMBER = re.compile(r"(?:[A-Z]{3})?[\s$(+-]*\d[\d\s,.']*[$%)-]*(?: ?[A-Z]{2,3})?")


def has_date(text: str) -> bool:
    return _DATE.search(text) is not None


def has_time(text: str) -> bool:
    """Tell whether a cell has a time of day. Midnight does not count, since databases write a date so."""
    return _TIME.search(_MIDNIGHT.sub("", text)) is not None


class Sample:
    """The headers of one row and the cells below them. `column=value` folders follow as further columns."""

    def __init__(self, grid: Grid, row: Row, below: Sequence[Row], settings: ReadSettings) -> None:
        self.grid, self.row, self.below = grid, row, below
        self.names = [trimmed(cell) for cell in row.cells]
        self.labels = [*self.names, *grid.source.folder_values]
        self.wordings = [*wordings_of(self.names), *([key] for key in grid.source.folder_values)]
        self.settings = _with_saved_mapping(settings, tuple(self.names))
        self._first: dict[int, list[str]] = {}
        self._texts: dict[int, set[str]] = {}

    @cached_property
    def named_width(self) -> int:
        return max((place for place, name in enumerate(self.names, 1) if name), default=0)

    @cached_property
    def width(self) -> int:
        """The cells in a row. Either the header or the rows may end in empty ones that the other lacks."""
        named = self.named_width
        if self.grid.ragged:
            return named
        rows = [row.cells for row in self.below if len(row.cells) >= named]
        lengths = {len(cells) for cells in rows}
        if len(lengths) == 1 and not any(cell.strip() for cells in rows for cell in cells[named:]):
            return min(lengths.pop(), limits.COLUMNS)
        return len(self.row.cells)

    def mapped_headers(self, column: Column) -> Sequence[str]:
        """Return the user's headers for a column."""
        return _setting_for(column, self.settings.columns) or ()

    def first_cells(self, place: int) -> list[str]:
        """Return a column's cells in the first rows, with an empty text for each blank."""
        if place not in self._first:
            if place >= len(self.names):
                cells = [self.grid.source.folder_values[self.labels[place]]]
            elif self.grid.format == "parquet":  # Its `head` holds no values.
                first = next(self._chunks([place]), None)
                cells = [] if first is None else first.to_series().head(limits.TITLE_ROWS).to_list()
            else:
                rows = (row.cells for row in self.below if self.grid.ragged or len(row.cells) == self.width)
                cells = [row[place] if place < len(row) else "" for row in rows]
            filled = {cell: self._filled(cell, place) for cell in set(cells)}
            self._first[place] = [filled[cell] for cell in cells]
        return self._first[place]

    def texts(self, place: int, *, whole_table: bool = False) -> set[str]:
        """Return the distinct cells that are not blank, in the first rows or some hundreds from anywhere."""
        if whole_table:
            self.survey([place])
        return {*self.first_cells(place), *(self._texts.get(place, ()) if whole_table else ())} - {""}

    def survey(self, places: Iterable[int]) -> None:
        """Gather the distinct cells of several columns in one pass over the table."""
        wanted = {
            place: set[str]() for place in places if place < len(self.names) and place not in self._texts
        }
        for cells in self._chunks(list(wanted)) if wanted else ():
            for (place, texts), column in zip(wanted.items(), cells, strict=True):
                if len(texts) < _MOST_TEXTS:
                    texts.update(self._filled(cell, place) for cell in column.unique().head(_MOST_TEXTS))
            if all(len(texts) >= _MOST_TEXTS for texts in wanted.values()):
                break
        self._texts |= wanted

    def are_the_same(self, places: Sequence[int]) -> bool:
        """Whether these columns agree in every row."""
        rest = (pl.nth(0).eq_missing(pl.nth(n)).all().alias(str(n)) for n in range(1, len(places)))
        same = pl.all_horizontal(rest)
        return all(cells.select(same).item() for cells in self._chunks(places))

    def reader(
        self, column: Column, conventions: Conventions | None = None, header: str = ""
    ) -> ColumnReader:
        codes = _setting_for(column, self.settings.values) or {}
        return ColumnReader(column, conventions or Conventions(self.settings), codes, header=header)

    def fitting(self, column: Column, texts: Iterable[str]) -> Iterator[str]:
        """Give the texts that could be cells of that column, whatever the date order or the decimal mark."""
        if isinstance(column.type, Timestamp):
            return filter(has_time, texts)
        if column.type.holds == "dates":
            return (text for text in texts if has_date(text) and not has_time(text))
        if column.type.holds == "numbers":
            return filter(_NUMBER.fullmatch, texts)
        reader = self.reader(column)
        return (text for text in texts if reader.one(text)[0] is not None)

    def could_hold(self, column: Column, place: int) -> bool:
        """Whether the first cells at that place are blank, or some of them fit the column."""
        texts = self.texts(place)
        return not texts or any(self.fitting(column, texts))

    def _filled(self, cell: str | None, place: int) -> str:
        text = trimmed(cell or "")[: limits.FIELD_CHARACTERS]
        return "" if is_blank(text, Date()) or text == self.labels[place] else text

    def _chunks(self, places: Sequence[int]) -> Iterator[pl.DataFrame]:
        # Reading the table comes to the same fault and reports it, if it lies in a column that is read.
        with suppress(InputRefused):
            for chunk in self.grid.chunks(Shape(self.row.line, self.width, dict.fromkeys(places, Text()))):
                yield chunk.cells.select(pl.nth(places))


def _setting_for(column: Column, table: Mapping[str, _Setting]) -> _Setting | None:
    return next((value for name, value in table.items() if folded(name) == folded(column.name)), None)


def _with_saved_mapping(settings: ReadSettings, headers: tuple[str, ...]) -> ReadSettings:
    for saved in settings.saved_mappings:
        if tuple(saved.headers) == headers:
            columns: dict[str, tuple[str, ...]] = {ours: (theirs,) for ours, theirs in saved.columns.items()}
            return replace(
                settings,
                columns=columns | {k: v for k, v in settings.columns.items() if k not in columns},
                ignore_columns=(*settings.ignore_columns, *saved.ignore_columns),
            )
    return settings
