"""Checking the `[columns]` and `[values]` tables of a rules file against the columns that exist."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from failfee.domain.errors import suggestion
from failfee.domain.settings import ReadSettings
from failfee.read.layouts.columns import Column, Kind
from failfee.read.layouts.kinds import CDS, INPUTS
from failfee.read.problems import Unreadable
from failfee.read.values.ambiguity import Conventions
from failfee.read.values.spelling import folded, trimmed
from failfee.rules.checker import Checker
from failfee.rules.file import Rules

_Columns = Mapping[str, Column]


def read_settings(rules: Rules, name: str = "the rules file", *, kinds: Iterable[Kind] = ()) -> ReadSettings:
    """Return the reader's settings in a rules file. `kinds` are any others whose columns may be mapped."""
    known: dict[str, Column] = {}
    for kind in (*INPUTS, CDS, *kinds):
        for each in kind.columns:
            known.setdefault(folded(each.name), each)
    checker = Checker(rules.text, name)
    columns = _headers(checker, known, checker.table(rules.tables.get("columns", {}), "columns"))
    values = {
        column.name: _codes(checker, column, checker.table(codes, f"values.{ours}"))
        for ours, codes in checker.table(rules.tables.get("values", {}), "values").items()
        if (column := _column(checker, known, ours, "values"))
    }
    if isinstance(rules.input.implied_decimals, Mapping):
        for ours in rules.input.implied_decimals.keys() - {column.name for column in known.values()}:
            checker.refuse(
                "implied_decimals", f"names {ours!r}, which is not one of our columns", under="input"
            )
    checker.finish()
    return replace(rules.input, columns=columns, values=values)


def _column(checker: Checker, known: _Columns, name: str, under: str) -> Column | None:
    if folded(name) not in known:
        hint = suggestion(name, [column.name for column in known.values()])
        checker.refuse(name, f"is not one of our columns, whose names go on the left; {hint}", under=under)
    return known.get(folded(name))


def _headers(checker: Checker, known: _Columns, table: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    columns = {}
    for ours, theirs in table.items():
        headers = theirs if isinstance(theirs, list) else [theirs]
        if not (headers and all(isinstance(header, str) and folded(header) for header in headers)):
            advice = 'must be your header in quotes, such as "Trade Ref", or a list of them'
            checker.refuse(ours, advice, under="columns")
        elif column := _column(checker, known, ours, "columns"):
            columns[column.name] = tuple(headers)
    return columns


def _codes(checker: Checker, column: Column, codes: Mapping[str, Any]) -> dict[str, str]:
    meanings: dict[str, str] = {}
    under = f"values.{column.name}"
    for theirs, ours in codes.items():
        if not isinstance(ours, str):
            checker.refuse(theirs, 'must be our code in quotes, such as "C", or "" for a blank', under=under)
        elif meanings.setdefault(trimmed(theirs).casefold(), trimmed(ours)) != trimmed(ours):
            checker.refuse(theirs, "is mapped twice, since case does not matter; keep one", under=under)
        elif trimmed(ours):
            try:
                column.type.read(trimmed(ours), Conventions(ReadSettings()))
            except Unreadable as fault:
                choices = getattr(column.type, "codes", None)
                hint = f"not one of our codes; {suggestion(ours.upper(), choices)}" if choices else fault
                checker.refuse(theirs, f"is mapped to {ours!r}: {hint}", under=under)
    return meanings
