"""Noticing one party's name written in two ways, which would split its total between two documents."""

from collections.abc import Iterable

from failfee.domain.log import Warnings
from failfee.read.values.spelling import folded


def warn_of_spellings(names: Iterable[str], what: str, warnings: Warnings) -> None:
    first: dict[str, str] = {}
    for name in dict.fromkeys(names):
        if (earlier := first.setdefault(folded(name) or name, name)) != name:
            warnings.add(
                f"{earlier!r} and {name!r} each get a document; if they are one {what}, write them alike"
            )
