"""Turning a chunk of text into a kind's frame, and finding what is wrong with each row."""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from typing import NamedTuple

import polars as pl

from failfee.read.formats.grid import Chunk
from failfee.read.layouts.columns import Column
from failfee.read.layouts.kinds import CDS, VALET_SERIES
from failfee.read.layouts.names import words_of
from failfee.read.layouts.one_sided import FAIL_REASON, decode_reasons
from failfee.read.table.cells import Cells
from failfee.read.table.header.dating import Dating
from failfee.read.table.header.header import Header
from failfee.read.table.header.matching import CURRENCY_WORDS
from failfee.read.table.receipt import fed_by
from failfee.read.values.ambiguity import Conventions
from failfee.read.values.amounts import Amount
from failfee.read.values.cell_type import only
from failfee.read.values.dates import Date
from failfee.read.values.spelling import folded
from failfee.read.values.zones import header_zone

c = pl.col

_TIMES_IN_UTC = re.compile(
    r"(?i)\b(?:times|timestamps|heures|time ?zone|fuseau)\b[^\d]{0,30}\b(?:utc|gmt)\b(?![+-])"
)


class Typed(NamedTuple):
    rows: pl.DataFrame
    faults: dict[str, pl.Series]
    """Each faulty column -> what is wrong in each row. A field without a header is named by its number."""
    undated: pl.Series | None
    """The rows that took the default date."""


