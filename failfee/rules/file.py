"""The rules file: dated parameters, calendar exceptions, and the tables that the reader takes."""

import re
import tomllib
from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

from failfee.domain.errors import InputRefused, Problem, suggestion
from failfee.rules.calendar import Calendar
from failfee.rules.terms import Terms

READER_TABLES = ("columns", "values", "input")
TEMPLATE = Path(__file__).parent / "data/template.toml"
MAX_BYTES = 1_000_000


@dataclass(frozen=True)
class Rules:
    """A checked rules file. With no file, the framework's defaults."""

    text: str = ""
    starts: tuple[date, ...] = (date.min,)
    terms: tuple[Terms, ...] = (Terms(),)
    calendar: Calendar = field(default_factory=Calendar)
    tables: Mapping[str, Any] = field(default_factory=dict)
    """`[columns]`, `[values]` and `[input]` as written. The reader checks them."""

    def on(self, day: date) -> Terms:
        return self.terms[bisect_right(self.starts, day) - 1]


def load_rules(path: Path) -> Rules:
    """Read and check a rules file, as Notepad or any other editor saves it."""
    try:
        with open(path, "rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        message = f"cannot read this rules file ({error.strerror}); check the path"
        raise InputRefused([Problem(str(path), None, None, None, message)]) from None
    if len(raw) > MAX_BYTES:
        raise InputRefused(
            [Problem(str(path), None, None, None, "over 1 MB, so no rules file; check the path")]
        )
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    return parse_rules(re.sub("\r\n?", "\n", text), str(path))


def parse_rules(text: str, name: str) -> Rules:
    """Check the text of a rules file, and raise with all that is wrong with it."""
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        message = f"not valid TOML: {error}. `failfee init` writes a file to start from"
        raise InputRefused([Problem(name, int(line[1]) if line else None, None, None, message)]) from None
    checker = _Checker(text, name)
    for key in document.keys() - {"rules", "calendar", *READER_TABLES}:
        if key in _CHECKS or key == "from":
            checker.refuse(key, "belongs in a dated entry; put it under a [[rules]] line")
        else:
            checker.refuse(key, f"is unknown; {suggestion(key, ['rules', 'calendar', *READER_TABLES])}")
    starts, terms = checker.dated_terms(document.get("rules", []))
    calendar = checker.calendar(document.get("calendar", {}))
    if checker.problems:
        raise InputRefused(sorted(checker.problems, key=lambda problem: problem.line or 0))
    return Rules(text, starts, terms, calendar, {k: v for k, v in document.items() if k in READER_TABLES})


def _choice(*choices: str) -> Callable[[Any], str]:
    def check(value: Any) -> str:
        if value not in choices:
            raise ValueError(suggestion(str(value), choices))
        return str(value)

    return check


def _whole(least: int, most: int) -> Callable[[Any], int]:
    def check(value: Any) -> int:
        if type(value) is not int or not least <= value <= most:
            raise ValueError(f"write a whole number from {least} to {most}, without quotes")
        return value

    return check


def _codes(pattern: str, example: str, least: int) -> Callable[[Any], tuple[str, ...]]:
    def check(value: Any) -> tuple[str, ...]:
        listed = isinstance(value, list) and len(value) >= least
        if not listed or not all(isinstance(code, str) and re.fullmatch(pattern, code) for code in value):
            raise ValueError(f"write a list of codes in quotes, such as {example}")
        return tuple(sorted({code.upper() for code in value}))

    return check


def _time(value: Any) -> time:
    if isinstance(value, str) and re.fullmatch(r"([01]\d|2[0-3])(:[0-5]\d){1,2}", value):
        return time.fromisoformat(value)
    if not isinstance(value, time):
        raise ValueError("write a Toronto time such as 16:00:00")
    return value


def _date(value: Any) -> date:
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return date.fromisoformat(value)
    if not isinstance(value, date) or isinstance(value, datetime):
        raise ValueError("write a date such as 2021-05-25")
    return value


def _dates(value: Any) -> frozenset[date]:
    if not isinstance(value, list):
        raise ValueError("write a list of dates such as [2021-08-02]")
    return frozenset(map(_date, value))


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "stage": _choice("trial_1", "trial_2", "permanent"),
    "dynamic": _choice("auto", "on", "off"),
    "floor_bps": _whole(0, 10_000),
    "total_incentive_bps": _whole(0, 10_000),
    "dynamic_below_target_bps": _whole(-10_000, 10_000),
    "warning_bps": _whole(0, 10_000),
    "activation_bps": _whole(0, 10_000),
    "window_days": _whole(1, 1000),
    "day_count": _whole(360, 366),
    "ccp_deadline": _time,
    "bilateral_deadline": _time,
    "partial_increment": _whole(1, 10**12),
    "ccp_cuids": _codes("[A-Za-z0-9]+", '["CDCC"]', 0),
    "issuer_codes": _codes("[A-Za-z0-9]{6}", '["135087"], six characters each', 1),
    "fail_rate_counts": _choice("all", "chargeable"),
    "fail_rate_base": _choice("due", "settled"),
}


