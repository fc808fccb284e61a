"""Opens a workbook in any of its formats, and loads a sheet once its size is known to be safe."""

import logging
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Literal, Protocol
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

import fastexcel
import polars as pl

from failfee.read import limits
from failfee.read.formats.workbook.binary import Xls, Xlsb
from failfee.read.formats.workbook.ods import Ods
from failfee.read.formats.workbook.scan import Scan
from failfee.read.formats.workbook.xlsx import Xlsx
from failfee.read.problems import refusal
from failfee.read.sources.source import Source
from failfee.read.sources.unpacking import Zip, read_whole

logging.getLogger("calamine").setLevel(logging.ERROR)  # It warns of each sheet that is only a chart.

View = Literal["string", "float", "boolean", "duration"]
_DAMAGE = (fastexcel.FastExcelError, ValueError, LookupError, OSError, struct.error, ParseError, ExpatError)
_ERRORS = {
    "NA": "#N/A",
    "Div0": "#DIV/0!",
    "Name": "#NAME?",
    "Null": "#NULL!",
    "Num": "#NUM!",
    "Ref": "#REF!",
}


class _Scanner(Protocol):
    def scan(self, number: int, name: str) -> Scan: ...


class Book:
    def __init__(self, source: Source, file_format: str) -> None:
        self.source, self.format = source, file_format
        content = read_whole(source, limits.WHOLE_BYTES, "a workbook; save it as CSV")
        with _reading(source.name):
            self._scanner = self._scanner_of(content)
            self._reader = fastexcel.read_excel(content)
        self.titles = self._reader.sheet_names

    def _scanner_of(self, content: bytes) -> _Scanner:
        if self.format != "xls":
            scanners: dict[str, type[Xlsx | Xlsb | Ods]] = {"xlsx": Xlsx, "xlsb": Xlsb, "ods": Ods}
            return scanners[self.format](Zip(self.source))
        import olefile

        with olefile.OleFileIO(BytesIO(content)) as file:
            return Xls(
                file.openstream("Workbook" if file.exists("Workbook") else "Book").read(), self.source.name
            )

    def scan(self, number: int, name: str) -> Scan:
        with _reading(name):
            return self._scanner.scan(number, name)

    def load(self, number: int, scan: Scan, view: View) -> tuple[dict[int, pl.Series], bool]:
        """Give a sheet's columns by position, from row 1, and whether it is hidden.

        A cell that has no value of the type `view` is null. Every cell has one as a string.
        """
        with _reading(scan.name):
            sheet = self._reader.load_sheet(
                number, header_row=None, skip_rows=0, dtypes=view, whitespace_as_null=True
            )
            if sheet.height > scan.rows:
                raise ValueError("it has cells that the check of its size did not find")
            batch, errors = sheet.to_arrow_with_errors() if view == "string" else (sheet.to_arrow(), None)
        columns = pl.DataFrame(batch).get_columns()
        unread: dict[int, dict[int, str]] = {}
        for error in errors.errors if errors else ():
            unread.setdefault(error.position[1], {})[error.position[0]] = _error_text(error.detail)
        for place, texts in unread.items():
            columns[place] = columns[place].scatter(list(texts), list(texts.values()))
        places = (column.absolute_index for column in sheet.selected_columns)
        return dict(zip(places, columns, strict=True)), sheet.visible != "visible"


def _error_text(detail: str) -> str:
    """Recover a cell from the library's complaint about it: an error value, or a time in an ods."""
    if time := re.search(r'"PT(\d+)H(\d+)M([\d.]+)S"', detail):
        return ":".join(time.groups())
    error = re.search(r"Error\((\w+)\)", detail)
    return _ERRORS.get(error[1] if error else "", "#VALUE!")


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in the library is a BaseException of a class that cannot be imported.
        if not (isinstance(error, _DAMAGE) or type(error).__name__ == "PanicException"):
            raise
        if "encrypted" in str(error):
            raise refusal(name, "is protected by a password; save it without one") from None
        cause = str(error).partition("\n")[0][:100]
        raise refusal(name, f"is a damaged workbook ({cause}); open it in Excel and save it again") from None
