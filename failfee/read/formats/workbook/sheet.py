"""A sheet as rows of text. A row's line is its number in Excel."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from functools import cached_property

import polars as pl

from failfee.read import limits
from failfee.read.formats.floats import float_text, float_texts
from failfee.read.formats.grid import Chunk, Grid, Row, Shape
from failfee.read.formats.workbook.book import Book, View
from failfee.read.formats.workbook.scan import ERROR, PERCENT, UNCALCULATED, UNIT, USD, cell_name
from failfee.read.problems import refusal
from failfee.read.sources.source import Source
from failfee.read.values.amounts import Amount, Fixed
from failfee.read.values.cell_type import CellType, only
from failfee.read.values.times import Timestamp

_DAY_MS = 86_400_000
_MOMENT = r"^[-+]?\d{4,}-\d\d-\d\d \d\d:\d\d:\d\d"
_TIMED = r" [0:]*[1-9]"
_DAY_ZERO = r"^(?:1899-12-31|1904-01-01) "
_UNSURE = {
    "text": rf"{_MOMENT}|^-?[\d.]{{16,}}$",
    "numbers": rf"{_MOMENT}|^-?\d{{1,3}}\.\d\d[1-9]$",
    "dates": r"^0\.\d+$",
    "times": r"^0\.\d+$",
}
"""The library writes numbers and dates as text. These texts mean one thing if typed, and another if not."""
_WRITTEN_DECIMALS = 9
_NOISY = r"^-?\d+\.\d{7,9}$"
_TURNED = "has been turned into a date by Excel; format the column as Text, and fill it again"
_NOTE_CELLS = 3
"""A row with no more filled cells than this may be a note or a trailer, which is often merged across."""


class Sheet(Grid):
    ragged = True

    def __init__(self, source: Source, book: Book, number: int) -> None:
        super().__init__(source)
        self.format, self.title = book.format, book.titles[number]
        self._book, self._number = book, number
        self._scan = book.scan(number, source.name)
        self.columns, self.hidden = book.load(number, self._scan, "string")
        self._views: dict[View, dict[int, pl.Series]] = {}
        self._height = max(map(len, self.columns.values()), default=0)
        self._filled = pl.zeros(self._height, pl.UInt32, eager=True)
        for column in self.columns.values():
            self._filled += column.is_not_null()

    def head(self) -> list[Row]:
        return self._head

    @cached_property
    def _head(self) -> list[Row]:
        rows = (self._filled > 0).arg_true().head(limits.TITLE_ROWS + 20)
        cells = self._frame(self.columns)[rows].select(_plain_moment(pl.all()).name.keep())
        return [Row(row + 1, _ragged(texts)) for row, texts in zip(rows, cells.iter_rows(), strict=False)]

    def chunks(self, shape: Shape) -> Iterator[Chunk]:
        faults = self._merge_faults(shape)
        for place in shape.types:
            for row, mark in self._scan.marks.get(place, {}).items():
                if mark in (UNCALCULATED, ERROR):
                    faults.setdefault(row, f"cell {cell_name(row, place)} {mark}")
        typed = {place: self._typed(place, wanted, faults) for place, wanted in shape.types.items()}
        cells = self._frame({**self.columns, **typed})
        odd = pl.int_range(self._height, eager=True).is_in(list(faults))
        for column in cells.get_columns()[shape.width :]:
            odd |= column.is_not_null()
        misfits = [
            Row(row + 1, _ragged(cells.row(row)) if row < self._height else [], faults.get(row))
            for row in sorted({*odd.arg_true(), *faults})
            if row >= shape.header_line
        ]
        table = cells[:, : shape.width].with_row_index("line", 1).filter((self._filled > 0) & ~odd)
        table = table.filter(pl.col("line") > shape.header_line).cast({"line": pl.Int64})
        step = limits.BATCH_CELLS // shape.width + 1
        for start in range(0, max(table.height, 1), step):
            rows, last = table.slice(start, step), start + step >= table.height
            among = len(misfits) if last else sum(row.line < rows["line"][-1] for row in misfits)
            yield Chunk(rows.drop("line"), rows["line"], misfits[:among])
            misfits = misfits[among:]

    def _frame(self, columns: Mapping[int, pl.Series]) -> pl.DataFrame:
        """Lay the columns out from A. A value that is merged down a column is given to each of its rows."""
        blank = pl.repeat(None, self._height, dtype=pl.String, eager=True)
        laid = [columns.get(place, blank) for place in range(max(columns, default=0) + 1)]
        downs: dict[int, dict[int, int]] = {}
        for top, left, bottom, _ in self._scan.merges:
            if 0 <= top < min(bottom, self._height) and left in columns:
                downs.setdefault(left, {})[top] = min(bottom, self._height)
        rows = pl.int_range(self._height, eager=True)
        for place, merges in downs.items():
            bottoms = blank.cast(pl.Int64).scatter(list(merges), list(merges.values()))
            tops = only(rows, bottoms.is_not_null()).forward_fill()
            merged = (rows <= bottoms.forward_fill()).fill_null(False)
            laid[place] = laid[place].gather(tops.zip_with(merged, rows))
        return pl.DataFrame({str(place): column for place, column in enumerate(laid)})

    def _merge_faults(self, shape: Shape) -> dict[int, str]:
        """Find the merges across columns that leave it open which column a value belongs to."""
        faults = {}
        for top, left, bottom, right in self._scan.merges:
            if right <= left or left not in self.columns or not 0 <= top < self._height:
                continue
            covered = range(left + 1, min(right + 1, max(self.columns) + 1))
            area = f"{cell_name(top, left)}:{cell_name(bottom, right)}"
            message = f"cells {area} are merged across columns; unmerge them"
            holds_data = self.columns[left][top] and self._filled[top] > _NOTE_CELLS
            if top < shape.header_line <= bottom + 1 and left in shape.types:
                if any(self.columns[place][shape.header_line :].count() for place in covered):
                    raise refusal(self.source.name, f"{message}, and give each a header", shape.header_line)
            elif holds_data and any(place in shape.types for place in covered):
                faults[top] = message
        return faults

    def _typed(self, place: int, wanted: CellType, faults: dict[int, str]) -> pl.Series:
        """Give a column's texts as the cell rules should see them."""
        written = texts = self.columns[place]
        unsure = written.str.contains(_UNSURE.get(wanted.holds, "^$"))
        if isinstance(wanted, Fixed):
            noisy = only(written, written.str.contains(_NOISY)).cast(pl.Float64)
            texts = float_texts(noisy, wanted).fill_null(written)
            if wanted.places + 2 > _WRITTEN_DECIMALS:
                unsure |= written.str.contains(r"^-?\d+(?:\.\d+)?$")
        elif wanted.holds in ("dates", "times"):
            # A settlement at midnight, or a whole column of midnights, was typed without a time.
            timed = isinstance(wanted, Timestamp) and not wanted.on and written.str.contains(_TIMED).any()
            texts = pl.select(_plain_moment(pl.lit(written), midnight=timed)).to_series()
        marks = self._scan.marks.get(place, {})
        exact = {}
        for row in {*unsure.arg_true(), *marks}:
            if row < self._height and written[row] and marks.get(row) not in (UNCALCULATED, ERROR):
                exact[row] = self._exact(row, place, wanted, faults) or texts[row]
                if marks.get(row) == USD and isinstance(wanted, Amount) and exact[row][-1].isdigit():
                    exact[row] += " USD"
        return texts.clone().scatter(list(exact), list(exact.values())) if exact else texts

    def _exact(self, row: int, place: int, wanted: CellType, faults: dict[int, str]) -> str | None:
        """Write one cell by its true type and format. Return None if it is right as it is."""
        text, mark = self.columns[place][row], self._scan.marks.get(place, {}).get(row, "")
        if re.match(_MOMENT, text):
            if wanted.holds in ("dates", "times") or self._view("duration")[place][row] is None:
                return None
            if mark in (UNIT, USD):
                return float_text(self._view("duration")[place][row] / _DAY_MS, wanted)
            faults.setdefault(row, f"cell {cell_name(row, place)} {_TURNED}")
            return None
        # As a float, the library also gives the texts that look like numbers. As a Boolean, it does not.
        if not re.fullmatch(r"-?[\d.]+", text) or self._view("boolean")[place][row] is None:
            return None
        number = self._view("float")[place][row]
        if wanted.holds in ("dates", "times") and 0 < number < 1:
            return (datetime.min + timedelta(milliseconds=round(number * _DAY_MS))).time().isoformat()
        if mark == PERCENT and isinstance(wanted, Fixed) and wanted.percent:
            return float_text(number, wanted, shift=2)
        padded = mark.startswith("0") and wanted.holds != "numbers"
        return float_text(number, wanted).zfill(len(mark) if padded else 0)

    def _view(self, view: View) -> dict[int, pl.Series]:
        """Load the sheet again as another type. This is slow, and few sheets need it."""
        if view not in self._views:
            columns, _ = self._book.load(self._number, self._scan, view)
            self._views[view] = {place: column.to_physical() for place, column in columns.items()}
        return self._views[view]


def _plain_moment(texts: pl.Expr, *, midnight: bool = False) -> pl.Expr:
    """Leave a time without the day that the library gives it, and a date without its midnight."""
    texts = pl.when(texts.str.ends_with(" 00:00:00")).then(texts).otherwise(texts.str.replace(_DAY_ZERO, ""))
    return texts if midnight else texts.str.strip_suffix(" 00:00:00")


def _ragged(cells: tuple[str | None, ...]) -> list[str]:
    """Give a row's texts up to the last one that is filled."""
    width = max((place for place, cell in enumerate(cells, 1) if cell), default=0)
    return [cell or "" for cell in cells[:width]]
