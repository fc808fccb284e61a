"""Telling what a file is when it is no table that we read, and whether it may still hold rows."""

import binascii
import bz2
import lzma
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from failfee.read import limits
from failfee.read.sources.source import Source
from failfee.read.values.text import is_isin

FORMATS = "CSV, a workbook or Parquet, or those in .gz or .zip"
_SEARCHED_BYTES = 16 * limits.MB
_FROM_EBCDIC = bytes(range(256)).decode("cp037").encode("latin-1")
_ISIN = re.compile(
    rb"(?=(CA[0-9]{3}[0-9A-Z]{6}[0-9]|(?<![0-9A-Za-z])[A-Z]{2}[0-9A-Z]{9}[0-9](?![0-9A-Za-z])))"
)
_ISIN_END = re.compile(rb"[A-Z]{2}[0-9]{3}[0-9A-Z]{6}[0-9]")
_HASH = re.compile(rb"\b(?:[0-9A-F]{32}|[0-9A-F]{40}|[0-9A-F]{64}|[0-9A-F]{128})\b")


class Guess(NamedTuple):
    taken_for: str
    reason: str
    advice: str = f"give {FORMATS}"


ENCRYPTED = Guess("encrypted", "is encrypted, as by PGP", "decrypt it first")
_UNPACK = "unpack it, or pack it as .gz or .zip"
_SIGNATURES = {
    rb"-----BEGIN PGP MESSAGE|Salted__|age-encryption\.org|-----BEGIN AGE": ENCRYPTED,
    rb"-----BEGIN PGP SIGNATURE": Guess("checksum", "is a signature"),
    rb"\xd0\xcf\x11\xe0": Guess("document", "is protected by a password, damaged, or not a workbook"),
    rb"%PDF": Guess("document", "is a PDF, a format that is not read"),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF.{4}WEBP": Guess("document", "is a picture"),
    rb"7z\xbc\xaf|Rar!\x1a|BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|\x04\x22\x4d\x18|.{257}ustar": Guess(
        "table", "is an archive of a kind that is not read", _UNPACK
    ),
    rb"Obj\x01|ORC[\x00-\x1f]|ARROW1|\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": Guess(
        "table", "is an Avro, ORC, Arrow or SAS data set, which is not read"
    ),
}
_SAVE = "open it in Excel and save it as xlsx, or export it as CSV"


def binary_guess(start: bytes, suffix: str) -> Guess | None:
    """Say what a file is by its signature or its suffix, if it is known not to be text."""
    for signature, guess in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return guess
    return ENCRYPTED if suffix in (".pgp", ".gpg", ".enc", ".age", ".aes", ".p7m") else None


def is_ebcdic(start: bytes) -> bool:
    text = start.translate(_FROM_EBCDIC)
    return len(re.findall(rb"[ -~]", text)) > 0.9 * len(text) and re.search(rb"\w{4}", text) is not None


def garbled_guess(start: bytes) -> Guess:
    """Say what a file is that has no known signature and is not text in any usual encoding."""
    if is_ebcdic(start):
        advice = 'set encoding = "cp037" under [input] in the rules file'
        return Guess("binary", "is in a mainframe's EBCDIC", advice)
    if len(start) > 100 and len(zlib.compress(start)) > len(start):
        return ENCRYPTED._replace(reason="is encrypted or damaged")
    return Guess("binary", "is damaged, protected, or in a format that is not read")


def markup_guess(text: str) -> Guess | None:
    """Recognise the web pages and XML that many systems export under the name `.xls`."""
    if not re.match(r"\s*(?:<[?!a-z]|MIME-Version:)", text, re.I):
        return None
    if re.search("<(?:!doctype html|html|table[ >]|body|meta)", text, re.I) and "<Workbook" not in text:
        return Guess("document", "is HTML, not a workbook or CSV", _SAVE)
    return (
        Guess("document", "is XML, not a workbook or CSV", _SAVE)
        if re.search(r"</|<\?xml|/>", text)
        else None
    )


def layout_guess(lines: Sequence[str], width: int) -> Guess | None:
    """Recognise lines in columns that our separators, which give `width` cells, do not split."""
    advice = "export it with a comma, semicolon, tab or pipe between the fields"
    lines = [line.rstrip() for line in lines if re.search(r"\w", line)]
    for mark in "~^¦§¬!#*@`\\\x01\x1c\x1d\x1e\x1f:":
        if _mostly_alike([line.count(mark) for line in lines], least=max(width, 3 if mark == ":" else 1)):
            return Guess("prose", f"has {mark!r} as its separator, which is not read", advice)
    spaced = [len(re.split(" {2,}", line.strip())) for line in lines]
    if (
        2 * sum(count > width for count in spaced) > len(lines)
        or _mostly_alike([len(line.split()) - 1 for line in lines], least=max(width, 2))
        or (width == 1 and _mostly_alike([len(line) for line in lines], least=20))
    ):
        return Guess(
            "prose", "is fixed-width text, or has spaces as its separator, which is not read", advice
        )
    return None


def _mostly_alike(counts: Sequence[int], least: int) -> bool:
    return any(count >= least and counts.count(count) > max(1, len(counts) / 2) for count in set(counts))


def has_isin(content: bytes) -> bool:
    """Whether there is an ISIN with the right check digit. A Canadian one may touch its neighbours."""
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
        if has_isin(content.replace(b"\0", b"")) or has_isin(content.translate(_FROM_EBCDIC)):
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
