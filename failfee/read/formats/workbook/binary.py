"""Scans the records of xls and xlsb sheets. Microsoft's [MS-XLS] and [MS-XLSB] name and number them."""

from collections.abc import Iterator
from struct import iter_unpack, unpack_from

from failfee.read import limits
from failfee.read.formats.workbook.scan import BUILT_IN_FORMATS, Scan, format_mark
from failfee.read.formats.workbook.xlsx import linked_parts
from failfee.read.sources.unpacking import Zip, read_whole

_BOF, _EOF, _FILE_PASS, _BOUND_SHEET, _FORMAT, _XF = 0x809, 0x0A, 0x2F, 0x85, 0x41E, 0xE0
_SST, _DIMENSIONS, _MUL_RK, _MERGE_CELLS = 0xFC, 0x200, 0xBD, 0xE5
_CELLS = {0x06, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E}
_BRT_ROW, _BRT_FMT, _BRT_XF, _BRT_SHEET, _BRT_MERGE, _BRT_CELL_XFS = 0, 44, 47, 156, 176, 617
_BRT_CELLS = {*range(2, 12), 62}


class Xls:
    """Scans every sheet at once, because the library loads them all as it opens an xls."""

    def __init__(self, stream: bytes, name: str) -> None:
        self._stream = stream
        self._marks: list[str | None] = []
        formats, starts = dict(BUILT_IN_FORMATS), []
        text_start = 5 if stream[4:6] == b"\x00\x06" else 3  # Excel 95 has a shorter length and no flags.
        for kind, body in self._records(0):
            if kind == _FILE_PASS:
                raise ValueError("it is encrypted")
            if kind == _SST and unpack_from("<I", body, 4)[0] > len(stream):
                raise ValueError("it claims more texts than it holds")
            if kind == _BOUND_SHEET:
                starts.append(unpack_from("<I", body)[0])
            elif kind == _FORMAT:
                formats[unpack_from("<H", body)[0]] = body[text_start:].replace(b"\0", b"").decode("latin-1")
            elif kind == _XF:
                self._marks.append(format_mark(formats.get(unpack_from("<H", body, 2)[0], "")))
        self._scans = [self._scan(start, name) for start in starts]

    def scan(self, number: int, name: str) -> Scan:
        return self._scans[number]

    def _records(self, position: int) -> Iterator[tuple[int, bytes]]:
        """Give the records of the part that starts here, without those of the charts in it."""
        depth = 0
        while True:
            kind, size = unpack_from("<HH", self._stream, position)
            position += 4 + size
            depth += (kind == _BOF) - (kind == _EOF)
            if depth < 1:
                return
            if depth == 1:
                yield kind, self._stream[position - size : position]

    def _scan(self, start: int, name: str) -> Scan:
        scan, marks = Scan(name, len(self._stream)), dict(enumerate(self._marks))
        for kind, body in self._records(start):
            if kind in _CELLS or kind == _MUL_RK:
                row, first = unpack_from("<HH", body)
                for column, at in enumerate(range(4, len(body) - 2, 6) if kind == _MUL_RK else [4], first):
                    scan.reach(row, column)
                    scan.mark(row, column, marks.get(unpack_from("<H", body, at)[0]))
            elif kind == _MERGE_CELLS:
                scan.merges += [
                    (top, left, end, right) for top, end, left, right in iter_unpack("<4H", body[2:])
                ]
            elif kind == _DIMENSIONS and len(body) == 14:
                top, end, left, right = unpack_from("<IIHH", body)
                if max(top, end) > 2**16 or max(left, right) > 2**9:
                    raise ValueError("a sheet claims a size that the format does not allow")
        return scan


class Xlsb:
    def __init__(self, archive: Zip) -> None:
        self._archive = archive
        parts = linked_parts(archive, "workbook.bin")
        sheets = [body for kind, body in self._records("xl/workbook.bin") if kind == _BRT_SHEET]
        self._parts = [parts[_wide_text(body, 8)] for body in sheets]
        self._marks: dict[int, str | None] = {}
        formats, of_cells = dict(BUILT_IN_FORMATS), False
        for kind, body in self._records("xl/styles.bin") if "xl/styles.bin" in archive.parts else ():
            of_cells |= kind == _BRT_CELL_XFS
            if kind == _BRT_FMT:
                formats[unpack_from("<H", body)[0]] = _wide_text(body, 2)
            elif kind == _BRT_XF and of_cells:
                self._marks[len(self._marks)] = format_mark(formats.get(unpack_from("<H", body, 2)[0], ""))

    def scan(self, number: int, name: str) -> Scan:
        part = self._parts[number]
        scan, row = Scan(name, self._archive.parts[part].file_size), 0
        for kind, body in self._records(part):
            if kind in _BRT_CELLS:
                column, style = unpack_from("<II", body)
                scan.reach(row, column)
                scan.mark(row, column, self._marks.get(style & 0xFFFFFF))
            elif kind == _BRT_ROW:
                (row,) = unpack_from("<I", body)
            elif kind == _BRT_MERGE:
                top, bottom, left, right = unpack_from("<4I", body)
                scan.merges.append((top, left, bottom, right))
        return scan

    def _records(self, part: str) -> Iterator[tuple[int, bytes]]:
        content, position = read_whole(self._archive.part(part), limits.WHOLE_BYTES, "a sheet"), 0
        while position < len(content):
            kind, position = _packed_number(content, position)
            size, position = _packed_number(content, position)
            yield kind, content[position : position + size]
            position += size


def _packed_number(content: bytes, start: int) -> tuple[int, int]:
    """Read a number of seven bits to a byte, and return the position after it too."""
    number = 0
    for count in range(4):
        number |= (content[start + count] & 0x7F) << 7 * count
        if content[start + count] < 0x80:
            break
    return number, start + count + 1


def _wide_text(body: bytes, start: int) -> str:
    (length,) = unpack_from("<I", body, start)
    return body[start + 4 : start + 4 + 2 * length].decode("utf-16-le")
