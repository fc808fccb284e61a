"""Checks the `[columns]` and `[values]` tables of a rules file against the columns that exist."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from failfee.domain.errors import suggestion
from failfee.domain.settings import ReadSettings
from failfee.read.layouts.columns import Column, Kind
from failfee.read.layouts.registry import all_kinds, mappable_columns
from failfee.read.problems import Unreadable
from failfee.read.values.ambiguity import Conventions
from failfee.read.values.spelling import folded, trimmed
from failfee.rules.checker import Checker
from failfee.rules.file import Rules

_Columns = Mapping[str, Sequence[Column]]
"""Each folded name -> the columns of that name, in every kind of table."""


def read_settings(rules: Rules, name: str = "the rules file", *, kinds: Iterable[Kind] = ()) -> ReadSettings:
    """Return the reader's settings in a rules file. `kinds` are any others whose columns may be mapped."""
    known: dict[str, list[Column]] = {}
    for kind in (*all_kinds(), *kinds):
        for column in mappable_columns(kind):
            known.setdefault(folded(column.name), []).append(column)
    checker = Checker(rules.text, name)
    columns = _headers(checker, known, checker.table(rules.tables.get("columns", {}), "columns"))
    values = {
        alike[0].name: _codes(checker, alike, checker.table(codes, f"values.{ours}"))
        for ours, codes in checker.table(rules.tables.get("values", {}), "values").items()
        if (alike := _named(checker, known, ours, "values"))
    }
    if isinstance(rules.input.implied_decimals, Mapping):
        for ours in rules.input.implied_decimals.keys() - {c.name for alike in known.values() for c in alike}:
            checker.refuse(
                "implied_decimals", f"names {ours!r}, which is not one of our columns", under="input"
            )
    checker.finish()
    return replace(rules.input, columns=columns, values=values)


def _named(checker: Checker, known: _Columns, name: str, under: str) -> Sequence[Column]:
    if folded(name) not in known:
        hint = suggestion(name, [alike[0].name for alike in known.values()])
        checker.refuse(name, f"is not one of our columns, whose names go on the left; {hint}", under=under)
    return known.get(folded(name), ())


def _headers(checker: Checker, known: _Columns, table: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    columns = {}
    for ours, theirs in table.items():
        headers = theirs if isinstance(theirs, list) else [theirs]
        if not (headers and all(isinstance(header, str) and folded(header) for header in headers)):
            advice = 'must be your header in quotes, such as "Trade Ref", or a list of them'
            checker.refuse(ours, advice, under="columns")
        elif alike := _named(checker, known, ours, "columns"):
            columns[alike[0].name] = tuple(headers)
    return columns


def _codes(checker: Checker, alike: Sequence[Column], codes: Mapping[str, Any]) -> dict[str, str]:
    """Return the user's codes. Each must suit a column of that name, one with fixed codes if there is any."""
    alike = [column for column in alike if column.type.holds == "choices"] or alike
    meanings: dict[str, str] = {}
    under = f"values.{alike[0].name}"
    for theirs, ours in codes.items():
        if not isinstance(ours, str):
            checker.refuse(theirs, 'must be our code in quotes, such as "C", or "" for a blank', under=under)
        elif meanings.setdefault(trimmed(theirs).casefold(), trimmed(ours)) != trimmed(ours):
            checker.refuse(theirs, "is mapped twice, since case does not matter; keep one", under=under)
        elif trimmed(ours) and all(faults := [_fault(column, trimmed(ours)) for column in alike]):
            checker.refuse(theirs, f"is mapped to {ours!r}: {faults[0]}", under=under)
    return meanings


def _fault(column: Column, code: str) -> str | None:
    try:
        column.type.read(code, Conventions(ReadSettings()))
    except Unreadable as fault:
        choices = getattr(column.type, "codes", None)
        return f"not one of our codes; {suggestion(code.upper(), choices)}" if choices else str(fault)
    return None
