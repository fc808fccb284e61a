"""The rules file: dated parameters, calendar exceptions, and the settings of each command."""

import re
import tomllib
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

from failfee.domain.errors import InputRefused, Problem, suggestion
from failfee.domain.settings import DATE_ORDERS, ReadSettings
from failfee.rules import checker as check
from failfee.rules.calendar import Calendar
from failfee.rules.checker import Check, Checker
from failfee.rules.terms import Terms

READER_TABLES = ("columns", "values", "input")
TEMPLATE = Path(__file__).parent / "data/template.toml"
MAX_BYTES = 1_000_000

_TABLES = ("rules", "calendar", *READER_TABLES, "participant", "controls", "accounts")
_TEMPLATE_STAGE = (date(2009, 1, 1), 'stage = "permanent"             # trial_1: indicative.')
"""The date and the start of the line with which `failfee init` sets the stage."""


@dataclass(frozen=True)
class Rules:
    """A checked rules file. With no file, the framework's defaults."""

    text: str = ""
    starts: tuple[date, ...] = (date.min,)
    terms: tuple[Terms, ...] = (Terms(),)
    calendar: Calendar = field(default_factory=Calendar)
    tables: Mapping[str, Any] = field(default_factory=dict)
    """`[columns]`, `[values]` and `[input]` as written. `read_settings` checks the names of columns."""
    input: ReadSettings = field(default_factory=ReadSettings)
    """`[input]`, checked. `read_settings` adds the columns and the values."""
    stage_set_from: date = date.max
    """The first day for which someone has chosen a stage. The template's unedited line is no choice."""
    own_cuid: str | None = None
    """`[participant] cuid`, set by a firm that holds only its own trades."""
    own_name: str | None = None
    """`[participant] name`: the sender of documents."""
    second_person: bool = False
    """`[controls] second_person`: a month must be signed off by another account than its preparer's."""
    accounts: Mapping[str, str] = field(default_factory=dict)
    """`[accounts]`: the general ledger accounts that the journal uses in place of its defaults."""

    def on(self, day: date) -> Terms:
        return self.terms[bisect_right(self.starts, day) - 1]


def load_rules(path: Path) -> Rules:
    """Read and check a rules file."""
    return parse_rules(read_toml_text(path), str(path))


