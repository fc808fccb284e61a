"""Turns a column of text into values, each of which is what the rule for one cell gives."""

import re
from collections.abc import Mapping
from datetime import date
from functools import partial

import polars as pl

from failfee.domain.settings import ReadSettings
from failfee.read import limits
from failfee.read.layouts.columns import Column
from failfee.read.problems import Unreadable
from failfee.read.values.ambiguity import Conventions
from failfee.read.values.amounts import CURRENCIES, Fixed
from failfee.read.values.cell_type import BulkReader, Cells, CellType, Lookup, first_texts, only
from failfee.read.values.spelling import trimmed
from failfee.read.values.zones import header_zone

__all__ = ["Cells", "ColumnReader", "is_blank"]

_BULK_ROWS = 200
"""Fewer cells than this are quicker to read one by one."""
_SAMPLED_CELLS = 5_000
_NO_VALUE = re.compile(r"n/?a|n\.a\.|<na>|s\.o\.|s/o|null|\(null\)|none|nat|\.|--?|[–—]")
_KEPT_AS_TEXT = re.compile(r'="((?:[^"]|"")*)"')
"""Exports write `="054926"` so that Excel leaves the cell as it is."""
_SPREADSHEET_ERROR = re.compile(
    r"#N/[AD](?: .*)?|#(?:NAME|NOM)\?|#GETTING_DATA|#{4,}|Err:5[0-9]{2}"
    r"|#(?:REF|VALUE|VALEUR|DIV/0|NUM|NOMBRE|NULL?|SPILL|[EÉ]PARS|PROPAGATION|CALC|FIELD|CHAMP|ERROR"
    r"|BLOCKED|BUSY|CONNECT|UNKNOWN|PYTHON)!"
)
_TOO_LONG = f"is too long; the limit for a field is {limits.FIELD_CHARACTERS:,} characters"
_MIXED_MARKS = (
    "is ambiguous: implied_decimals is set, but this column has amounts both with and without a decimal mark;"
    " write them all one way, or name in implied_decimals only the columns that have none"
)


def _value(cell_type: CellType, codes: Mapping[str, str], conventions: Conventions, text: str) -> object:
    """Return one cell's value, or None if it is blank. This is the whole rule for a cell."""
    text = trimmed(text)
    if wrapped := _KEPT_AS_TEXT.fullmatch(text):
        text = trimmed(wrapped[1].replace('""', '"'))
    text = codes.get(text.lower(), text)
    if text in ("", "\\N"):
        return None
    if len(text) > limits.FIELD_CHARACTERS:
        raise Unreadable(_TOO_LONG)
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise Unreadable("is an Excel error, not a value; correct the cell or the formula behind it")
    try:
        return cell_type.read(text, conventions)
    except Unreadable:
        # Such a word stays a value wherever it is one, as `NA` is in text. A NaN may be a failed sum.
        if _NO_VALUE.fullmatch(text.lower()) or (text.lower() == "nan" and cell_type.holds != "numbers"):
            return None
        raise


def is_blank(text: str, cell_type: CellType) -> bool:
    """Tell whether a cell of that type holds no value."""
    if re.search("[0-9]", text):
        return False
    try:
        return _value(cell_type, {}, Conventions(ReadSettings()), text) is None
    except Unreadable:
        return False


