"""Tells a source's format from its content, whatever its name."""

import re
from collections.abc import Sequence

from failfee.domain.errors import InputRefused
from failfee.read import limits
from failfee.read.formats.delimited import delimited_grids
from failfee.read.formats.grid import Grid
from failfee.read.opening.unread import TABLE_SUFFIXES, unread
from failfee.read.sources import sniffing
from failfee.read.sources.decoding import marked_encoding
from failfee.read.sources.sniffing import Guess
from failfee.read.sources.source import START_BYTES, Source
from failfee.read.sources.unpacking import Zip, read_whole, seekable

_JSON = re.compile(r'\s*(?:\{\s*["}]|\[\s*[\[{])')
_LIKE_A_TABLE = re.compile(r"[^\n]*[,;\t|].*[,;\t|]|[^\S\n]*[\[{]")
_ZIPPED_WORKBOOKS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb"}


def zipped_workbook_format(archive: Zip) -> str | None:
    if archive.start_of("mimetype").startswith(b"application/vnd.oasis.opendocument.spreadsheet"):
        return "ods"
    return next((name for part, name in _ZIPPED_WORKBOOKS.items() if part in archive.parts), None)


def is_xls(source: Source) -> bool:
    """Tell whether this is an old Office file with a workbook in it, and not a letter or a saved e-mail."""
    if not source.start.startswith(b"\xd0\xcf\x11\xe0"):
        return False
    content = read_whole(source, limits.WHOLE_BYTES, "a workbook; save it as CSV")
    return any(f"{stream}\0".encode("utf-16-le") in content for stream in ("Workbook", "WORKBOOK", "Book"))


def grids_of(source: Source, encoding: str | None) -> Sequence[Grid]:
    """Return the ways to see a source that is no archive or workbook as rows, or raise why there is none."""
    if source.start.startswith(b"PAR1"):
        from failfee.read.formats.parquet import Parquet

        return [Parquet(seekable(source))]
    marked, skipped = marked_encoding(source.start)
    text = source.start[skipped:].decode(marked or "latin-1", errors="replace")
    if guess := _why_not_text(source, text, encoding):
        raise unread(source, guess)
    if _JSON.match(text) or (source.suffix == ".json" and '"observations"' in text):
        from failfee.read.formats.valet import valet_grid

        if grid := valet_grid(source, marked):
            return [grid]
        raise unread(source, Guess("document", "is JSON, but not a Valet download of the target rate"))
    try:
        return delimited_grids(source, source.start, encoding)
    except InputRefused as error:
        if _LIKE_A_TABLE.match(text) or source.suffix in TABLE_SUFFIXES:
            raise
        reason, _, advice = error.problems[0].message.partition("; ")
        raise unread(source, Guess("binary", f"cannot be read as text ({reason})", advice)) from None


def _why_not_text(source: Source, text: str, encoding: str | None) -> Guess | None:
    start = source.start
    if not text.strip() and len(start) < START_BYTES:
        return Guess("empty", "is empty, without even a header", "get it again")
    if guess := sniffing.binary_guess(start, source.suffix) or sniffing.markup_guess(text):
        return guess
    if sniffing.is_ebcdic(start):
        advice = 'set encoding = "cp037" under [input] in the rules file'
        return None if encoding else Guess("binary", "is in a mainframe's EBCDIC", advice)
    is_garbled = len(re.findall(r"[\x00\x02-\x08\x0e-\x19]", text[:512])) > 4
    return (
        sniffing.garbled_guess(start)
        if is_garbled and not (encoding and source.suffix in TABLE_SUFFIXES)
        else None
    )