def read_toml_text(path: Path) -> str:
    """Read a settings file, as Notepad or any other editor saves it."""
    try:
        with open(path, "rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        message = f"cannot read this rules file ({error.strerror}); check the path"
        raise InputRefused([Problem.about(path, message)]) from None
    if len(raw) > MAX_BYTES:
        raise InputRefused([Problem.about(path, "over 1 MB, so no rules file; check the path")])
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    return text


def parse_toml(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        message = f"not valid TOML: {error}. `failfee init` writes a file to start from"
        raise InputRefused([Problem.about(name, message, line=int(line[1]) if line else None)]) from None


def parse_rules(text: str, name: str) -> Rules:
    """Check the text of a rules file, and raise with all that is wrong with it."""
    document, checker = parse_toml(text, name), Checker(text, name)
    for key in document.keys() - set(_TABLES):
        if key in _TERMS or key == "from":
            checker.refuse(key, "belongs in a dated entry; put it under a [[rules]] line")
        else:
            checker.refuse(key, f"is unknown; {suggestion(key, _TABLES)}")

    def table(name: str, checks: Mapping[str, Check]) -> dict[str, Any]:
        return checker.checked(document.get(name, {}), checks, name)

    changes = _dated_changes(checker, document.get("rules", []))
    starts, terms = _dated_terms(checker, changes)
    calendar = Calendar(**table("calendar", {"open": check.days, "closed": check.days}))
    for day in sorted(calendar.open & calendar.closed):
        checker.refuse("closed", f"and open both list {day}; keep it in one")
    participant = table("participant", {"cuid": check.cuid, "name": check.text})
    rules = Rules(
        text=text,
        starts=starts,
        terms=terms,
        calendar=calendar,
        tables={key: document[key] for key in READER_TABLES if key in document},
        input=ReadSettings(**table("input", _INPUT), own_cuid=participant.get("cuid")),
        stage_set_from=_stage_set_from(changes, text),
        own_cuid=participant.get("cuid"),
        own_name=participant.get("name"),
        second_person=table("controls", {"second_person": check.flag}).get("second_person", False),
        accounts=table("accounts", dict.fromkeys(_ACCOUNTS, _account)),
    )
    checker.finish()
    return rules


def _dated_changes(checker: Checker, entries: Any) -> dict[date, dict[str, Any]]:
    """Return the keys that the `[[rules]]` entries set, by the date from which they apply."""
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        checker.refuse("rules", "must be dated entries; head each one [[rules]], with two brackets")
        entries = []
    changes: dict[date, dict[str, Any]] = {}
    for number, entry in enumerate(entries):
        if "from" not in entry:
            advice = "entry has no date; add a line such as from = 2021-05-25"
            checker.refuse("rules", advice, under="rules", entry=number)
        keys = checker.checked(entry, {"from": check.day, **_TERMS}, "rules", number)
        if start := keys.pop("from", None):
            earlier = changes.setdefault(start, {})
            for key in (key for key in keys if earlier.get(key, keys[key]) != keys[key]):
                checker.refuse(key, f"has two values from {start}; keep one", under="rules", entry=number)
            earlier |= keys
    return changes


def _dated_terms(
    checker: Checker, changes: Mapping[date, Mapping[str, Any]]
) -> tuple[tuple[date, ...], tuple[Terms, ...]]:
    starts, terms = [date.min], [Terms()]
    for start, keys in sorted(changes.items()):
        starts.append(start)
        terms.append(replace(terms[-1], **keys))
        if keys.get("warning_bps", 0) > terms[-1].activation_bps:
            checker.refuse("warning_bps", f"is above activation_bps from {start}; lower it, or raise that")
    return tuple(starts), tuple(terms)


def _stage_set_from(changes: Mapping[date, Mapping[str, Any]], text: str) -> date:
    starts = {start for start, keys in changes.items() if "stage" in keys}
    template_start, template_line = _TEMPLATE_STAGE
    if f"\n{template_line}" in text:
        starts.discard(template_start)
    return min(starts, default=date.max)


def _date_order(value: Any) -> str:
    if check.text(value).upper() not in DATE_ORDERS:
        raise ValueError(f"use one of {', '.join(DATE_ORDERS)}")
    return str(value).upper()


def _decimal_mark(value: Any) -> str:
    if value not in (".", ","):
        raise ValueError('use "." or ","')
    return str(value)


def _implied_decimals(value: Any) -> int | dict[str, int]:
    places = check.whole(0, 9)
    return {name: places(each) for name, each in value.items()} if isinstance(value, dict) else places(value)


def _account(value: Any) -> str:
    return str(value) if type(value) is int else check.text(value)


_TERMS: dict[str, Check] = {
    "stage": check.choice("trial_1", "trial_2", "permanent"),
    "dynamic": check.choice("auto", "on", "off"),
    "floor_bps": check.whole(0, 10_000),
    "total_incentive_bps": check.whole(0, 10_000),
    "dynamic_below_target_bps": check.whole(-10_000, 10_000),
    "warning_bps": check.whole(0, 10_000),
    "activation_bps": check.whole(0, 10_000),
    "window_days": check.whole(1, 1000),
    "day_count": check.whole(360, 366),
    "ccp_deadline": check.time_of_day,
    "bilateral_deadline": check.time_of_day,
    "partial_increment": check.whole(1, 10**12),
    "ccp_cuids": check.codes("[A-Za-z0-9]+", '["CDCC"]', 0),
    "issuer_codes": check.codes("[A-Za-z0-9]{6}", '["135087"], six characters each', 1),
    "fail_rate_counts": check.choice("all", "chargeable"),
    "fail_rate_base": check.choice("due", "settled"),
}
_INPUT: dict[str, Check] = {
    "date_order": _date_order,
    "decimal_mark": _decimal_mark,
    "encoding": check.encoding,
    "sheet": check.text,
    "time_zone": check.time_zone,
    "implied_decimals": _implied_decimals,
    "ignore": check.texts,
    "ignore_columns": check.texts,
}
_ACCOUNTS = ("receivable", "payable", "income", "expense", "memo", "memo_offset")