def _mostly_repeats(cells: pl.Series) -> bool:
    """Tell from a sample whether a column has few distinct texts, as accounts and round amounts of par do."""
    filled = cells.drop_nulls()
    sample = filled.gather_every(len(filled) // _SAMPLED_CELLS + 1)
    return sample.n_unique() * 8 < len(sample)


class ColumnReader:
    """Reads one column of one table, batch after batch. `header` is its name in the file."""

    def __init__(
        self, column: Column, conventions: Conventions, codes: Mapping[str, str], header: str = ""
    ) -> None:
        self.column = column
        zone = header_zone(header) if column.type.holds in ("dates", "times") else None
        self._conventions = conventions.of_column(column.name, zone, conventions.day)
        self._codes = {trimmed(theirs).lower(): ours for theirs, ours in codes.items()}
        self._dtype = column.type.dtype
        self._default = column.default and column.type.read(column.default, Conventions(ReadSettings()))
        self._readers: dict[date | None, tuple[BulkReader | None, Lookup]] = {}
        self._repeats: bool | None = None
        self._marks_seen: set[bool] = set()

    def absent(self, height: int) -> Cells:
        return Cells(pl.Series([self._default], dtype=self._dtype).new_from_index(0, height), None)

    def one(self, text: str) -> tuple[object, str | None]:
        """Return one cell's value, or else its fault."""
        try:
            return _value(self.column.type, self._codes, self._conventions, text), None
        except Unreadable as fault:
            return None, str(fault)

    def read(self, cells: pl.Series, days: pl.Series | None = None) -> Cells:
        """`days` are the rows' dates, for a timestamp that may be only a time."""
        if days is None or days.null_count() == len(days):
            values, faults = self._read(cells, None)
        elif days.min() == days.max() and not days.has_nulls():
            values, faults = self._read(cells, days[0])
        else:
            values, faults = self._read_day_by_day(cells, days)
        if isinstance(self.column.type, Fixed) and self.column.type.implied_decimals(self._conventions):
            values, faults = self._without_mixed_marks(cells, Cells(values, faults))
        if self._default is not None and values.has_nulls():
            values = values.zip_with(values.is_not_null(), self.absent(1).values)
        return Cells(values.rechunk(), faults)  # or else polars would do so for each later expression

    def currency_faults(self, cells: pl.Series, currencies: pl.Series | None) -> pl.Series | None:
        """Return a message for each amount whose currency code is not its row's, which by default is CAD."""
        if not (self._conventions.currencies and hasattr(self.column.type, "suffix")):
            return None
        text = pl.lit(cells).str.to_uppercase().str.replace_all(r"\s", "")
        stated = pl.coalesce(pl.when(text.str.contains(s)).then(pl.lit(c)) for c, s in CURRENCIES.items())
        row = pl.lit(currencies).cast(pl.String).fill_null("CAD")
        message = "is in {}, but the row's currency is {}; correct one of them, or add a currency column"
        faults = pl.select(pl.when(stated != row).then(pl.format(message, stated, row))).to_series()
        return faults if faults.null_count() < len(faults) else None

    def _read(self, cells: pl.Series, day: date | None) -> Cells:
        if day not in self._readers:
            conventions = self._conventions.of_column(self.column.name, self._conventions.header_zone, day)
            rule = partial(_value, self.column.type, self._codes, conventions)
            self._readers = {day: (self.column.type.bulk_reader(conventions), Lookup(rule, self._dtype))}
        bulk, singly = self._readers[day]
        if bulk is None or len(cells) - cells.null_count() < _BULK_ROWS:
            return singly(cells)
        if self._repeats is None:
            self._repeats = _mostly_repeats(cells)
        if self._repeats and not singly.is_varied:
            return singly(cells)
        values = self._in_bulk(bulk, cells)
        if values.null_count() == cells.null_count():
            return Cells(values, None)
        rest = singly(only(cells, values.is_null()))
        return Cells(values.zip_with(values.is_not_null(), rest.values), rest.faults)

    def _in_bulk(self, bulk: BulkReader, cells: pl.Series) -> pl.Series:
        """Give the bulk reader the cells, trimmed, for which `_value` would only ask their type."""
        if self._codes or any(text != text.strip().lstrip("=") for text in first_texts(cells)):
            cells = cells.str.strip_chars().str.replace(r'^="([^"\s](?:[^"]*[^"\s])?)"$', "$1")
        ordinary = cells.str.len_bytes() <= limits.FIELD_CHARACTERS
        if self._codes:
            ordinary &= ~cells.str.to_lowercase().is_in(list(self._codes))
        return bulk(only(cells, ordinary)).cast(self._dtype)

    def _read_day_by_day(self, cells: pl.Series, days: pl.Series) -> Cells:
        parts = []
        for (day,), rows in pl.DataFrame({"cell": cells, "day": days}).with_row_index().group_by("day"):
            values, faults = self._read(rows["cell"], day)
            parts.append(rows.select("index", value=values, fault=pl.lit(faults).cast(pl.String)))
        _, values, faults = pl.concat(parts).sort("index")
        return Cells(values, faults if faults.null_count() < len(faults) else None)

    def _without_mixed_marks(self, cells: pl.Series, read: Cells) -> Cells:
        """Beside `467.31`, `467` is likelier to be whole dollars than to have implied decimals."""
        marked = cells.str.contains("[0-9][.,][0-9]")
        doubtful = read.values.is_not_null() & (marked | cells.str.contains("^[^0-9]*[1-9][0-9]*[^0-9]*$"))
        first = not self._marks_seen
        self._marks_seen |= set(marked.filter(doubtful).unique())
        if len(self._marks_seen) < 2 or not doubtful.any():
            return read
        refused = (doubtful & ~marked if first else doubtful).fill_null(False)
        faults = only(pl.repeat(_MIXED_MARKS, len(cells), eager=True), refused)
        return Cells(
            only(read.values, ~refused), faults if read.faults is None else read.faults.fill_null(faults)
        )
