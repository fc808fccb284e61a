"""Tells what a file is when it is no table that we read."""

import re
import zlib
from collections.abc import Sequence
from typing import NamedTuple

FORMATS = "CSV, a workbook or Parquet, or those in .gz or .zip"
FROM_EBCDIC = bytes(range(256)).decode("cp037").encode("latin-1")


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
    text = start.translate(FROM_EBCDIC)
    return len(re.findall(rb"[ -~]", text)) > 0.9 * len(text) and re.search(rb"\w{4}", text) is not None


def garbled_guess(start: bytes) -> Guess:
    """Say what a file is that has no known signature and is not text in any usual encoding."""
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
