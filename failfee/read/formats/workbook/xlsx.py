"""Scans an xlsx sheet. Patterns over its raw XML cost a fraction of what parsing it would."""

import posixpath
import re
from collections.abc import Iterator
from functools import cached_property
from xml.etree import ElementTree

from failfee.read import limits
from failfee.read.formats.workbook.scan import (
    BUILT_IN_FORMATS,
    UNCALCULATED,
    Scan,
    cell_name,
    column_name,
    format_mark,
)
from failfee.read.problems import refusal
from failfee.read.sources.unpacking import Zip, read_whole

_BLOCK_BYTES = 4 * limits.MB
_PART_BYTES = 64 * limits.MB
_LONG_TEXT = 200
_CELL = rb'<c r="([A-Z]+[0-9]+)"'
_FILLED = re.compile(_CELL + rb"[^>]*+(?<!/)>(?!</c>)")
_FORMULA = re.compile(_CELL + rb"([^>]*+)>\s*+<f\b[^>]*+>(?:[^<]*+</f>)?\s*+(?:<(v|is)\b[^>]*+>([^<]*+))?")
_MERGE = re.compile(rb"""mergeCell\s[^>]*?ref=["']([A-Z]+[0-9]+):([A-Z]+[0-9]+)""")


class Xlsx:
    def __init__(self, archive: Zip) -> None:
        self._archive = archive
        book, parts = _xml(archive, "xl/workbook.xml"), linked_parts(archive, "workbook.xml")
        self._parts = [
            parts[next(value for key, value in sheet.items() if key.endswith("}id"))]
            for sheet in book.iterfind("{*}sheets/{*}sheet")
        ]
        # A script that writes formulas stores 0 as their result, and asks Excel to calculate them.
        asked = book.find("{*}calcPr")
        self._calculated = (
            asked is not None
            and asked.get("fullCalcOnLoad") not in ("1", "true")
            and asked.get("calcCompleted") not in ("0", "false")
        )
        self._long_texts = self._measure_texts()

    def _measure_texts(self) -> dict[bytes, int]:
        """Give the lengths of the long shared texts, by number. The library copies one into each cell."""
        if "xl/sharedstrings.xml" not in self._archive.parts:
            return {}
        xml = read_whole(self._archive.part("xl/sharedstrings.xml"), limits.WHOLE_BYTES, "a workbook's texts")
        claimed = re.search(rb"uniqueCount\s*=\s*.([0-9]+)", xml)
        if claimed and int(claimed[1]) > max(len(xml), limits.SPARSE_SHEET_CELLS):
            raise ValueError("it claims more texts than it holds")
        texts = re.split(rb"<(?:\w+:)?si\b" if b":si" in xml else rb"<si\b", xml)[1:]
        return {b"%d" % number: len(text) for number, text in enumerate(texts) if len(text) > _LONG_TEXT}

    @cached_property
    def _marks(self) -> dict[bytes, str]:
        """The marks of the styles that have one, by number."""
        styles = _xml(self._archive, "xl/styles.xml")
        formats = dict(BUILT_IN_FORMATS)
        for each in styles.iterfind("{*}numFmts/{*}numFmt"):
            formats[int(each.get("numFmtId", 0))] = each.get("formatCode", "")
        used = (formats.get(int(xf.get("numFmtId", 0)), "") for xf in styles.iterfind("{*}cellXfs/{*}xf"))
        return {b"%d" % number: mark for number, code in enumerate(used) if (mark := format_mark(code))}

    def scan(self, number: int, name: str) -> Scan:
        part = self._parts[number]
        scan, numbering, copied = Scan(name, self._archive.parts[part].file_size), _Numbering(), 0
        for block in self._blocks(part):
            if b":c " in block or b":c>" in block or not _measure(block, scan):
                block = numbering.regular(block)
                if not _measure(block, scan):
                    raise ValueError("a cell has no valid address")
            self._mark(block, scan)
            if b"mergeCell" in block:
                scan.merges += [(*_place(first), *_place(last)) for first, last in _MERGE.findall(block)]
            if self._long_texts:
                uses = re.findall(rb' t="s"[^>]*+>\s*+<v>([0-9]+)', block)
                copied += sum(self._long_texts.get(text, 0) for text in uses)
        if copied > limits.WHOLE_BYTES:
            raise refusal(
                name, f"has texts over the limit of {limits.WHOLE_BYTES // limits.MB} MB; save it as CSV"
            )
        return scan

    def _blocks(self, part: str) -> Iterator[bytes]:
        """Give a sheet's XML in pieces of whole rows."""
        rest = b""
        with self._archive.part(part).open() as file:
            while piece := file.read(_BLOCK_BYTES):
                block, end, rest = (rest + piece).rpartition(b"row>")
                if len(rest) > _PART_BYTES:
                    raise ValueError("a row is over the limit")
                yield block + end
        yield rest

    def _mark(self, block: bytes, scan: Scan) -> None:
        if self._marks:
            styled = _CELL + rb'[^>]*? s="(%b)"[^>/]*+>' % b"|".join(self._marks)
            for cell, style in re.findall(styled, block):
                scan.mark(*_place(cell), self._marks[style])
        # Looking for one byte is many times quicker than looking for two.
        for cell, attributes, tag, value in (
            _FORMULA.findall(block) if b"f" in block and b"<f" in block else ()
        ):
            empty_text = tag == b"is" or (tag and b't="str"' in attributes and self._calculated)
            if not (value or empty_text) or (value in (b"0", b"0.0") and not self._calculated):
                scan.mark(*_place(cell), UNCALCULATED)


