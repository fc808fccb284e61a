"""The XML parts of an xlsx workbook, read as streams.

The quick workbook libraries hand over values alone. They turn `#N/A` into a blank, show neither that a cell
is a percentage nor that a formula was never calculated, and hold a sheet's whole rectangle in memory. Each
of those would misread a file in silence or break a limit, so the little that is needed is read here.
"""

import posixpath
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import IO, NamedTuple
from xml.parsers import expat

from failfee.read import limits
from failfee.read.problems import refusal
from failfee.read.sources.unpacking import Zip

Attributes = dict[str, str]

_PIECE_BYTES = 2**16
_MOST_TAGS = 1_000_000
_BUILT_IN_FORMATS = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((*range(14, 18), *range(27, 37), *range(50, 59)), "yyyy-mm-dd"),
    **dict.fromkeys((*range(18, 23), 45, 46, 47), "h:mm"),
}


class Look(NamedTuple):
    """What a cell's number format says about its value."""

    dated: bool = False
    timed: bool = False
    percent: bool = False
    digits: int = 0
    """The width that zeros pad it to: 54926 shown as 054926."""


def _look(number_format: str) -> Look:
    code = re.sub(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general', "", number_format.lower()).split(";")[0]
    padded = len(code) if re.fullmatch("0{2,40}", code) else 0
    # Scripts leave a unit unquoted, as in `#,##0.00 CAD`. In a date, zeros only follow the seconds.
    dated = bool(re.search("[ymdhs]", code)) and not re.search("[#0]", re.sub(r"s\]?[.,]0+", "", code))
    return Look(dated, dated and bool(re.search("[hs]", code)), "%" in code, padded)


def local(tag: str) -> str:
    """A name without its namespace's prefix, which differs from writer to writer."""
    return tag.rpartition(":")[2]


def unescaped(text: str) -> str:
    """Excel writes a character that XML cannot hold as `_x000D_`."""
    if "_x" in text:
        text = re.sub("_x(00[0-9A-Fa-f]{2})_", lambda match: chr(int(match[1], 16)), text)
    return text.replace("\r\n", "\n") if "\r" in text else text


class Book:
    """What a workbook's sheets share."""

    def __init__(self, archive: Zip) -> None:
        self.source = archive.source
        self._archive = archive
        self._members = {member.filename.lower(): member for member in archive.members}
        links = [a for tag, a in self._tags("xl/_rels/workbook.xml.rels") if tag == "Relationship"]
        self._links = [
            (a.get("Id"), a.get("Type", "").rpartition("/")[2], posixpath.join("/xl", a.get("Target", "")))
            for a in links
        ]
        self._workbook = self._tags("xl/workbook.xml")
        self.from_1904 = any(a.get("date1904") in ("1", "true") for _, a in self._workbook)

    def sheets(self) -> list[tuple[str, bool, str]]:
        """Each worksheet's title, whether it is hidden, and its part."""
        parts = {link: part for link, kind, part in self._links if kind == "worksheet"}
        return [
            (a.get("name", ""), a.get("state", "visible") != "visible", parts[link])
            for tag, a in self._workbook
            if tag == "sheet" and (link := {local(key): value for key, value in a.items()}.get("id")) in parts
        ]

    @cached_property
    def looks(self) -> dict[str, Look]:
        """By the number of the style."""
        formats = {str(number): code for number, code in _BUILT_IN_FORMATS.items()}
        looks: dict[str, Look] = {}
        section = ""
        for tag, a in (tag for part in self._parts("styles") for tag in self._tags(part)):
            if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
                section = tag
            elif tag == "numFmt" and section == "numFmts":
                formats[a.get("numFmtId", "")] = a.get("formatCode", "")[:255]
            elif tag == "xf" and section == "cellXfs":
                looks[str(len(looks))] = _look(formats.get(a.get("numFmtId", ""), ""))
        return looks

    @cached_property
    def texts(self) -> list[str]:
        """The texts that cells refer to by number."""
        texts: list[str] = []
        pieces: list[str] = []
        inside: list[str] = []

        def end(_: str) -> None:
            if inside.pop() == "si":
                texts.append(unescaped("".join(pieces)))
                pieces.clear()

        def data(piece: str) -> None:
            if inside[-1] == "t" and "rPh" not in inside:  # rPh is a reading aid, not the text
                pieces.append(piece)

        for part in self._parts("sharedStrings"):
            for _ in self.parse(
                part, lambda tag, _: inside.append(local(tag)), end, data, limits.WHOLE_BYTES
            ):
                pass
        return texts

    def _parts(self, kind: str) -> list[str]:
        return [part for _, link_kind, part in self._links if link_kind == kind]

    def _tags(self, part: str) -> list[tuple[str, Attributes]]:
        tags: list[tuple[str, Attributes]] = []
        for _ in self.parse(part, lambda tag, a: tags.append((local(tag), a))):
            if len(tags) > _MOST_TAGS:
                raise refusal(self.source.name, f"has over the limit of {_MOST_TAGS:,} styles or names")
        return tags

    def parse(
        self,
        part: str,
        start: Callable[[str, Attributes], object],
        end: Callable[[str], object] | None = None,
        data: Callable[[str], object] | None = None,
        most_bytes: int = limits.FILE_BYTES,
        plain_rows: Callable[[bytes], bool] | None = None,
    ) -> Iterator[None]:
        """Run the handlers over a part, pausing after each piece of it.

        `plain_rows` is offered each run of whole rows first. What it takes is only checked to be sound XML.
        """
        name = self.source.name
        member = self._members.get(posixpath.normpath(part).lstrip("/").lower())
        if member is None:
            raise refusal(name, f"is a damaged workbook: it lacks {part}; save it again")
        if member.file_size > most_bytes:
            raise refusal(name, f"has texts over the limit of {most_bytes // limits.MB} MB; save it as CSV")
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _no_doctype
        without_tag = fed = 0
        with self._archive.opener(member, name)() as file:
            try:
                for piece, whole_rows in _pieces(file):
                    without_tag = 0 if b"<" in piece else without_tag + len(piece)
                    if without_tag > limits.ROW_BYTES:
                        raise ValueError("a cell is over the limit for a whole row")
                    caught_up = parser.CurrentByteIndex == fed  # expat may put off a long tag
                    taken = whole_rows and caught_up and plain_rows and plain_rows(piece)
                    fed += len(piece)
                    handlers = (None, None, None) if taken else (start, end, data)
                    parser.StartElementHandler, parser.EndElementHandler = handlers[:2]
                    parser.CharacterDataHandler = handlers[2]
                    parser.Parse(piece, False)
                    yield
                parser.Parse(b"", True)
            except (expat.ExpatError, ValueError, LookupError) as error:
                raise refusal(name, f"is a damaged workbook ({str(error)[:100]}); save it again") from None
        yield


def _pieces(file: IO[bytes]) -> Iterator[tuple[bytes, bool]]:
    """A part in pieces, each with whether it surely starts and ends at the end of a row."""
    rest, after_row, first, trusted = b"", False, True, True
    while read := file.read(_PIECE_BYTES):
        text = rest + read
        # Inside a comment, CDATA or an instruction, `</row>` ends nothing.
        trusted = trusted and b"<!" not in text and text.find(b"<?", 4 * first) < 0
        before, tag, rest = text.rpartition(b"</row>")
        if tag:
            yield before + tag, after_row and trusted
        else:
            yield text[:-1], False
            rest = text[-1:]
        after_row, first = bool(tag), False
    yield rest, False


def _no_doctype(*_: object) -> None:
    raise ValueError("it declares entities, as no spreadsheet does")
