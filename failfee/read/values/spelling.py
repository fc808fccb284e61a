"""Comparing what people type, whatever its case, spacing and accents."""

import re
import unicodedata
from functools import lru_cache

_INVISIBLE = "\ufeff\u200b\u200e\u200f"
_PADDING = re.compile(rf"[\s{_INVISIBLE}]*")


def trimmed(text: str) -> str:
    """Return the text without the spaces, of any width, that pad it."""
    text = text.strip()
    if text.isascii():
        return text
    start, end = _PADDING.match(text), _PADDING.match(text[::-1])
    return text[start.end() if start else 0 : len(text) - (end.end() if end else 0)]


def unaccented(text: str) -> str:
    """Return the text in lower case, without accents, and with every kind of space made an ordinary one."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text)
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).casefold()


@lru_cache(maxsize=4096)
def _folded(text: str) -> str:
    return re.sub(r"[\W_]+", "", unaccented(text).replace("%", "pct"))


def folded(text: str) -> str:
    """Return only the letters and digits, so that `Net Amount`, `NET_AMOUNT` and `netAmount` are equal."""
    return _folded(text[:200])


def one_slip_apart(typed: str, meant: str) -> bool:
    """Whether one letter was added, dropped, changed, or swapped with the next."""
    start = next((i for i, (a, b) in enumerate(zip(typed, meant, strict=False)) if a != b), None)
    if start is None:
        return abs(len(typed) - len(meant)) == 1
    a, b = typed[start:], meant[start:]
    return a[1:] in (b, b[1:]) or a == b[1:] or (a[:2] == b[1::-1] and a[2:] == b[2:])