def _xml(archive: Zip, part: str) -> ElementTree.Element:
    xml = read_whole(archive.part(part), _PART_BYTES, "styles or names") if part in archive.parts else b"<a/>"
    if b"<!DOCTYPE" in xml:
        raise ValueError("it declares entities, as no spreadsheet does")
    return ElementTree.fromstring(xml)


def linked_parts(archive: Zip, book: str) -> dict[str, str]:
    """Give the parts that a workbook links to, by the ID of the link."""
    links = _xml(archive, f"xl/_rels/{book}.rels").iterfind("{*}Relationship")
    paths = {link.get("Id", ""): posixpath.join("/xl", link.get("Target", "")) for link in links}
    return {link: posixpath.normpath(path).lstrip("/").lower() for link, path in paths.items()}


def _place(cell: bytes) -> tuple[int, int]:
    """Turn `B3` into row 2 and column 1."""
    letters = cell.rstrip(b"0123456789")
    column = 0
    for letter in letters[:8]:
        column = column * 26 + letter - ord("A") + 1
    return int(cell[len(letters) :]) - 1, column - 1


def _measure(block: bytes, scan: Scan) -> bool:
    """Stretch the scan over the block's cells. Return False if one does not start with its address.

    Only the cells outside what is known are visited, and starting from the last cell leaves few of those.
    """
    for cell in _FILLED.findall(block, max(0, len(block) - 4096)):
        scan.reach(*_place(cell))
    position = 0
    while True:
        columns, rows = column_name(max(scan.columns - 1, 0)), str(scan.rows)
        inside = f' r="{_at_most(columns, "A", "Z")}{_at_most(rows, "0", "9")}"'
        outside = re.compile(rf"<c(?!{inside})(?=[\s>])[^>]*+(?<!/)>(?!</c>)".encode())
        if not (match := outside.search(block, position)):
            return True
        if not _FILLED.match(block, match.start()):
            return False
        for cell in _FILLED.findall(block, match.start(), match.end() + 4096):
            scan.reach(*_place(cell))
        position = match.end()


def _at_most(top: str, first: str, last: str) -> str:
    """Write the pattern of the numbers, or the column names, up to `top`."""
    any_one = f"[{first}-{last}]"
    shorter = [f"{any_one}{{1,{len(top) - 1}}}+"] if len(top) > 1 else []
    lower = [
        f"{top[:place]}[{first}-{chr(ord(digit) - 1)}]{any_one * (len(top) - place - 1)}"
        for place, digit in enumerate(top)
        if digit != first
    ]
    return f"(?:{'|'.join([*shorter, *lower, top])})"


class _Numbering:
    """Rewrites XML as Excel writes it: no prefixes, and each cell's address first, even if it had none."""

    def __init__(self) -> None:
        self._row = self._column = -1

    def regular(self, block: bytes) -> bytes:
        block = re.sub(rb"<(/?)\w+:", rb"<\1", block)
        return re.sub(rb"<(row|c)(?=[\s/>])([^>]*)>", self._tag, block)

    def _tag(self, tag: re.Match[bytes]) -> bytes:
        attributes = tag[2].replace(b"'", b'"')
        address = re.search(rb'\sr\s*=\s*"(\w+)"', attributes)
        if tag[1] == b"row":
            self._row, self._column = int(address[1]) - 1 if address else self._row + 1, -1
            return tag[0]
        row, self._column = _place(address[1].upper()) if address else (self._row, self._column + 1)
        return b'<c r="%b"%b>' % (cell_name(row, self._column).encode(), attributes)
