"""The checker of a rules file: the rule for each type of value, and a list of problems with their lines."""

import codecs
import re
from collections.abc import Callable, Mapping
from datetime import date, datetime, time
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from failfee.domain.errors import InputRefused, Problem, suggestion

Check = Callable[[Any], Any]
"""Returns a value as it will be used, or raises a ValueError that says how to write it."""


class Checker:
    """Collects every problem of one file, each with the line on which its key stands."""

    def __init__(self, text: str, name: str) -> None:
        self._lines = text.split("\n")
        self._name = name
        self._problems: list[Problem] = []

    def refuse(self, key: str, message: str, *, under: str = "", entry: int = 0) -> None:
        """Note a problem with a key. `under` names its table, and `entry` counts from 0 among `[[rules]]`."""
        heading = re.compile(rf"\s*\[+\s*{re.escape(under)}\s*\]")
        headings = [n for n, line in enumerate(self._lines) if under and heading.match(line)]
        start = headings[entry] if entry < len(headings) else 0
        pattern = re.compile(rf"[\s\[\"']*{re.escape(key)}(?!\w)")
        line = next((n + 1 for n in range(start, len(self._lines)) if pattern.match(self._lines[n])), None)
        place = key if under in ("", "rules", "calendar") else f"[{under}] {key}"
        self._problems.append(Problem.about(self._name, f"{place} {message}", line=line))

    def table(self, value: Any, name: str) -> Mapping[str, Any]:
        if isinstance(value, Mapping):
            return value
        self.refuse(name, f"must be a table; put its entries under a [{name}] line, with one bracket")
        return {}

    def checked(self, table: Any, checks: Mapping[str, Check], under: str, entry: int = 0) -> dict[str, Any]:
        """Return the keys of a table that pass their checks, and note a problem for each of the others."""
        good = {}
        for key, value in self.table(table, under).items():
            if key not in checks:
                self.refuse(key, f"is an unknown key; {suggestion(key, checks)}", under=under, entry=entry)
                continue
            try:
                good[key] = checks[key](value)
            except ValueError as error:
                shown = repr(value) if isinstance(value, str) else str(value)
                self.refuse(key, f"cannot be {shown}; {error}", under=under, entry=entry)
        return good

    def finish(self) -> None:
        """Raise with every problem noted, if there is one."""
        if self._problems:
            raise InputRefused(sorted(self._problems, key=lambda problem: problem.line or 0))


def choice(*choices: str) -> Check:
    def check(value: Any) -> str:
        if value not in choices:
            raise ValueError(suggestion(str(value), choices))
        return str(value)

    return check


def whole(least: int, most: int) -> Check:
    def check(value: Any) -> int:
        if type(value) is not int or not least <= value <= most:
            raise ValueError(f"write a whole number from {least} to {most}, without quotes")
        return value

    return check


def codes(pattern: str, example: str, least: int) -> Check:
    def check(value: Any) -> tuple[str, ...]:
        listed = isinstance(value, list) and len(value) >= least
        if not listed or not all(isinstance(code, str) and re.fullmatch(pattern, code) for code in value):
            raise ValueError(f"write a list of codes in quotes, such as {example}")
        return tuple(sorted({code.upper() for code in value}))

    return check


def cuid(value: Any) -> str:
    if not isinstance(value, str) or not re.fullmatch("[A-Za-z0-9]+", value):
        raise ValueError('write one CUID in quotes, such as "PTMA"')
    return value.upper()


def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("write true or false, without quotes")
    return value


def text(value: Any) -> str:
    if not isinstance(value, str) or not value:
        raise ValueError("write text in quotes")
    return value


def texts(value: Any) -> tuple[str, ...]:
    listed = value if isinstance(value, list) else [value]
    if not all(isinstance(each, str) and each for each in listed):
        raise ValueError('write text in quotes, or a list such as ["one", "another"]')
    return tuple(listed)


def time_of_day(value: Any) -> time:
    if isinstance(value, str) and re.fullmatch(r"([01]\d|2[0-3])(:[0-5]\d){1,2}", value):
        return time.fromisoformat(value)
    if not isinstance(value, time):
        raise ValueError("write a Toronto time such as 16:00:00")
    return value


def day(value: Any) -> date:
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return date.fromisoformat(value)
    if not isinstance(value, date) or isinstance(value, datetime):
        raise ValueError("write a date such as 2021-05-25")
    return value


def days(value: Any) -> frozenset[date]:
    if not isinstance(value, list):
        raise ValueError("write a list of dates such as [2021-08-02]")
    return frozenset(map(day, value))


def encoding(value: Any) -> str:
    name = text(value)
    try:
        b"a,b\n".decode(name, errors="replace")
        usable = not any(word in codecs.lookup(name).name for word in ("escape", "punycode", "utf-7"))
    except (LookupError, ValueError):
        usable = False
    if not usable:
        usual = ("utf-8", "utf-16", "windows-1252", "latin-1", "cp850", "mac-roman", "cp037")
        raise ValueError(suggestion(name.lower(), usual))
    return name


def time_zone(value: Any) -> str:
    name = text(value)
    # "EST" is a fixed offset in the zone database, but people write it for Toronto in summer too.
    if name.upper() in ("UTC", "GMT"):
        return "UTC"
    try:
        if "/" in name:
            return ZoneInfo(name).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        pass
    raise ValueError('write "UTC", or the name of a zone such as "America/Toronto" or "Europe/London"')
