"""Turns a chunk of text into a kind's frame, and finds what is wrong with each row."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import NamedTuple

import polars as pl

from failfee.read.formats.grid import Chunk, Row
from failfee.read.layouts.columns import Column
from failfee.read.layouts.kinds import CDS, VALET_SERIES
from failfee.read.layouts.names import words_of
from failfee.read.layouts.one_sided import FAIL_REASON, decode_reasons
from failfee.read.table.cells import Cells
from failfee.read.table.header.dating import Dating
from failfee.read.table.header.header import Header
from failfee.read.table.header.matching import CURRENCY_WORDS
from failfee.read.table.header.remarks import zone_words
from failfee.read.values.ambiguity import Conventions
from failfee.read.values.amounts import Amount
from failfee.read.values.cell_type import only
from failfee.read.values.dates import Date
from failfee.read.values.spelling import folded
from failfee.read.values.zones import header_zone

c = pl.col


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
        # A title such as `All times are UTC` counts as part of each header that names no zone.
        zone = next(filter(None, (zone_words(title.text) for title in header.titles)), "")
        labels = ((column, header.fed_by(column)) for column in header.columns)
        self.readers = {
            column.name: header.sample.reader(column, conventions, label if header_zone(label) else zone)
            for column, label in labels
        }
        self._date_readers = {
            name: header.sample.reader(Column(name, Date(), optional=True), conventions)
            for name in header.matching.date_places
        }
        self.types = {place: self.readers[name].column.type for name, place in self.places.items()}
        self.types |= dict.fromkeys(header.matching.date_places.values(), Date())
        self.is_valet = any(folded(header.names[p]) == folded(VALET_SERIES) for p in self.places.values())

    def read(self, chunk: Chunk) -> Typed:
        values: dict[str, pl.Series] = {}
        found: list[tuple[str, pl.Series | None]] = []
        undated = None
        for column in self._header.columns:
            cells, fault = self._cells(chunk, column, values)
            if column.name == self._kind.dated_by and self._dating.day and cells.has_nulls():
                undated = cells.is_null() if fault is None else cells.is_null() & fault.is_null()
                cells = pl.Series([self._dating.day]).new_from_index(0, len(cells)).zip_with(undated, cells)
            values[column.name] = cells
            found.append((column.name, fault))
        rows = pl.DataFrame({**{c.field: values[c.name] for c in self._header.columns}, "line": chunk.lines})
        for name, how in (given for each in self._header.stand_ins for given in each.gives.items()):
            rows = rows.with_columns(how.cast(self._kind.column(name).type.dtype).alias(name))
        found += self._row_faults(chunk, rows)
        if any(column.type is FAIL_REASON for column in self._header.columns):
            rows, fault = decode_reasons(rows, self._header.settings.own_cuid)
            found.append(("fail_reason", fault))
        faults: dict[str, pl.Series] = {}
        for name, fault in found:
            if fault is not None and fault.null_count() < len(fault):
                faults[name] = faults.get(name, fault).fill_null(fault)
        return Typed(
            rows.select(self._kind.schema.names()) if self._header.stand_ins else rows, faults, undated
        )

    def day_in_first_cell(self, row: Row) -> date | None:
        """Return the day of a row that does not fit the header. Only its first cell is surely in place."""
        name = self._kind.dated_by or ""
        day = self.readers[name].one(row.cells[0])[0] if self.places.get(name) == 0 else None
        return day if isinstance(day, date) else None

    def _cells(self, chunk: Chunk, column: Column, earlier: Mapping[str, pl.Series]) -> Cells:
        reader, place = self.readers[column.name], self.places.get(column.name)
        key = self._header.folders.get(column.name)
        in_folder = self._header.source.folder_values[key] if key else None
        days = earlier.get(getattr(column.type, "on", None) or "")
        if place is None:
            height = chunk.cells.height
            return (
                reader.read(pl.repeat(in_folder, height, eager=True), days) if key else reader.absent(height)
            )
        texts = chunk.cells.to_series(place)
        if column.name in self._date_readers:
            return self._date_and_time(chunk, column, texts, days)
        # Beside the file's own dates, a folder such as `date=2021-05-26` may only say when it was loaded.
        binds = column.type.holds == "choices" or folded(key or "") == folded(column.name)
        value = reader.one(in_folder)[0] if in_folder and binds else None
        if value is None:
            return reader.read(texts, days)
        found, faults = reader.read(texts.cast(pl.String).replace("", None).fill_null(in_folder), days)
        differs = _where(found != value, f"differs from the folder {key}={in_folder}; correct one")
        return Cells(found, _first(faults, differs))

    def _date_and_time(self, chunk: Chunk, column: Column, times: pl.Series, days: pl.Series | None) -> Cells:
        written = chunk.cells.to_series(self._header.matching.date_places[column.name])
        dates, date_faults = self._date_readers[column.name].read(written)
        dates, times = dates.cast(pl.String), times.cast(pl.String)
        timed = only(times, times.str.contains("[0-9]")).str.strip_chars()
        found, faults = self.readers[column.name].read(
            (dates + " " + timed).fill_null(dates).fill_null(times), days
        )
        if date_faults is None:
            return Cells(found, faults)
        said = "its date, " + written.cast(pl.String) + ": " + date_faults
        return Cells(found, _first(said, faults))

    def _row_faults(self, chunk: Chunk, rows: pl.DataFrame) -> Iterator[tuple[str, pl.Series | None]]:
        for column in self._header.columns:
            yield column.name, self._blanks(column, rows)
            if isinstance(column.type, Amount) and column.name in self.places:
                yield from self._other_currencies(chunk, column, rows.get_column("currency", default=None))
        for rule in (*self._kind.rules, *(rule for each in self._header.stand_ins for rule in each.rules)):
            yield rule.column, _where(rows.select(rule.broken).to_series(), rule.message)
        for place in range(self._header.sample.named_width, chunk.cells.width):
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
        """Check a currency code beside an amount, or in its header, against the row's currency."""
        place = self.places[column.name]
        yield column.name, self.readers[column.name].currency_faults(chunk.cells.to_series(place), currencies)
        label = self._header.names[place]
        named = words_of(label) & CURRENCY_WORDS
        if len(named) == 1 and currencies is not None and "par" not in words_of(column.name):
            code = min(named).upper()
            message = f"is in {code} by its header {label!r}, but the row's currency is not; correct one"
            yield column.name, _where(currencies.cast(pl.String) != code, message)


def _where(broken: pl.Series, message: str) -> pl.Series | None:
    if not broken.any():
        return None
    return only(pl.repeat(message, len(broken), eager=True), broken.fill_null(False))


def _first(faults: pl.Series | None, others: pl.Series | None) -> pl.Series | None:
    """Keep the first fault of each cell."""
    return others if faults is None else faults if others is None else faults.fill_null(others)


def is_subtotal(rows: pl.DataFrame) -> pl.Series:
    """Mark the rows of a CDS file that stand for no trade."""
    no_trade = c.transaction_id.is_null() & c.role.is_null() & c.isin.is_null() & c.fee_cents.is_null()
    return rows.select(no_trade & c.net_amount_cents.is_null()).to_series()
