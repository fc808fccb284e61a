"""Searches for ISINs, which show that a file or a line that is not read may hold rows."""

import binascii
import bz2
import lzma
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from failfee.read import limits
from failfee.read.sources.sniffing import FROM_EBCDIC
from failfee.read.sources.source import Source
from failfee.read.values.text import is_isin

_SEARCHED_BYTES = 16 * limits.MB
_TRADE_CELLS = 9
_ISIN = re.compile(
    rb"(?=(CA[0-9]{3}[0-9A-Z]{6}[0-9]|(?<![0-9A-Za-z])[A-Z]{2}[0-9A-Z]{9}[0-9](?![0-9A-Za-z])))"
)
_ISIN_END = re.compile(rb"[A-Z]{2}[0-9]{3}[0-9A-Z]{6}[0-9]")
_HASH = re.compile(rb"\b(?:[0-9A-F]{32}|[0-9A-F]{40}|[0-9A-F]{64}|[0-9A-F]{128})\b")
_CANADAS = re.compile(rb"1350(?:87|[Zz]7)(?:(?<=ca.{6})|(?<![\w.].{6})(?=[A-Z0-9]{0,1}[A-Z]))\w\w\d\d?\b")
"""The CUSIP of a Government of Canada security, or its ISIN in lower case."""


def has_isin(*cells: str) -> bool:
    return _has_isin(" ".join(cells).encode())


def may_be_a_trade(cells: Sequence[str]) -> bool:
    """Tell whether a row has an ISIN, and more cells than a summary or a list of securities has."""
    return sum(map(bool, cells)) >= _TRADE_CELLS and has_isin(*cells)


def _has_isin(content: bytes) -> bool:
    """Look for an ISIN with the right check digit. A Canadian one may touch its neighbours."""
    if _CANADAS.search(content):
        return True
    if not _ISIN_END.search(content):  # This is far quicker than the full pattern.
        return False
    return any(is_isin(match[1].decode()) for match in _ISIN.finditer(_HASH.sub(b" ", content)))


def holds_isins(source: Source) -> bool:
    """Search the start of a file and of whatever is packed in it, in ASCII, UTF-16, UTF-32 and EBCDIC."""
    with source.open() as file:
        waiting: list[Iterator[bytes]] = [iter([file.read(_SEARCHED_BYTES)])]
    room = 4 * _SEARCHED_BYTES
    while waiting and room > 0:
        if (content := next(waiting[-1], None)) is None:
            waiting.pop()
            continue
        if _has_isin(content.replace(b"\0", b"")) or _has_isin(content.translate(FROM_EBCDIC)):
            return True
        room -= len(content) + 4096
        waiting.append(_packed_in(content))
    return False


def _packed_in(content: bytes) -> Iterator[bytes]:
    """Unpack as much as can be, since a file that is still arriving has no end yet."""
    view = memoryview(content)
    streams: dict[bytes, Any] = {
        rb"\A(?=\x1f\x8b)|stream\r?\n(?=x)": lambda: zlib.decompressobj(zlib.MAX_WBITS + 32),  # gzip or PDF
        rb"\A(?=BZh)": bz2.BZ2Decompressor,
        rb"\A(?=\xfd7zXZ)": lzma.LZMADecompressor,
        rb"PK\x03\x04.{22}(..)(..)": lambda: zlib.decompressobj(-zlib.MAX_WBITS),
    }
    for header, unpacker in streams.items():
        for match in re.finditer(header, content, re.DOTALL):
            start = match.end() + sum(int.from_bytes(length, "little") for length in match.groups())
            with suppress(zlib.error, lzma.LZMAError, OSError):
                yield unpacker().decompress(view[start : start + limits.MB], _SEARCHED_BYTES)
    for match in re.finditer(rb"(?m)^(?:[A-Za-z0-9+/]{60,76}\r?\n)++[A-Za-z0-9+/]*+", content):  # in e-mail
        with suppress(binascii.Error):
            yield binascii.a2b_base64(match[0] + b"==")
