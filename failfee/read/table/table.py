"""A table whose header has been found: its rows, typed and checked, batch by batch."""

from collections.abc import Iterator
from datetime import date
from functools import partial

import polars as pl

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.prefetch import prefetch
from failfee.domain.settings import ReadSettings
from failfee.read import limits
from failfee.read.formats.grid import Chunk, Grid, Row, Shape
from failfee.read.layouts.columns import Column
from failfee.read.layouts.kinds import CDS, TRADES, VALET_SERIES
from failfee.read.problems import Problems
from failfee.read.table.cells import Cells, ColumnReader
from failfee.read.table.header import Header, header_warnings
from failfee.read.table.non_data import NonDataRows
from failfee.read.table.repeated_keys import without_repeats
from failfee.read.table.truncation import cut_cell
from failfee.read.values.ambiguity import Conventions
from failfee.read.values.cell_type import only
from failfee.read.values.dates import Date
from failfee.read.values.spelling import folded

c = pl.col

_BLANK = "is blank, but required; fill it in"
_NO_DATE = "add a business_date column, put the date in the file's name (trades_20210525.csv), or use --date"


class Table:
    """One table of a file. Only its first rows have been read until `batches` is called."""

    def __init__(self, header: Header, settings: ReadSettings, business_date: date | None = None) -> None:
        self.header = header
        self.name = header.grid.source.name
        self.kind = header.kind
        self.default_date = business_date or header.grid.source.day
        """The date of rows that have none: the one given, else the one in the name."""
        self.used_default_date = False
        self.warnings = header_warnings(header)
        """What was passed over, although it may have been meant to be read."""
        self.furniture = NonDataRows(header, titled=self.kind is CDS)
        self.problems = Problems()
        self._places = {name: places[0] for name, places in header.places.items()}
        types = {place: self.kind.column(name).type for name, place in self._places.items()}
        self._shape = Shape(header.row.line, header.width, types)
        self.conventions = Conventions(settings, partial(_survey, header.grid, self._shape))
        codes = {folded(name): mapping for name, mapping in settings.values.items()}
        self._readers = {
            column.name: ColumnReader(column, self.conventions, codes.get(folded(column.name), {}))
            for column in self.kind.columns
        }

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
        if self.kind is TRADES and not (self.furniture.rows or self.default_date or self.problems.kept):
            message = (
                "has no rows, so nothing says which day is empty; put the date in its name, or use --date"
            )
            self.problems.add([Problem(self.name, None, None, None, message)])
        self.problems.raise_any()

    def rows(self, *, faulty: bool) -> Iterator[pl.DataFrame]:
        """The rows, and with `faulty` also those with a faulty cell, which is null. See `problems` after."""
        self.problems = Problems()
        self.furniture = NonDataRows(self.header, titled=self.kind is CDS)
        dated_by = self.kind.dated_by
        if dated_by and dated_by not in self._places and not self.default_date and self.header.below:
            message = f"missing, so the rows have no date; {_NO_DATE}"
            self.problems.add([Problem(self.name, self.header.row.line, dated_by, None, message)])
            return
        self.problems.add(self._rows_above_header())
        misfits = 0
        try:
            for chunk in prefetch(self.header.grid.chunks(self._shape), lambda chunk: len(chunk.lines)):
                yield self._checked(chunk, faulty)
                misfits += len(chunk.misfits)
                if chunk.misfits and misfits > limits.KEPT_PROBLEMS and not self.problems.room:
                    message = "too many rows do not fit the header, so the rest of the file was not read"
                    self.problems.kept.append(Problem(self.name, chunk.misfits[-1].line, None, None, message))
                    return
        except InputRefused as error:
            if faulty:
                raise
            self.problems.add(error.problems)
        self.problems.add(self.furniture.finish())
        self.problems.add(self._cut_header())
        self._warn_if_unended()

    def _warn_if_unended(self) -> None:
        """A cut that leaves `DK` as `D`, or takes a whole last field, cannot be told from a whole row."""
        line, last = self.header.grid.cut_line, self._shape.types.get(self._shape.width - 1)
        unguarded = self.furniture.trailer_count is None and not self.header.grid.source.packing
        if line and last and unguarded and self.furniture.rows and not isinstance(last, Date):
            warning = (
                f"{self.name}, line {line}: has no line end;"
                f" check that its {self.header.names[self._shape.width - 1]} is not cut short"
            )
            self.warnings += [] if warning in self.warnings else [warning]

    def _checked(self, chunk: Chunk, keep_faulty: bool) -> pl.DataFrame:
        misfits = [row for row in chunk.misfits if not self.furniture.takes(row)]
        rows, faults, undated = self._typed(chunk)
        faulty = pl.repeat(False, rows.height, eager=True)
        for fault in faults.values():
            faulty |= fault.is_not_null()
        data = self._data_rows(chunk, faulty)
        lines = pl.concat(
            [chunk.lines.filter(data), pl.Series([row.line for row in misfits], dtype=pl.Int64)]
        )
        self.problems.add(self.furniture.count(lines))
        self.problems.add(self._misfit(row) for row in misfits)
        if (faulty & data).any():
            self._report(chunk, rows, faults, data)
        if len(data) and data[-1] and not faulty[-1]:
            self.problems.add(cut_cell(self.header, chunk, self._shape.types))
        if undated is not None and (undated & data).any():
            self.used_default_date = True
        kept = data if keep_faulty else data & ~faulty
        if self._is_valet:
            kept &= rows["target_bps"].is_not_null()
        return rows if kept.all() else rows.filter(kept)

    def _data_rows(self, chunk: Chunk, faulty: pl.Series) -> pl.Series:
        """A title or a trailer is faulty as a row, except that `TRAILER,16` is a fine CUID and ledger."""
        cells, lines = chunk.cells, chunk.lines
        if len(self.kind.needed) > 2:
            if not faulty.any():
                return ~faulty
            cells, lines = cells.filter(faulty), lines.filter(faulty)
        return ~chunk.lines.is_in(self.furniture.among(cells, lines))

    def _typed(self, chunk: Chunk) -> tuple[pl.DataFrame, dict[str, pl.Series], pl.Series | None]:
        """The values, each faulty column's messages, and the rows that took the default date."""
        values: dict[str, pl.Series] = {}
        faults: dict[str, pl.Series] = {}
        undated = None
        for column in self.kind.columns:
            found, fault = self._cells(chunk, column, values)
            if column.name == self.kind.dated_by and self.default_date and found.has_nulls():
                undated = found.is_null() if fault is None else found.is_null() & fault.is_null()
                found = pl.Series([self.default_date]).new_from_index(0, len(found)).zip_with(undated, found)
            values[column.name] = found
            if fault is not None:
                faults[column.name] = fault
        rows = pl.DataFrame({**{c.field: values[c.name] for c in self.kind.columns}, "line": chunk.lines})
        for name, broken, message in self._broken_rules(chunk, rows):
            if broken.any():
                said = only(pl.repeat(message, rows.height, eager=True), broken.fill_null(False))
                faults[name] = faults[name].fill_null(said) if name in faults else said
        return rows, faults, undated

    def _cells(self, chunk: Chunk, column: Column, earlier: dict[str, pl.Series]) -> Cells:
        reader = self._readers[column.name]
        if column.name not in self._places:
            return reader.absent(chunk.cells.height)
        days = earlier.get(getattr(column.type, "on", None) or "")
        return reader.read(chunk.cells.to_series(self._places[column.name]), days)

    def _broken_rules(self, chunk: Chunk, rows: pl.DataFrame) -> Iterator[tuple[str, pl.Series, str]]:
        for column in self.kind.columns:
            if column.required and rows[column.field].has_nulls():
                blank = rows[column.field].is_null()
                if self.kind is CDS and column.name not in ("Ledger", "Other-CUID"):
                    blank &= ~is_subtotal(rows)
                if not (
                    self._is_valet and column.name == "target_pct"
                ):  # the Bank lists days without a value
                    yield (
                        column.name,
                        blank,
                        f"is blank; {_NO_DATE}" if column.name == self.kind.dated_by else _BLANK,
                    )
        for rule in self.kind.rules:
            yield rule.column, rows.select(rule.broken).to_series(), rule.message
        for place in range(self.header.named_width, chunk.cells.width):
            filled = chunk.cells.to_series(place).str.strip_chars() != ""
            yield (
                str(place + 1),
                filled,
                "too many fields: this one has no header; remove it, or add a header",
            )

    @property
    def _is_valet(self) -> bool:
        place = self._places.get("target_pct")
        return place is not None and folded(self.header.names[place]) == folded(VALET_SERIES)

    def _report(
        self, chunk: Chunk, rows: pl.DataFrame, faults: dict[str, pl.Series], data: pl.Series
    ) -> None:
        days = rows.get_column("business_date", default=None)
        found = []
        for name, fault in faults.items():
            place = int(name) - 1 if name.isdigit() else self._places.get(name)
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
            return Problem(self.name, row.line, None, None, row.fault)
        if count < width and row.line == self.header.grid.cut_line:
            message = f"too few fields, {sizes}, and no line end: the file is cut short; get it again"
            return Problem(self.name, row.line, None, None, message)
        if count < width:
            message = f"too few fields, {sizes}; complete the row, or get the file again if it is cut short"
        elif self.header.grid.ragged:
            message = "too many fields: a cell lies right of the last header; remove it, or add a header"
        else:
            message = f"too many fields, {sizes}; put quotes around a value that holds the separator"
        return Problem(self.name, row.line, None, None, message, self._misfit_date(row))

    def _misfit_date(self, row: Row) -> date | None:
        """Only the first cell is surely in its place."""
        if not self.kind.dated_by or self._places.get(self.kind.dated_by):
            return None
        if self.kind.dated_by not in self._places:
            return self.default_date
        day, _ = self._readers[self.kind.dated_by].one(row.cells[0])
        return day if isinstance(day, date) else None

    def _rows_above_header(self) -> Iterator[Problem]:
        """A row of data above the header, as after a careless sort, must not pass for a title."""
        needed = [(self._readers[column.name], self._places[column.name]) for column in self.kind.needed]
        for row in self.header.above:
            if len(row.cells) <= self._shape.width and all(
                place < len(row.cells) and reader.one(row.cells[place])[0] is not None
                for reader, place in needed
            ):
                message = (
                    f"this row of data is above the header at line {self.header.row.line}; move it below"
                )
                yield Problem(self.name, row.line, None, None, message)

    def _cut_header(self) -> Iterator[Problem]:
        """A file cut inside its header would otherwise be an empty day."""
        last = folded(self.header.names[-1])
        absent = (folded(column.name) for column in self.kind.columns if column.name not in self._places)
        cut = self.header.grid.cut_line == self.header.row.line
        if cut and last not in map(folded, self._places) and any(name.startswith(last) for name in absent):
            yield Problem(
                self.name, self.header.row.line, None, None, "is cut short in its header; get it again"
            )


def _survey(grid: Grid, shape: Shape, holds: str) -> Iterator[pl.Series]:
    """Not a method: a cycle through the Table would keep every file of a backfill in memory."""
    places = [place for place, wanted in shape.types.items() if wanted.holds == holds]
    try:
        for chunk in grid.chunks(shape):
            yield from (chunk.cells.to_series(place) for place in places)
    except InputRefused:
        return  # the reading itself will come to the same place, and report it


def is_subtotal(rows: pl.DataFrame) -> pl.Series:
    """The rows of a CDS file that stand for no trade."""
    no_trade = c.transaction_id.is_null() & c.role.is_null() & c.isin.is_null() & c.fee_cents.is_null()
    return rows.select(no_trade & c.net_amount_cents.is_null()).to_series()
