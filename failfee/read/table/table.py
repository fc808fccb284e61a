"""A table whose header has been found: its rows, typed and checked, batch by batch."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property, partial

import polars as pl

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.prefetch import prefetch
from failfee.domain.settings import ReadSettings
from failfee.read import limits
from failfee.read.formats.grid import Chunk, Grid, Row, Shape
from failfee.read.layouts.kinds import CDS, TRADES
from failfee.read.problems import Problems
from failfee.read.sources.isins import has_isin, may_be_a_trade
from failfee.read.table.header.dating import date_of_rows
from failfee.read.table.header.header import Header
from failfee.read.table.header.lookalikes import column_problems, column_warnings
from failfee.read.table.header.remarks import remark_problems
from failfee.read.table.receipt import TableReceipt, receipt_of
from failfee.read.table.rows.non_data import NonDataRows
from failfee.read.table.rows.prices import Prices
from failfee.read.table.rows.repeated_keys import without_repeats
from failfee.read.table.rows.row_reader import RowReader, Typed
from failfee.read.table.rows.truncation import cut_cell, cut_header, unended_warning
from failfee.read.values.ambiguity import Conventions
from failfee.read.values.cell_type import CellType


class Table:
    """One table of a file. Only its first rows have been read until `batches` is called.

    Raises `InputRefused` if a column is missing or doubled, or if an unread one looks like one that matters.
    """

    def __init__(self, header: Header, settings: ReadSettings, business_date: date | None = None) -> None:
        self.header = header
        self.name = header.source.name
        self.kind = header.kind
        types: dict[int, CellType] = {}
        self._shape = Shape(header.row.line, header.sample.width, types)
        if self.kind is CDS:  # These settings are about the user's own systems.
            settings = replace(settings, implied_decimals=None, time_zone=None)
        self.conventions = Conventions(settings, partial(_survey, header.grid, self._shape))
        self._dating = date_of_rows(header, business_date)
        self.default_date = self._dating.day
        """The date of rows that have none: the one given, else that of a title, the name or a folder."""
        self.used_default_date = False
        problems = column_problems(header, self.default_date, day_is_stated=self._dating.stated)
        if problems := problems or list(remark_problems(header)):
            raise InputRefused(problems)
        self._reader = RowReader(header, self.conventions, self._dating)
        types |= self._reader.types
        self.warnings = [*column_warnings(header), *self._doubts()]
        """What was passed over, although it may have been meant to be read."""
        self.non_data = NonDataRows(header, self.default_date)
        self.problems = Problems()

    def _doubts(self) -> Iterator[str]:
        day, origin, _, doubt = self._dating
        if doubt and self.header.lacks_dates:
            yield f"{self.name}: its rows are dated {day}, from {origin}, although {doubt}"
        listed = (
            row.line for row in self.header.above if sum(map(bool, row.cells)) > 2 and has_isin(*row.cells)
        )
        if line := next(listed, None):
            yield f"{self.name}, line {line}: has an ISIN, but is above the header and not read"

    @cached_property
    def receipt(self) -> TableReceipt:
        return receipt_of(self.header, self._dating)

    def frame(self) -> pl.DataFrame:
        """Return all the rows, with text as String. Raises `InputRefused` with every problem."""
        schema = self.kind.schema
        return pl.concat([schema.to_frame(), *(rows.cast(schema) for rows in self.batches())])

    def batches(self) -> Iterator[pl.DataFrame]:
        """Yield the good rows, in bounded batches. At the end, raises `InputRefused` with every problem.

        A kind with a key comes in one batch, without its repeats. Trade IDs are not checked for repeats.
        """
        batches = (rows for rows in self.rows(faulty=False) if rows.height)
        if self.kind is not TRADES:
            batches = (rows.cast(self.kind.schema) for rows in batches)
        if not self.kind.key:
            yield from batches
        elif held := list(batches):
            rows, conflicts = without_repeats(pl.concat(held), self.kind)
            self.problems.add_frame(self.name, conflicts)
            yield rows
        if self.kind is TRADES and not (self.non_data.rows or self.default_date or self.problems.kept):
            message = (
                "has no rows, so nothing says which day is empty; put the date in its name, or use --date"
            )
            self._refuse(message)
        self.problems.raise_any()

    def rows(self, *, faulty: bool) -> Iterator[pl.DataFrame]:
        """Yield the rows and fill `problems`. With `faulty`, a row is kept with its faulty cells as nulls."""
        self.problems = Problems()
        self.non_data = NonDataRows(self.header, self.default_date)
        if self.header.lacks_dates and not self.default_date and self.header.below:
            message = f"missing, so the rows have no date; {self._dating.origin}"
            self._refuse(message, self.header.row.line, self.kind.dated_by)
            return
        for row in filter(self._is_data, self.header.above):
            where = f"above the header at line {self.header.row.line}"
            self._refuse(f"this row of data is {where}; move it below, or to a file of its own", row.line)
        misfits, prices = 0, Prices(self.kind)
        try:
            for chunk in prefetch(self.header.grid.chunks(self._shape), lambda chunk: len(chunk.lines)):
                rows = self._checked(chunk, faulty)
                prices.count(rows)
                yield rows
                misfits += len(chunk.misfits)
                if chunk.misfits and misfits > limits.KEPT_PROBLEMS and not self.problems.room:
                    message = "too many rows do not fit the header, so the rest of the file was not read"
                    self.problems.kept.append(self.header.problem(message, chunk.misfits[-1].line))
                    return
        except InputRefused as error:
            if faulty:
                raise
            self.problems.add(error.problems)
        self.problems.add(self.non_data.finish())
        self.problems.add(prices.problems(self.name))
        self.problems.add(cut_header(self.header))
        if self.non_data.rows and not self.non_data.trailer_count:
            self.warnings += {*unended_warning(self.header, self._shape.types)} - {*self.warnings}

    def _refuse(self, message: str, line: int | None = None, column: str | None = None) -> None:
        self.problems.add([self.header.problem(message, line, column)])

    def _checked(self, chunk: Chunk, keep_faulty: bool) -> pl.DataFrame:
        misfits = [row for row in chunk.misfits if not self.non_data.takes(row)]
        typed = rows, faults, undated = self._reader.read(chunk)
        faulty = pl.repeat(False, rows.height, eager=True)
        for fault in faults.values():
            faulty |= fault.is_not_null()
        data = self._data_rows(chunk, faulty)
        lines = chunk.lines.filter(data).append(pl.Series([row.line for row in misfits], dtype=pl.Int64))
        self.problems.add(self.non_data.count(lines))
        self.problems.add(self._misfit(row) for row in misfits)
        if (faulty & data).any():
            self._report(chunk, typed, data)
        if len(data) and data[-1] and not faulty[-1]:
            self.problems.add(cut_cell(self.header, chunk, self._shape.types))
        if undated is not None and (undated & data).any():
            self.used_default_date = True
        kept = data if keep_faulty else data & ~faulty
        if self._reader.is_valet:
            kept &= rows["target_bps"].is_not_null()
        return rows if kept.all() else rows.filter(kept)

    def _data_rows(self, chunk: Chunk, faulty: pl.Series) -> pl.Series:
        """Mark the rows of data. Only faulty rows can be titles or trailers, unless a kind needs so few
        columns that `TRAILER,16` passes for a CUID and a ledger.
        """
        cells, lines = chunk.cells, chunk.lines
        if len(self.header.needs) > 2:
            if not faulty.any():
                return ~faulty
            cells, lines = cells.filter(faulty), lines.filter(faulty)
        return ~chunk.lines.is_in(self.non_data.among(cells, lines))

    def _report(self, chunk: Chunk, typed: Typed, data: pl.Series) -> None:
        days = typed.rows.get_column("business_date", default=None)
        found = []
        for name, fault in typed.faults.items():
            place = int(name) - 1 if name.isdigit() else self._reader.places.get(name)
            cells = pl.lit(None if place is None else chunk.cells.to_series(place)).cast(pl.String)
            frame = chunk.lines.to_frame("line").with_columns(
                column=pl.lit(name),
                value=cells.str.head(limits.FIELD_CHARACTERS + 1),
                message=fault,
                business_date=pl.lit(days).cast(pl.Date),
            )
            found.append(frame.filter(fault.is_not_null() & data))
        self.problems.add_frame(self.name, pl.concat(found).sort("line", maintain_order=True))

    def _misfit(self, row: Row) -> Problem:
        count, width = len(row.cells), self._shape.width
        sizes = f"too {'few' if count < width else 'many'} fields, {count} where the header has {width}"
        if row.fault or (count < width and row.line == self.header.grid.cut_line):
            cut = f"{sizes}, and no line end: the file is cut short; get it again"
            return self.header.problem(row.fault or cut, row.line)
        if count < width:
            message = f"{sizes}; complete the row, or get the file again if it is cut short"
        elif self.header.grid.ragged:
            message = "too many fields: a cell lies right of the last header; remove it, or add a header"
        else:
            message = f"{sizes}; put quotes around a value that holds the separator"
        day = self.default_date if self.header.lacks_dates else self._reader.day_in_first_cell(row)
        return Problem.about(self.name, message, line=row.line, business_date=day)

    def _is_data(self, row: Row) -> bool:
        """Tell a title from a row that a careless sort put above the header, or a trade of another table."""
        places, readers = self._reader.places, self._reader.readers
        texts = {name: row.cells[place] for name, place in places.items() if place < len(row.cells)}
        filled = {name for name, text in texts.items() if readers[name].one(text)[0] is not None}
        groups = [group for group in self.header.needs if not places.keys().isdisjoint(group)]
        fits = groups and len(row.cells) <= self._shape.width and all(filled & set(each) for each in groups)
        return bool(fits) or may_be_a_trade(row.cells)


def _survey(grid: Grid, shape: Shape, holds: str) -> Iterator[pl.Series]:
    """Give the cells that hold dates, or numbers.

    As a method of `Table` it would make a cycle, which would keep every file of a backfill in memory.
    """
    places = [place for place, wanted in shape.types.items() if wanted.holds == holds]
    try:
        for chunk in grid.chunks(shape):
            yield from (chunk.cells.to_series(place) for place in places)
    except InputRefused:
        return  # the reading itself will come to the same place, and report it
