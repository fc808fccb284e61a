"""The sheets of an xlsx workbook as rows of text. A row's line is its number in Excel."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import islice

from failfee.read import limits
from failfee.read.formats.floats import float_text
from failfee.read.formats.grid import Chunk, Grid, Row, Shape, chunk_of
from failfee.read.formats.spreadsheetml import Attributes, Book, Look, local, unescaped
from failfee.read.sources.source import Source
from failfee.read.sources.unpacking import Zip
from failfee.read.values.amounts import Fixed
from failfee.read.values.cell_type import CellType
from failfee.read.values.dates import EXCEL_EPOCH, dates_in
from failfee.read.values.times import Timestamp

_DAYS_TO_1904 = 1462
_LAST_DAY = 2_950_000
_SHEET_COLUMNS = 16_384
_PLAIN = Look()
_TEXT = r"[ -%'-;=-~]*+"
"""ASCII that XML leaves as it is: no entity and no line end."""
_CELL = (
    r'<c r="([A-Z]{1,3})[0-9]++"(?: s="([0-9]++)")?+(?: t="([A-Za-z]++)")?+'
    rf"(?:><v>({_TEXT})</v></c>|><is><t>({_TEXT})</t></is></c>| ?/>|></c>)"
)
_CELLS = re.compile(_CELL)
_UNCAPTURED = re.sub(r"\((?!\?)", "(?:", _CELL)
_PLAIN_ROWS = re.compile(
    rf'(?:<row r="[0-9]++"(?: [\w:]++="[\w:.]*+")*+>(?:{_UNCAPTURED})*+</row>)++'.encode()
)
_REMEMBERED = 50_000
"""Dates and round amounts come again and again, and looking them up is far quicker than writing them."""


def worksheets(archive: Zip) -> list["Worksheet"]:
    book = Book(archive)
    sheets = book.sheets()
    found = []
    for title, hidden, part in sheets:
        source, days = book.source, dates_in(title)
        if len(days) == 1 and (len(sheets) > 1 or not source.day):
            source = replace(source, day=days.pop())
        if len(sheets) > 1:
            source = replace(source, name=f"{source.name}[{title}]")
        found.append(Worksheet(source, book, title, hidden, part))
    return found


class Worksheet(Grid):
    format = "xlsx"
    ragged = True

    def __init__(self, source: Source, book: Book, title: str, hidden: bool, part: str) -> None:
        super().__init__(source)
        self.title = title
        self.hidden = hidden
        self._book = book
        self._part = part
        self._head: list[Row] | None = None

    def head(self) -> list[Row]:
        if self._head is None:
            self._head = list(islice(self._rows({}), limits.TITLE_ROWS + 20))
        return self._head

    def chunks(self, shape: Shape) -> Iterator[Chunk]:
        rows: list[Row] = []
        cells = 0
        for line, texts, fault in self._rows(shape.types):
            if line > shape.header_line:
                rows.append(Row(line, [*texts, *[""] * (shape.width - len(texts))], fault))
                cells += len(rows[-1].cells)
            if cells > limits.BATCH_CELLS // 4:
                yield chunk_of(rows, shape.width)
                rows, cells = [], 0
        yield chunk_of(rows, shape.width)

    def _rows(self, types: Mapping[int, CellType]) -> Iterator[Row]:
        sheet = _Sheet(self._book, types)
        for _ in self._book.parse(
            self._part, sheet.start, sheet.end, sheet.pieces.append, plain_rows=sheet.plain_rows
        ):
            yield from sheet.rows
            sheet.rows.clear()


@lru_cache(maxsize=_SHEET_COLUMNS)
def _position(letters: str) -> int:
    position = 0
    for letter in letters:
        position = position * 26 + int(letter, 36) - 9
    if not 0 < position <= _SHEET_COLUMNS:
        raise ValueError(f"no column {letters[:10]}")
    return position - 1


def _letters(place: int) -> str:
    return (_letters(place // 26 - 1) if place > 25 else "") + chr(ord("A") + place % 26)


class _Sheet:
    """Gathers rows from a sheet's XML."""

    def __init__(self, book: Book, types: Mapping[int, CellType]) -> None:
        self._book, self._types = book, types
        self._texts, self._looks = book.texts, book.looks
        self.rows: list[Row] = []
        self.pieces: list[str] = []
        self._line = self._next = 0
        self._cells: list[str] = []
        self._fault: str | None = None
        self._cell: Attributes = {}
        self._numbers: dict[tuple[int, str, str], str] = {}
        self._value = ""
        self._formula = self._phonetic = False

    def start(self, tag: str, attributes: Attributes) -> None:
        self.pieces.clear()
        if ":" in tag:
            tag = local(tag)
        if tag == "c":
            self._cell, self._value, self._formula = attributes, "", False
        elif tag == "row":
            self._start_row(int(attributes.get("r", self._line + 1)))
        elif tag == "f":
            self._formula = True
        elif tag == "rPh":
            self._phonetic = True

    def end(self, tag: str) -> None:
        if ":" in tag:
            tag = local(tag)
        if tag == "c":
            self._end_cell()
        elif tag == "v" or (tag == "t" and not self._phonetic):
            self._value += "".join(self.pieces)
        elif tag == "row":
            self._end_row()
        elif tag == "rPh":
            self._phonetic = False

    def plain_rows(self, xml: bytes) -> bool:
        """Take rows written as Excel and the common libraries write them, at half the cost of events."""
        if not _PLAIN_ROWS.fullmatch(xml):
            return False
        for row in xml.decode().split("</row>")[:-1]:
            self._start_row(int(row[8 : row.index('"', 8)]))
            for letters, style, kind, value, inline in _CELLS.findall(row):
                self._add(_position(letters), style or "0", kind or "n", value or inline)
            self._end_row()
        return True

    def _start_row(self, line: int) -> None:
        if not self._line < line < 2**31:
            raise ValueError(f"row {line} is out of order")
        self._line, self._next, self._cells, self._fault = line, 0, [], None

    def _end_row(self) -> None:
        if self._cells or self._fault:
            self.rows.append(Row(self._line, self._cells, self._fault))

    def _end_cell(self) -> None:
        reference, kind = self._cell.get("r"), self._cell.get("t", "n")
        place = _position(reference.rstrip("0123456789")) if reference else self._next
        self._add(place, self._cell.get("s", "0"), kind, self._value)
        if self._formula and not self._value and kind != "str" and place in self._types:
            self._refuse("holds a formula that was never calculated; open the workbook in Excel and save it")

    def _add(self, place: int, style: str, kind: str, text: str) -> None:
        if not self._next <= place < _SHEET_COLUMNS:
            raise ValueError(f"a cell of row {self._line} is out of order")
        self._next = place + 1
        if not text:
            return
        if kind == "s":
            text = self._texts[int(text)]
        elif kind == "n":
            key = place, style, text
            if (known := self._numbers.get(key)) is None:
                known = self._number(text, self._looks.get(style, _PLAIN), self._types.get(place))
                if len(self._numbers) < _REMEMBERED and not self._fault and len(text) < 30:
                    self._numbers[key] = known
            text = known
        elif kind == "b":
            text = "FALSE" if text == "0" else "TRUE"
        elif kind == "d":  # an ISO date, whose midnight is taken as that of any other date cell
            text = re.sub(r"T00:00:00(?:\.0+)?Z?$", "", text) if self._is_settlement(place) else text
        else:
            text = unescaped(text)
        if text and not text.isspace():
            if place > len(self._cells):
                self._cells += [""] * (min(place, limits.COLUMNS) - len(self._cells))
            self._cells.append(text)

    def _is_settlement(self, place: int) -> bool:
        return bool(getattr(self._types.get(place), "on", None))

    def _refuse(self, message: str) -> None:
        self._fault = self._fault or f"cell {_letters(self._next - 1)}{self._line} {message}"

    def _number(self, text: str, look: Look, wanted: CellType | None) -> str:
        holds = wanted.holds if wanted else None
        if look == _PLAIN and holds != "dates" and len(text) < 15 and text.isdigit():
            return text
        number = float(text)
        if look.dated and holds in ("text", "numbers"):
            self._refuse("has been turned into a date by Excel; format the column as Text, and fill it again")
        unformatted_time = holds in ("dates", "times") and 0 < number < 1
        if (look.dated or unformatted_time) and 0 <= number < _LAST_DAY:
            # A settlement at midnight is far likelier to be a date typed without its time.
            midnight_counts = look.timed and isinstance(wanted, Timestamp) and not wanted.on
            return self._moment(number, midnight_counts)
        if look.percent and isinstance(wanted, Fixed) and wanted.percent:
            return float_text(number, wanted, shift=2)
        return float_text(number, wanted).zfill(look.digits)

    def _moment(self, days: float, midnight_counts: bool) -> str:
        """Excel keeps time to the millisecond, so anything finer is noise."""
        since = timedelta(_DAYS_TO_1904 * self._book.from_1904, milliseconds=round(days * 86_400_000))
        text = (datetime.combine(EXCEL_EPOCH, datetime.min.time()) + since).isoformat(" ")
        if days < 1:
            return text[11:] if days else text
        return text if midnight_counts else text.removesuffix(" 00:00:00")
