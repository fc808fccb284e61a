"""Saying what a file is taken to be, and what is wrong with it, without booking anything."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.settings import ReadSettings
from failfee.read.fee_files import cds_file
from failfee.read.layouts.kinds import CDS, INPUTS, TRADES
from failfee.read.opening import shown_name, tables_in
from failfee.read.problems import NotATable, Problems, duplicate_problems
from failfee.read.sources.files import PathLike, list_inputs, spooled
from failfee.read.table.table import Table
from failfee.read.values.text import valid_isins


@dataclass
class CheckedFile:
    """What one table was taken to be. A file that could not be opened as a table has no `kind`."""

    file: str
    kind: str | None = None
    """trades, positions, participants, target_rates, fail_rates, cds_daily or cds_month_end."""
    format: str | None = None
    encoding: str | None = None
    separator: str | None = None
    header_line: int | None = None
    columns: dict[str, str] = field(default_factory=dict)
    """Our name -> the file's header."""
    absent_columns: list[str] = field(default_factory=list)
    ignored_columns: list[str] = field(default_factory=list)
    date_order: str | None = None
    decimal_mark: str | None = None
    """This and `date_order` are set only if some cell could be read two ways without them."""
    dates: list[date] = field(default_factory=list)
    """The business dates of the good rows, or the dates of the rates."""
    date_from_name: bool = False
    """Some rows have no date, and took the one given or the one in the file's name."""
    rows: int = 0
    trailer_count: int | None = None
    warnings: list[str] = field(default_factory=list)
    problem_count: int = 0


@dataclass(frozen=True)
class CheckResult:
    """What `check` found. The files would be accepted if `problems` is empty."""

    files: list[CheckedFile]
    passed_over: list[str]
    """Files in folders that are no tables."""
    problems: list[Problem]
    unlisted: int
    """Problems that were counted but not kept."""


def check_files(paths: Iterable[PathLike], settings: ReadSettings, business_date: date | None) -> CheckResult:
    """Read each file as the nightly run does. Each is judged by itself."""
    named = [Path(path) for path in paths]
    files: list[CheckedFile] = []
    passed_over, problems = [], Problems()
    for path in list_inputs(named):
        try:
            with spooled(path) as file:
                for table in tables_in(file, shown_name(path), (*INPUTS, CDS), settings, business_date):
                    files.append(_checked(table))
                    problems.add(table.problems.in_order(), table.problems.unlisted)
        except InputRefused as error:
            if isinstance(error, NotATable) and path not in named:
                passed_over.append(str(path))
            else:
                files.append(
                    CheckedFile(shown_name(path), problem_count=len(error.problems) + error.unlisted)
                )
                problems.add(error.problems, error.unlisted)
    return CheckResult(files, passed_over, problems.kept, problems.unlisted)


def _checked(table: Table) -> CheckedFile:
    kind, dates = _read_cds(table) if table.kind is CDS else (table.kind.name, _read(table))
    header, grid = table.header, table.header.grid
    return CheckedFile(
        file=table.name,
        kind=kind,
        format=" in ".join([grid.format, *reversed(grid.source.packing)]),
        encoding=grid.encoding,
        separator=grid.separator,
        header_line=header.row.line or None,
        columns={
            c.name: header.names[header.places[c.name][0]]
            for c in table.kind.columns
            if c.name in header.places
        },
        absent_columns=[column.name for column in table.kind.columns if column.name not in header.places],
        ignored_columns=header.ignored,
        date_order=table.conventions.used.get("date_order"),
        decimal_mark=table.conventions.used.get("decimal_mark"),
        dates=sorted(dates),
        date_from_name=table.used_default_date,
        rows=table.furniture.rows,
        trailer_count=table.furniture.trailer_count,
        warnings=table.warnings,
        problem_count=len(table.problems.kept) + table.problems.unlisted,
    )


def _read_cds(table: Table) -> tuple[str, set[date]]:
    try:
        file = cds_file(table)
    except InputRefused as error:
        table.problems.add(error.problems)
        return "cds", set()
    wrong = file.rows.filter(~valid_isins(file.rows["isin"])).select("line", "isin").iter_rows()
    message = "not an ISIN, or its check digit is wrong; look it up again"
    table.problems.add(Problem(table.name, line, "ISIN", isin, message) for line, isin in wrong)
    return "cds_month_end" if file.month_end else "cds_daily", set(file.rows["business_date"].drop_nulls())


def _read(table: Table) -> set[date]:
    """The table's dates. Only a hash of each trade's ID is held, so that a day of any size fits."""
    dates: set[date] = set()
    hashes = [pl.Series(dtype=pl.UInt64)]
    for rows in _good_rows(table):
        dates.update(*(rows[name].unique() for name in ("business_date", "date") if name in rows.columns))
        if table.kind is TRADES:
            hashes.append(_hashes(rows))
    if table.kind is TRADES and not table.furniture.rows and table.default_date:
        dates.add(table.default_date)
    ordered = pl.concat(hashes).sort()
    if len(repeated := ordered.filter(ordered == ordered.shift())):
        suspects = [
            rows.select("business_date", "transaction_id", "line").filter(
                _hashes(rows).is_in(repeated.implode())
            )
            for rows in _good_rows(table)
        ]
        duplicates = duplicate_problems({table.name: pl.concat(suspects)})
        table.problems.add(
            duplicates, len(repeated) - len(duplicates) if table.problems.room < len(repeated) else 0
        )
    return dates


def _hashes(rows: pl.DataFrame) -> pl.Series:
    return rows.select("business_date", "transaction_id").hash_rows()


def _good_rows(table: Table) -> Iterator[pl.DataFrame]:
    try:
        yield from table.batches()
    except InputRefused:
        return  # they are in `table.problems`
