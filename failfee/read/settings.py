"""Checking the `[columns]`, `[values]` and `[input]` tables of a rules file."""

import codecs
from collections.abc import Iterable, Mapping
from typing import Any

from failfee.domain.errors import InputRefused, Problem, suggestion
from failfee.domain.settings import ReadSettings
from failfee.read.layouts.columns import Column, Kind
from failfee.read.layouts.kinds import CDS, INPUTS
from failfee.read.problems import Unreadable
from failfee.read.values.ambiguity import DATE_ORDERS, Conventions
from failfee.read.values.spelling import folded, trimmed

_INPUT_KEYS = ("date_order", "decimal_mark", "encoding", "sheet")


def read_settings(
    tables: Mapping[str, Any], name: str = "the rules file", *, kinds: Iterable[Kind] = ()
) -> ReadSettings:
    """The settings in `Rules.tables`, checked. `kinds` are any others whose columns may be mapped."""
    checker = _Checker(name, [*INPUTS, CDS, *kinds])
    settings = ReadSettings(
        checker.columns(checker.table(tables.get("columns", {}), "columns")),
        checker.values(checker.table(tables.get("values", {}), "values")),
        **checker.input(checker.table(tables.get("input", {}), "input")),
    )
    if checker.problems:
        raise InputRefused(checker.problems)
    return settings


class _Checker:
    def __init__(self, name: str, kinds: Iterable[Kind]) -> None:
        self._name = name
        self._columns: dict[str, Column] = {}
        for column in (column for kind in kinds for column in kind.columns):
            self._columns.setdefault(folded(column.name), column)
        self.problems: list[Problem] = []

    def _refuse(self, place: str, message: str) -> None:
        self.problems.append(Problem(self._name, None, None, None, f"{place} {message}"))

    def table(self, value: Any, name: str) -> Mapping[str, Any]:
        if isinstance(value, Mapping):
            return value
        self._refuse(name, f"must be a table; put its entries under a [{name}] line")
        return {}

    def _column(self, name: str, place: str) -> Column | None:
        if folded(name) not in self._columns:
            hint = suggestion(name, [column.name for column in self._columns.values()])
            self._refuse(place, f"is not one of our columns, whose names go on the left; {hint}")
        return self._columns.get(folded(name))

    def columns(self, table: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
        columns = {}
        for ours, theirs in table.items():
            place = f"[columns] {ours}"
            headers = theirs if isinstance(theirs, list) else [theirs]
            if not (headers and all(isinstance(header, str) and folded(header) for header in headers)):
                self._refuse(place, 'must be your header in quotes, such as "Trade Ref", or a list of them')
            elif column := self._column(ours, place):
                columns[column.name] = tuple(headers)
        return columns

    def values(self, table: Mapping[str, Any]) -> dict[str, dict[str, str]]:
        values = {}
        for name, codes in table.items():
            if column := self._column(name, f"[values.{name}]"):
                values[column.name] = self._codes(column, self.table(codes, f"values.{name}"))
        return values

    def _codes(self, column: Column, codes: Mapping[str, Any]) -> dict[str, str]:
        meanings: dict[str, str] = {}
        for theirs, ours in codes.items():
            place = f"[values.{column.name}] {theirs!r}"
            if not isinstance(ours, str):
                self._refuse(place, 'must be our code in quotes, such as "C", or "" for a blank')
            elif meanings.setdefault(trimmed(theirs).casefold(), trimmed(ours)) != trimmed(ours):
                self._refuse(place, "is mapped twice, since case does not matter; keep one")
            elif trimmed(ours):
                try:
                    column.type.read(trimmed(ours), Conventions(ReadSettings()))
                except Unreadable as fault:
                    choices = getattr(column.type, "codes", None)
                    hint = f"not one of our codes; {suggestion(ours.upper(), choices)}" if choices else fault
                    self._refuse(place, f"is mapped to {ours!r}: {hint}")
        return meanings

    def input(self, table: Mapping[str, Any]) -> dict[str, str]:
        settings = {}
        for key, value in table.items():
            place = f"[input] {key}"
            if key not in _INPUT_KEYS:
                self._refuse(place, f"is unknown; {suggestion(key, _INPUT_KEYS)}")
            elif not (isinstance(value, str) and value):
                self._refuse(place, "must be text in quotes")
            elif key == "date_order" and value.upper() not in DATE_ORDERS:
                self._refuse(place, f"cannot be {value!r}; use one of {', '.join(DATE_ORDERS)}")
            elif key == "decimal_mark" and value not in (".", ","):
                self._refuse(place, f'cannot be {value!r}; use "." or ","')
            elif key == "encoding" and not _is_encoding(value):
                usual = ("utf-8", "utf-16", "windows-1252", "latin-1", "cp850", "mac-roman", "cp037")
                self._refuse(place, f"cannot be {value!r}; {suggestion(value.lower(), usual)}")
            else:
                settings[key] = value.upper() if key == "date_order" else value
        return settings


def _is_encoding(name: str) -> bool:
    try:
        b"a,b\n".decode(name, errors="replace")
    except (LookupError, ValueError):
        return False
    return not any(word in codecs.lookup(name).name for word in ("escape", "punycode", "utf-7"))
