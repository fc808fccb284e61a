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
from failfee.read.table.header.dating import date_of_rows
from failfee.read.table.header.header import Header
from failfee.read.table.header.lookalikes import column_problems, column_warnings
from failfee.read.table.receipt import TableReceipt, receipt_of
from failfee.read.table.rows.non_data import NonDataRows
from failfee.read.table.rows.prices import Prices
from failfee.read.table.rows.repeated_keys import without_repeats
from failfee.read.table.rows.row_reader import RowReader, Typed
from failfee.read.table.rows.truncation import cut_cell
from failfee.read.values.ambiguity import Conventions
from failfee.read.values.cell_type import CellType
from failfee.read.values.dates import Date
from failfee.read.values.spelling import folded


class Table:
    """One table of a file. Only its first rows have been read until `batches` is called.

    Raises `InputRefused` if a column is missing or doubled, or if an unread one looks like one that matters.
    """

    def __init__(self, header: Header, settings: ReadSettings, business_date: date | None = None) -> None:
        self.header = header
        self.name = header.grid.source.name
        self.kind = header.kind
        types: dict[int, CellType] = {}
        self._shape = Shape(header.row.line, header.width, types)
        if self.kind is CDS:  # These settings are about the user's own systems.
            settings = replace(settings, implied_decimals=None, time_zone=None)
        self.conventions = Conventions(settings, partial(_survey, header.grid, self._shape))
        self._dating = date_of_rows(header, business_date)
        self.default_date = self._dating.day
        """The date of rows that have none: the one given, else that of a title, the name or a folder."""
        self.used_default_date = False
        if problems := column_problems(header, self.default_date, day_is_stated=self._dating.stated):
            raise InputRefused(problems)
        self._reader = RowReader(header, self.conventions, self._dating)
        types |= self._reader.types
        self.warnings = column_warnings(header)
        """What was passed over, although it may have been meant to be read."""
        if self._dating.doubt and self._lacks_dates:
            taken = f"its rows are dated {self.default_date}, from {self._dating.origin}"
            self.warnings.append(f"{self.name}: {taken}, although {self._dating.doubt}")
        self.non_data = NonDataRows(header, titled=self.kind is CDS)
        self.problems = Problems()

    @cached_property
    def receipt(self) -> TableReceipt:
        return receipt_of(self.header, self._dating)

    @property
    def _lacks_dates(self) -> bool:
        return self.kind.dated_by is not None and not self.header.has(self.kind.dated_by)

    def batches(self) -> Iterator[pl.DataFrame]:
        """The good rows, in bounded batches. At the end, raises `InputRefused` with every problem.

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
        """The rows, and with `faulty` also those with a faulty cell, which is null. See `problems` after."""
        self.problems = Problems()
        self.non_data = NonDataRows(self.header, titled=self.kind is CDS)
        if self._lacks_dates and not self.default_date and self.header.below:
            message = f"missing, so the rows have no date; {self._dating.origin}"
            self._refuse(message, self.header.row.line, self.kind.dated_by)
            return
        for row in filter(self._is_data, self.header.above):
            self._refuse(
                f"this row of data is above the header at line {self.header.row.line}; move it below",
                row.line,
            )
        misfits, prices = 0, Prices(self.kind)
        try:
            for chunk in prefetch(self.header.grid.chunks(self._shape), lambda chunk: len(chunk.lines)):
                rows = self._checked(chunk, faulty)
                prices.count(rows)
                yield rows
                misfits += len(chunk.misfits)
                if chunk.misfits and misfits > limits.KEPT_PROBLEMS and not self.problems.room:
                    message = "too many rows do not fit the header, so the rest of the file was not read"
                    self.problems.kept.append(Problem.about(self.name, message, line=chunk.misfits[-1].line))
                    return
        except InputRefused as error:
            if faulty:
                raise
            self.problems.add(error.problems)
        self.problems.add(self.non_data.finish())
        self.problems.add(prices.problems(self.name))
        if self._is_cut_in_header():
            self._refuse("is cut short in its header; get it again", self.header.row.line)
        self._warn_if_unended()

    def _refuse(self, message: str, line: int | None = None, column: str | None = None) -> None:
        self.problems.add([Problem.about(self.name, message, line=line, column=column)])

    def _warn_if_unended(self) -> None:
        """A cut that leaves `DK` as `D`, or takes a whole last field, cannot be told from a whole row."""
        line, last = self.header.grid.cut_line, self._shape.types.get(self._shape.width - 1)
        unguarded = self.non_data.trailer_count is None and not self.header.grid.source.packing
        if line and last and unguarded and self.non_data.rows and not isinstance(last, Date):
            warning = (
                f"{self.name}, line {line}: has no line end;"
                f" check that its {self.header.names[self._shape.width - 1]} is not cut short"
            )
            if warning not in self.warnings:
                self.warnings.append(warning)

    def _checked(self, chunk: Chunk, keep_faulty: bool) -> pl.DataFrame:
        misfits = [row for row in chunk.misfits if not self.non_data.takes(row)]
        typed = rows, faults, undated = self._reader.read(chunk)
        faulty = pl.repeat(False, rows.height, eager=True)
        for fault in faults.values():
            faulty |= fault.is_not_null()
        data = self._data_rows(chunk, faulty)
        lines = pl.concat(
            [chunk.lines.filter(data), pl.Series([row.line for row in misfits], dtype=pl.Int64)]
        )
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
            cells = (
                None if place is None else chunk.cells.to_series(place).str.head(limits.FIELD_CHARACTERS + 1)
            )
            columns = {
                "line": chunk.lines,
                "column": name,
                "value": cells,
                "message": fault,
                "business_date": days,
            }
            frame = pl.DataFrame(columns).filter(fault.is_not_null() & data)
            found.append(frame.cast({"value": pl.String, "business_date": pl.Date}))
        self.problems.add_frame(self.name, pl.concat(found).sort("line", maintain_order=True))

    def _misfit(self, row: Row) -> Problem:
        count, width = len(row.cells), self._shape.width
        sizes = f"{count} where the header has {width}"
        if row.fault:
            return Problem.about(self.name, row.fault, line=row.line)
        if count < width and row.line == self.header.grid.cut_line:
            message = f"too few fields, {sizes}, and no line end: the file is cut short; get it again"
            return Problem.about(self.name, message, line=row.line)
        if count < width:
            message = f"too few fields, {sizes}; complete the row, or get the file again if it is cut short"
        elif self.header.grid.ragged:
            message = "too many fields: a cell lies right of the last header; remove it, or add a header"
        else:
            message = f"too many fields, {sizes}; put quotes around a value that holds the separator"
        return Problem.about(self.name, message, line=row.line, business_date=self._misfit_date(row))

    def _misfit_date(self, row: Row) -> date | None:
        """Return the day of a row that does not fit the header. Only its first cell is surely in place."""
        if self._lacks_dates:
            return self.default_date
        return (
            self._reader.day_of(row.cells[0])
            if self._reader.places.get(self.kind.dated_by or "") == 0
            else None
        )

    def _is_data(self, row: Row) -> bool:
        """A row of data above the header, as after a careless sort, must not pass for a title."""
        places, readers = self._reader.places, self._reader.readers
        cells = [*row.cells, *[""] * self._shape.width]
        groups = [
            found for group in self.header.needs if (found := [name for name in group if name in places])
        ]
        return (
            len(row.cells) <= self._shape.width
            and bool(groups)
            and all(
                any(readers[name].one(cells[places[name]])[0] is not None for name in group)
                for group in groups
            )
        )

    def _is_cut_in_header(self) -> bool:
        """A file cut inside its header would otherwise be an empty day."""
        last = folded(self.header.names[-1])
        begun = any(folded(column.name).startswith(last) for column in self.header.absent)
        ours = last in map(folded, self.header.places)
        guessed = any(folded(name).startswith(last) for name in self.header.places)
        return self.header.grid.cut_line == self.header.row.line and not ours and (begun or guessed)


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