class _Checker:
    """Collects every problem of one file, each with the line on which its key stands."""

    def __init__(self, text: str, name: str) -> None:
        self.lines = text.split("\n")
        self.name = name
        self.problems: list[Problem] = []

    def refuse(self, key: str, message: str, *, entry: int | None = None) -> None:
        headers = [n for n, line in enumerate(self.lines) if re.match(r"\s*\[\[\s*rules", line)]
        start = headers[entry] if entry is not None and entry < len(headers) else 0
        pattern = re.compile(rf"[\s\[\"']*{re.escape(key)}\b")
        line = next((n + 1 for n in range(start, len(self.lines)) if pattern.match(self.lines[n])), None)
        self.problems.append(Problem(self.name, line, None, None, f"{key} {message}"))

    def checked(
        self, table: Mapping[str, Any], checks: Mapping[str, Callable[[Any], Any]], entry: int | None = None
    ) -> dict[str, Any]:
        good = {}
        for key, value in table.items():
            if key not in checks:
                self.refuse(key, f"is an unknown key; {suggestion(key, checks)}", entry=entry)
                continue
            try:
                good[key] = checks[key](value)
            except ValueError as error:
                shown = repr(value) if isinstance(value, str) else str(value)
                self.refuse(key, f"cannot be {shown}; {error}", entry=entry)
        return good

    def dated_terms(self, entries: Any) -> tuple[tuple[date, ...], tuple[Terms, ...]]:
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            self.refuse("rules", "must be dated entries; head each one [[rules]], with two brackets")
            entries = []
        changes: dict[date, dict[str, Any]] = {}
        for number, entry in enumerate(entries):
            if "from" not in entry:
                self.refuse("rules", "entry has no date; add a line such as from = 2021-05-25", entry=number)
            keys = self.checked(entry, {"from": _date, **_CHECKS}, number)
            if start := keys.pop("from", None):
                earlier = changes.setdefault(start, {})
                for key in (key for key in keys if earlier.get(key, keys[key]) != keys[key]):
                    self.refuse(key, f"has two values from {start}; keep one", entry=number)
                earlier |= keys
        starts, terms = [date.min], [Terms()]
        for start, keys in sorted(changes.items()):
            starts.append(start)
            terms.append(replace(terms[-1], **keys))
            if keys.get("warning_bps", 0) > terms[-1].activation_bps:
                self.refuse("warning_bps", f"is above activation_bps from {start}; lower it, or raise that")
        return tuple(starts), tuple(terms)

    def calendar(self, table: Any) -> Calendar:
        if not isinstance(table, dict):
            self.refuse("calendar", "must be a table; head it [calendar], with one bracket")
            return Calendar()
        calendar = Calendar(**self.checked(table, {"open": _dates, "closed": _dates}))
        for day in sorted(calendar.open & calendar.closed):
            self.refuse("closed", f"and open both list {day}; keep it in one")
        return calendar
