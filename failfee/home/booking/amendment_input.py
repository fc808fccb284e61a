"""Reading what an operator asks to amend. Values are checked by the same reader as an extract's cells."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from failfee.domain.errors import InputRefused, Problem, WrongUsage, suggestion
from failfee.domain.log import Warnings
from failfee.domain.settings import ReadSettings
from failfee.read import TRADES, Choice, Column, Kind, Table, read_table, spooled
from failfee.read.layouts.amendments import AMENDABLE, AMENDED_TRADES, AMENDMENTS
from failfee.read.opening import shown_name, tables_in
from failfee.read.values.spelling import folded
from failfee.store.home import PathLike
from failfee.store.store import storable

# A custodian's reason code depends on its side and sets other columns, so it cannot stand alone.
_FAIL_REASON = Column("fail_reason", Choice(SECURITIES=("titres",), FUNDS=("fonds",)), optional=True)
_COLUMNS = AMENDABLE | {"fail_reason": _FAIL_REASON}


@dataclass(frozen=True)
class Request:
    """One cell to set, on one day or on every booked day of a trade."""

    transaction_id: str
    day: date | None
    column: Column
    text: str
    file: str | None = None
    line: int | None = None
    reason: str | None = None

    def problem(self, message: str) -> Problem:
        return Problem.about(self.file, message, line=self.line, column=self.column.name, value=self.text)

    def trade_problem(self, message: str) -> Problem:
        return Problem.about(self.file, message, line=self.line)


def requests_for_trade(transaction_id: str, values: Mapping[str, object], day: date | None) -> list[Request]:
    requests = []
    for name, value in values.items():
        if not (column := _column_named(name)):
            raise WrongUsage(f"{name!r} {_cannot_amend(name)}")
        text = "" if value is None else storable(str(value).strip())
        requests.append(Request(storable(transaction_id.strip()), day, column, text))
    return requests


def requests_in_file(
    path: PathLike, day: date | None, settings: ReadSettings, warnings: Warnings
) -> list[Request]:
    """Read a table of amendments, in either layout. `day` is for the rows that have no date."""
    name, requests, problems = shown_name(path), [], []
    with spooled(path) as file:
        for table in tables_in(file, name, [AMENDMENTS, AMENDED_TRADES], settings):
            _refuse_unread_columns(table, settings)
            for row in (row for rows in table.batches() for row in rows.iter_rows(named=True)):
                cells = _cells_in(row)
                if not cells:
                    problems.append(Problem.about(table.name, "sets nothing; fill it in", line=row["line"]))
                for header, text in cells.items():
                    if column := _column_named(header):
                        trade = (row["transaction_id"], row["business_date"] or day)
                        requests.append(Request(*trade, column, text, table.name, row["line"], row["reason"]))
                    else:
                        where = {"line": row["line"], "column": "column", "value": header}
                        problems.append(Problem.about(table.name, _cannot_amend(header), **where))
            warnings.extend(table.warnings)
    if problems or not requests:
        raise InputRefused(problems or [Problem.about(name, "holds no amendments; add a row")])
    return requests


def typed_values(cells: Sequence[tuple[Request, date]], settings: ReadSettings) -> list[Any]:
    """Return the value of each request on a day, or raise InputRefused with all that are wrong.

    The day dates a time that has none. A person types these, so the extracts' time zone and implied decimals
    do not apply.
    """
    plain = ReadSettings(
        values=settings.values, date_order=settings.date_order, decimal_mark=settings.decimal_mark
    )
    values: dict[int, Any] = {}
    problems = [r.problem("must be on one line") for r, _ in cells if len(r.text.splitlines()) > 1]
    for name in () if problems else dict.fromkeys(request.column.name for request, _ in cells):
        places = [place for place, (request, _) in enumerate(cells) if request.column.name == name]
        try:
            values |= zip(
                places, _read_column(_COLUMNS[name], [cells[p] for p in places], plain), strict=True
            )
        except InputRefused as refused:
            for problem in refused.problems:
                request, _ = cells[places[max((problem.line or 0) - 2, 0)]]
                problems.append(request.problem(problem.message))
    if problems:
        raise InputRefused(sorted(dict.fromkeys(problems), key=lambda problem: problem.line or 0))
    return [values[place] for place in range(len(cells))]


def _read_column(column: Column, cells: Sequence[tuple[Request, date]], settings: ReadSettings) -> pl.Series:
    kind = Kind("amendments", [TRADES.column("business_date"), replace(column, decides_money=False)])
    with TemporaryDirectory() as folder:
        path = Path(folder) / "values.csv"
        with open(path, "w", newline="", encoding="utf-8-sig") as file:
            writer = csv.writer(file, quoting=csv.QUOTE_ALL)
            writer.writerows([("business_date", column.name), *((day, r.text) for r, day in cells)])
        values = read_table(path, kind, settings)[column.field]
    if len(values) != len(cells):
        raise InputRefused(f"is not a value of {column.name}")
    return values


def _cells_in(row: Mapping[str, Any]) -> dict[str, str]:
    if "column" in row:
        return {row["column"]: row["value"] or ""}
    return {name: row[name] for name in _COLUMNS if row[name]}


def _refuse_unread_columns(table: Table, settings: ReadSettings) -> None:
    """Refuse a header that may be a misspelt column, since its amendments would be lost."""
    if table.kind is AMENDED_TRADES and (problems := list(_unread_columns(table, settings))):
        raise InputRefused(problems)


def _unread_columns(table: Table, settings: ReadSettings) -> Iterator[Problem]:
    harmless = set(map(folded, settings.ignore_columns))
    for header in table.header.ignored:
        if header.strip() and folded(header) not in harmless:
            message = f"{_cannot_amend(header)} Or give the columns transaction_id, column and value"
            yield Problem.about(table.name, message, line=table.header.row.line, value=header)


def _column_named(name: str) -> Column | None:
    return next((column for column in _COLUMNS.values() if folded(column.name) == folded(name)), None)


def _cannot_amend(name: str) -> str:
    if folded(name) in map(folded, ("business_date", "transaction_id")):
        return "says which row is meant, and cannot be amended; restate the day from a corrected extract."
    advice = suggestion(name.lower(), _COLUMNS)
    return f"is not a column of a trade; {advice}{'' if advice.endswith('?') else '.'}"
