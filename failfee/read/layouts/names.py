"""Tells what a header means, from the word lists in `headers.toml`."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from itertools import product
from typing import Any

from failfee.read.layouts.columns import Column
from failfee.read.values.spelling import unaccented

Words = frozenset[str]

_INSTRUCTION = re.compile(r"(?i)[(\[](?:[ymdajhsi:/ .-]{5,}|[yo] ?/ ?n|if any|optional|required)[)\]]")
"""How to fill a column in, as in `Trade Date (YYYY-MM-DD)`."""


@dataclass(frozen=True)
class UsualNames:
    """One entry of `headers.toml`, which explains each field."""

    names: tuple[Words, ...]
    weak: tuple[Words, ...]
    dates: tuple[Words, ...]
    weak_dates: tuple[Words, ...]
    hints: tuple[Words, ...]
    opposite: Words
    unless: Words
    cells: str
    telling: bool

    def is_hinted_by(self, header: Words) -> bool:
        phrases = (*self.names, *self.hints)
        return self.unless.isdisjoint(header) and (header in self.weak or any(p <= header for p in phrases))


@cache
def _lists() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("headers.toml").read_text(encoding="utf-8"))


@cache
def _vocabulary() -> dict[str, str]:
    """Return each known word with the word that it stands for, which is empty for a filler."""
    entries = [entry for name, entry in _lists().items() if name not in ("fillers", "words")]
    phrases = " ".join(
        phrase for entry in entries for key in ("names", "hints") for phrase in entry.get(key, ())
    )
    known = {word: word for word in (*re.split("[ |]", phrases), *_lists()["words"])}
    known |= {form: word for word, forms in _lists()["words"].items() for form in forms.split()}
    return known | dict.fromkeys(_lists()["fillers"].split(), "")


@lru_cache(maxsize=4096)
def words_of(header: str) -> Words:
    """Return a header's words in their plain form: `SttlmCcy` gives `settlement` and `currency`."""
    text = re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", _INSTRUCTION.sub(" ", header[:200]))
    text = unaccented(re.sub("(?i)#|n[°º]", " no ", text)).replace("%", " pct ").replace("a/c", " acct ")
    parts = (part for word in re.findall(r"[^\W_]+", text) for part in _parts(word) or [word])
    return frozenset(_vocabulary().get(part, part) for part in parts) - {""}


def wordings_of(headers: Sequence[str]) -> list[list[str]]:
    """Return each header without a prefix that they all share, such as `t.`, and split if it is bilingual."""
    named = [header for header in headers if header]
    prefixes = {re.sub(r"(?s)(?<=[._-]).*", "", header) for header in named}
    skipped = len(prefixes.pop()) if len(prefixes) == 1 and len(named) > 3 else 0
    return [header[skipped:].split(" / ") for header in headers]


def _parts(word: str, most: int = 3) -> list[str] | None:
    """Return the known words that were run together, as in `SETTLDATE`."""
    if word in _vocabulary():
        return [word]
    for cut in range(len(word) - 2, 1, -1) if most > 1 else ():
        if word[:cut] in _vocabulary() and (rest := _parts(word[cut:], most - 1)):
            return [word[:cut], *rest]
    return None


def _phrases(patterns: Iterable[str]) -> tuple[Words, ...]:
    choices = (product(*(word.split("|") for word in pattern.split())) for pattern in patterns)
    return tuple(Words().union(*map(words_of, words)) for each in choices for words in each)


def usual_names(column: Column) -> UsualNames:
    return _usual_names(column.name, column.like or re.sub(r"\W", "_", column.name.lower()))


@cache
def _usual_names(name: str, key: str) -> UsualNames:
    entry = _lists().get(key, {})
    names, weak, dates, weak_dates, hints = (
        _phrases(entry.get(each, ())) for each in ("names", "weak", "dates", "weak_dates", "hints")
    )
    if (event := name.removesuffix("_at")) != name:
        names += _phrases([f"{event} time|timestamp", f"{event} date time"])
        dates += _phrases([f"{event} date"])
    opposite, unless = (frozenset(entry.get(each, "").split()) for each in ("opposite", "unless"))
    cells, telling = entry.get("cells", ""), entry.get("telling", False)
    return UsualNames(
        (words_of(name), *names), weak, dates, weak_dates, hints, opposite, unless, cells, telling
    )
