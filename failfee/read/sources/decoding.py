"""Gives text in any encoding as blocks of UTF-8 that end at the end of a line."""

import codecs
import re
from collections.abc import Iterator
from typing import IO

from failfee.read import limits
from failfee.read.sources.source import Source

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_ASCII = bytes(range(128))
_DOS_OR_MAC = re.compile(rb"[\x81-\x84\x87\x88\x8d-\x90\x9d]")
"""Unused or all but unused in Windows-1252, while DOS and Mac code pages keep é, ç and their like there."""
_UTF8_ACCENT = re.compile(rb"\xc3[\x80-\xbf]|\xe2\x80[\x80-\xbf]")
_ANOTHER_SCRIPT = re.compile(rb"[\xa1-\xff]{4}")
"""No French word has four accents in a row."""
_SET_ENCODING = 'save the file as UTF-8, or set encoding under [input] in the rules file, such as "cp850"'
_TOO_LONG = (
    f"this line is over the limit of {limits.ROW_BYTES // limits.MB} MB for a row;"
    " shorten its longest field, or get the file again if it is damaged"
)


class BadText(Exception):
    """The text cannot be read past the blocks already given, and `lines` more."""

    def __init__(self, message: str, before: bytes = b"") -> None:
        super().__init__(message)
        self.lines = len(before.splitlines()) - (not before.endswith((b"\n", b"\r"))) if before else 0


def not_utf8(error: UnicodeDecodeError) -> BadText:
    byte = error.object[error.start]
    message = f"byte 0x{byte:02X} is not UTF-8, so the file is damaged or mixes encodings; {_SET_ENCODING}"
    return BadText(message, error.object[: error.start])


def marked_encoding(start: bytes) -> tuple[str | None, int]:
    """Return the encoding that a file's first bytes give away, and the length of its byte-order mark."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding, len(mark)
    even, odd = start[:400:2], start[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and 0 not in letters:
            return encoding, 0
    return None, 0


def _extends_ascii(encoding: str) -> bool:
    return _ASCII.decode(encoding, errors="replace") == _ASCII.decode()


def _to_line_end(file: IO[bytes], size: int) -> int:
    """Return how much to read to end a block of `size` bytes at a line's end, which saves copying it."""
    if not file.seekable():
        return size
    start = file.tell()
    file.seek(start + size)
    size += len(file.readline(2**16))
    file.seek(start)
    return size


def _long_line(block: bytes) -> int | None:
    """Find where the first line that is over the limit starts. It takes one look for each megabyte."""
    start = 0
    while len(block) - start > limits.ROW_BYTES:
        window = start, start + limits.ROW_BYTES + 1
        if not (after := block.rfind(b"\n", *window) + 1 or block.rfind(b"\r", *window) + 1):
            return start
        start = after
    return None


class Decoder:
    """The encoding is what the file marks, else UTF-8 if it fits, else the setting, else Windows-1252."""

    def __init__(self, source: Source, start: bytes, setting: str | None) -> None:
        self._source = source
        self._setting = setting and codecs.lookup(setting).name
        self._encoding, self._skip = marked_encoding(start)
        if not self._encoding and self._setting and not _extends_ascii(self._setting):
            # The setting covers every file of a home, and some of them may well be plain.
            self._encoding = None if b"\n" in start and b"\0" not in start else self._setting
        self._streamed = self._encoding not in (None, "utf-8")

    @property
    def name(self) -> str:
        name = (self._encoding or "utf-8").replace("cp1252", "windows-1252")
        return f"{name} with BOM" if self._skip else name

    def blocks(self, size: int) -> Iterator[bytes]:
        """Yield the text as UTF-8. A file in UTF-8 is passed on unchecked, since the CSV parser checks it."""
        rest = b""
        for piece in self._pieces(size):
            # A final CR waits for the next piece, which may start with its LF.
            end = piece.rfind(b"\n") + 1 or piece.rfind(b"\r", 0, -1) + 1
            if end:
                block, rest = rest + piece[:end], b""
                if (start := _long_line(block)) is not None:
                    raise BadText(_TOO_LONG, block[:start])
                yield self._in_utf8(block)
            rest += piece[end:]
            if len(rest) > limits.ROW_BYTES:
                raise BadText(_TOO_LONG)
        if rest := rest.removesuffix(b"\x1a"):  # how DOS and mainframe transfers end a file
            yield self._in_utf8(rest)

    def _pieces(self, size: int) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self._encoding or "utf-8")()
        with self._source.open() as file:
            file.read(self._skip)
            try:
                while piece := file.read(size if self._streamed else _to_line_end(file, size)):
                    yield decoder.decode(piece).replace("\x85", "\n").encode() if self._streamed else piece
                decoder.decode(b"", final=True)
            except UnicodeError as error:
                good = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
                message = f"is not {self._encoding} from here on, so it is damaged or cut short; get it again"
                raise BadText(message, good.decode(self._encoding or "utf-8", "replace").encode()) from None

    def _in_utf8(self, block: bytes) -> bytes:
        if self._streamed or self._encoding == "utf-8" or block.isascii():
            return block
        if self._encoding is None:
            try:
                block.decode()
            except UnicodeDecodeError as error:
                if self._setting == "utf-8" or (not self._setting and _UTF8_ACCENT.search(block)):
                    raise not_utf8(error) from None
                self._encoding = (
                    self._setting if self._setting and _extends_ascii(self._setting) else "cp1252"
                )
            else:
                self._encoding = "utf-8"
                return block
        return self._from_code_page(block, self._encoding)

    def _from_code_page(self, block: bytes, encoding: str) -> bytes:
        if encoding != self._setting:
            high = block.translate(None, _ASCII)
            odd = _DOS_OR_MAC.search(high) and _DOS_OR_MAC.search(block)
            odd = odd or (_UTF8_ACCENT.search(high) and _UTF8_ACCENT.search(block))
            if odd := odd or _ANOTHER_SCRIPT.search(block, 0, 2**17):
                message = f"byte 0x{odd[0][0]:02X} fits neither UTF-8 nor Windows-1252 here; {_SET_ENCODING}"
                raise BadText(message, block[: odd.start()])
        try:
            return block.decode(encoding).encode()
        except UnicodeDecodeError as error:
            raise BadText(f"this line is not {encoding}; {_SET_ENCODING}", block[: error.start]) from None
