"""Scans the sheets of an OpenDocument spreadsheet."""

from itertools import product
from xml.parsers import expat

from failfee.read.formats.workbook.scan import ERROR, PERCENT, UNCALCULATED, Scan
from failfee.read.sources.unpacking import Zip

_MARKS = {"percentage": PERCENT, "error": ERROR}


class Ods:
    """Scans every sheet at once, because the library loads them all as it opens an ods."""

    def __init__(self, archive: Zip) -> None:
        self._name, self._size = archive.source.name, archive.parts["content.xml"].file_size
        self._scans: list[Scan] = []
        self._rows, self._column = range(0), 0
        self._valueless: tuple[int, int] | None = None
        if b"encryption-data" in archive.start_of("meta-inf/manifest.xml"):
            raise ValueError("it is encrypted")
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        with archive.part("content.xml").open() as file:
            parser.ParseFile(file)
        self._start("the end", {})

    def scan(self, number: int, name: str) -> Scan:
        return self._scans[number]

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        # A formula whose result is an empty text has no value either, but it has a paragraph.
        if self._valueless and tag != "text:p":
            self._scans[-1].mark(*self._valueless, UNCALCULATED)
        self._valueless = None
        if tag == "table:table" and "table:name" in attributes:
            self._scans.append(Scan(self._name, self._size))
            self._rows = range(0)
        elif tag == "table:table-row":
            count = int(attributes.get("table:number-rows-repeated", 1))
            self._rows, self._column = range(self._rows.stop, self._rows.stop + count), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            columns = range(
                self._column, self._column + int(attributes.get("table:number-columns-repeated", 1))
            )
            self._column = columns.stop
            self._cell(self._scans[-1], columns, attributes)

    def _cell(self, scan: Scan, columns: range, attributes: dict[str, str]) -> None:
        kind = attributes.get("calcext:value-type") or attributes.get("office:value-type")
        if not (kind or "table:formula" in attributes or any(key.endswith("value") for key in attributes)):
            return
        scan.reach(self._rows[-1], columns[-1])
        mark = _MARKS.get(kind or "")
        if not kind and "table:formula" in attributes:
            self._valueless = self._rows[0], columns[0]
        height = int(attributes.get("table:number-rows-spanned", 1))
        width = int(attributes.get("table:number-columns-spanned", 1))
        for row, column in product(self._rows, columns) if mark or height * width > 1 else ():
            scan.mark(row, column, mark)
            if height * width > 1:
                scan.merges.append((row, column, row + height - 1, column + width - 1))