class RowReader:
    """Reads the rows of one table, chunk after chunk."""

    def __init__(self, header: Header, conventions: Conventions, dating: Dating) -> None:
        self._header, self._kind, self._dating = header, header.kind, dating
        self.places = {name: places[0] for name, places in header.places.items()}
        self.readers = {
            column.name: header.sample.reader(column, conventions, _zoned(fed_by(header, column), header))
            for column in header.columns
        }
        self._date_readers = {
            name: header.sample.reader(Column(name, Date(), optional=True), conventions)
            for name in header.date_places
        }
        self.types = {place: self.readers[name].column.type for name, place in self.places.items()}
        self.types |= dict.fromkeys(header.date_places.values(), Date())
        self.is_valet = any(folded(header.names[p]) == folded(VALET_SERIES) for p in self.places.values())

    def read(self, chunk: Chunk) -> Typed:
        values: dict[str, pl.Series] = {}
        faults: dict[str, pl.Series] = {}
        undated = None
        for column in self._header.columns:
            found, fault = self._cells(chunk, column, values)
            if column.name == self._kind.dated_by and self._dating.day and found.has_nulls():
                undated = found.is_null() if fault is None else found.is_null() & fault.is_null()
                found = pl.Series([self._dating.day]).new_from_index(0, len(found)).zip_with(undated, found)
            values[column.name] = found
            _add(faults, column.name, fault)
        rows = pl.DataFrame({**{c.field: values[c.name] for c in self._header.columns}, "line": chunk.lines})
        for stand_in in self._header.stand_ins:
            given = {
                name: how.cast(self._kind.column(name).type.dtype) for name, how in stand_in.gives.items()
            }
            rows = rows.with_columns(**given)
        for name, fault in self._row_faults(chunk, rows):
            _add(faults, name, fault)
        if any(column.type is FAIL_REASON for column in self._header.columns):
            rows, fault = decode_reasons(rows, self._header.sample.settings.own_cuid)
            _add(faults, "fail_reason", fault)
        return Typed(
            rows.select(self._kind.schema.names()) if self._header.stand_ins else rows, faults, undated
        )

    def day_of(self, cell: str) -> date | None:
        day, _ = self.readers[self._kind.dated_by or ""].one(cell)
        return day if isinstance(day, date) else None

    def _cells(self, chunk: Chunk, column: Column, earlier: Mapping[str, pl.Series]) -> Cells:
        reader, place = self.readers[column.name], self.places.get(column.name)
        key = self._header.folders.get(column.name)
        in_folder = self._header.grid.source.folder_values[key] if key else None
        days = earlier.get(getattr(column.type, "on", None) or "")
        if place is None:
            height = chunk.cells.height
            return (
                reader.read(pl.repeat(in_folder, height, eager=True), days) if key else reader.absent(height)
            )
        texts = chunk.cells.to_series(place)
        if column.name in self._date_readers:
            return self._date_and_time(chunk, column, texts, days)
        value = reader.one(in_folder)[0] if in_folder and folded(key or "") == folded(column.name) else None
        if value is None:
            return reader.read(texts, days)
        found, faults = reader.read(texts.cast(pl.String).replace("", None).fill_null(in_folder), days)
        differs = _where(found != value, f"differs from the folder {key}={in_folder}; correct one")
        return Cells(
            found, differs if faults is None else faults if differs is None else faults.fill_null(differs)
        )

    def _date_and_time(self, chunk: Chunk, column: Column, times: pl.Series, days: pl.Series | None) -> Cells:
        written = chunk.cells.to_series(self._header.date_places[column.name])
        dates, date_faults = self._date_readers[column.name].read(written)
        dates, times = dates.cast(pl.String), times.cast(pl.String)
        timed = only(times, times.str.contains("[0-9]")).str.strip_chars()
        found, faults = self.readers[column.name].read(
            (dates + " " + timed).fill_null(dates).fill_null(times), days
        )
        if date_faults is None:
            return Cells(found, faults)
        said = "its date, " + written.cast(pl.String) + ": " + date_faults
        return Cells(found, said if faults is None else said.fill_null(faults))

    def _row_faults(self, chunk: Chunk, rows: pl.DataFrame) -> Iterator[tuple[str, pl.Series | None]]:
        for column in self._header.columns:
            yield column.name, self._blanks(column, rows)
            if isinstance(column.type, Amount) and column.name in self.places:
                yield from self._other_currencies(chunk, column, rows.get_column("currency", default=None))
        for rule in (*self._kind.rules, *(rule for each in self._header.stand_ins for rule in each.rules)):
            yield rule.column, _where(rows.select(rule.broken).to_series(), rule.message)
        for place in range(self._header.named_width, chunk.cells.width):
            filled = chunk.cells.to_series(place).str.strip_chars() != ""
            message = "too many fields: this one has no header; remove it, or add a header"
            yield str(place + 1), _where(filled, message)

    def _blanks(self, column: Column, rows: pl.DataFrame) -> pl.Series | None:
        listed_without_value = self.is_valet and column.name == "target_pct"  # The Bank lists such days.
        if not column.required or not rows[column.field].has_nulls() or listed_without_value:
            return None
        blank = rows[column.field].is_null()
        if self._kind is CDS and column.name not in ("Ledger", "Other-CUID"):
            blank &= ~is_subtotal(rows)
        if column.name == self._kind.dated_by:
            return _where(blank, f"is blank; {self._dating.origin}")
        return _where(blank, "is blank, but required; fill it in")

    def _other_currencies(
        self, chunk: Chunk, column: Column, currencies: pl.Series | None
    ) -> Iterator[tuple[str, pl.Series | None]]:
        """A currency code beside an amount, or in its header, must be the row's. Par is not paid in one."""
        place = self.places[column.name]
        yield column.name, self.readers[column.name].currency_faults(chunk.cells.to_series(place), currencies)
        label = self._header.names[place]
        named = words_of(label) & CURRENCY_WORDS
        if len(named) == 1 and currencies is not None and "par" not in words_of(column.name):
            code = min(named).upper()
            message = f"is in {code} by its header {label!r}, but the row's currency is not; correct one"
            yield column.name, _where(currencies.cast(pl.String) != code, message)


def _zoned(label: str, header: Header) -> str:
    """A title such as `All times are UTC` counts as part of each header that names no zone."""
    in_utc = any(_TIMES_IN_UTC.search(" ".join(row.cells)) for row in header.above)
    return f"{label} UTC" if in_utc and not header_zone(label) else label


def _where(broken: pl.Series, message: str) -> pl.Series | None:
    if not broken.any():
        return None
    return only(pl.repeat(message, len(broken), eager=True), broken.fill_null(False))


def _add(faults: dict[str, pl.Series], name: str, fault: pl.Series | None) -> None:
    """Keep the first fault of each cell."""
    if fault is not None and fault.null_count() < len(fault):
        faults[name] = faults[name].fill_null(fault) if name in faults else fault


def is_subtotal(rows: pl.DataFrame) -> pl.Series:
    """Mark the rows of a CDS file that stand for no trade."""
    no_trade = c.transaction_id.is_null() & c.role.is_null() & c.isin.is_null() & c.fee_cents.is_null()
    return rows.select(no_trade & c.net_amount_cents.is_null()).to_series()
