"""Says what a file is taken to be, and what is wrong with it, without booking anything."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import zip_longest

import polars as pl

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.log import Warnings
from failfee.domain.settings import ReadSettings
from failfee.read.fee_files import cds_file
from failfee.read.formats.grid import Grid
from failfee.read.layouts.columns import Kind
from failfee.read.layouts.kinds import CDS, TRADES
from failfee.read.layouts.registry import mappable_columns
from failfee.read.opening import shown_name, tables_in
from failfee.read.problems import Problems, duplicate_problems
from failfee.read.sources.files import Input, PathLike, find_inputs, spooled
from failfee.read.sources.passed_over import PassedOver
from failfee.read.table.header import Header
from failfee.read.table.header.dating import date_of_rows
from failfee.read.table.header.sample import Sample
from failfee.read.table.receipt import receipt_of
from failfee.read.table.table import Table
from failfee.read.values.text import valid_isins

_PREVIEW_ROWS = 8


@dataclass
class CheckedFile:
    """What one table was taken to be. A file that could not be opened as a table has no `kind`."""

    file: str
    kind: str | None = None
    """Such as trades, positions, cds_daily, cds_month_end, blotter or books."""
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
    read_by: str | None = None
    """The commands that read this kind of table."""
    defaults: dict[str, str] = field(default_factory=dict)
    """Each absent column -> what stands in for it."""
    deciding: list[str] = field(default_factory=list)
    """Those of `defaults` that decide money."""
    time_zone: str | None = None
    headers: tuple[str, ...] = ()
    preview: list[list[str]] = field(default_factory=list)
    """The first rows, as they are written."""
    mappable: dict[str, dict[str, bool]] = field(default_factory=dict)
    """Its kind, or each that it might be -> each column that can be mapped -> whether it is required."""


@dataclass(frozen=True)
class CheckResult:
    """What `check` found. The files would be accepted if `problems` is empty."""

    files: list[CheckedFile]
    passed_over: list[str]
    """The files, members of archives and sheets that were not read."""
    problems: list[Problem]
    unlisted: int
    """Problems that were counted but not kept."""
    reasons: dict[str, str] = field(default_factory=dict)
    """Each of `passed_over` -> why."""


def check_files(
    paths: Iterable[PathLike], kinds: Sequence[Kind], settings: ReadSettings, business_date: date | None
) -> CheckResult:
    """Read each file as the command for its kind does. Each is judged by itself."""
    check = _Check(kinds, settings, business_date)
    for found in find_inputs(paths, settings, check.pass_over):
        check.read(found)
    return CheckResult(
        check.files, list(check.passed), check.problems.kept, check.problems.unlisted, check.passed
    )


class _Check:
    def __init__(self, kinds: Sequence[Kind], settings: ReadSettings, business_date: date | None) -> None:
        self._kinds, self._settings, self._business_date = kinds, settings, business_date
        self._warnings = Warnings()
        self.files: list[CheckedFile] = []
        self.passed: dict[str, str] = {}
        self.problems = Problems()

    def pass_over(self, passed: PassedOver) -> None:
        self.passed[passed.name] = passed.reason
        if passed.doubtful:
            self._warnings.add(str(passed))

    def read(self, found: Input) -> None:
        name, first = shown_name(found.path), len(self.files)
        try:
            with spooled(found.path) as file:
                arguments = (file, name, self._kinds, self._settings, self._business_date)
                for table in tables_in(*arguments, found=found, passed=self.pass_over, seen=self._see):
                    _note_rows(next(each for each in reversed(self.files) if each.file == table.name), table)
                    self.problems.add(table.problems.in_order(), table.problems.unlisted)
                    self._warnings.extend(table.warnings)
        except InputRefused as error:
            self.problems.add(error.problems, error.unlisted)
            seen = {checked.file: checked for checked in self.files[first:]}
            for problem in error.problems:
                if (where := problem.file or name) not in seen:
                    seen[where] = CheckedFile(where)
                    self.files.append(seen[where])
                seen[where].problem_count += 1

    def _see(self, grid: Grid, header: Header | None) -> None:
        """Note what a header shows, since it may be refused before there is a table."""
        checked = CheckedFile(
            grid.source.name,
            format=" in ".join([grid.format, *reversed(grid.source.packing)]),
            encoding=grid.encoding,
            separator=grid.separator,
            mappable={kind.name: _mappable(kind) for kind in ([header.kind] if header else self._kinds)},
        )
        if sample := header.sample if header else _widest_row(grid, self._settings):
            checked.headers, checked.preview = tuple(sample.names), _preview(sample)
        if header:
            _note_header(checked, header, self._business_date)
        self.files.append(checked)


def _mappable(kind: Kind) -> dict[str, bool]:
    needed = {column.name for column in kind.needed}
    return {column.name: column.name in needed for column in mappable_columns(kind)}


def _widest_row(grid: Grid, settings: ReadSettings) -> Sample | None:
    """Return the row that is likeliest to be the header of a table of no known kind."""
    head = grid.head()
    filled = [sum(bool(cell.strip()) for cell in row.cells) for row in head]
    number = filled.index(max(filled)) if head else 0
    return Sample(grid, head[number], head[number + 1 :], settings) if head else None


def _preview(sample: Sample) -> list[list[str]]:
    if sample.grid.format != "parquet":
        return [[cell[:200] for cell in row.cells] for row in sample.below[:_PREVIEW_ROWS]]
    columns = [sample.first_cells(place)[:_PREVIEW_ROWS] for place in range(len(sample.names))]
    return [list(row) for row in zip_longest(*columns, fillvalue="")]


def _note_header(checked: CheckedFile, header: Header, business_date: date | None) -> None:
    receipt = receipt_of(header, date_of_rows(header, business_date))
    checked.kind, checked.read_by = receipt.kind, header.kind.read_by or None
    checked.header_line = header.row.line or None
    checked.columns, checked.ignored_columns = receipt.columns, receipt.unread
    checked.absent_columns = [column.name for column in header.absent]
    checked.defaults, checked.deciding = receipt.defaults, receipt.deciding


def _note_rows(checked: CheckedFile, table: Table) -> None:
    checked.kind, dates = _read_cds(table) if table.kind is CDS else (table.kind.name, _read(table))
    checked.dates, checked.date_from_name = sorted(dates), table.used_default_date
    used = table.conventions.used
    checked.date_order, checked.decimal_mark = used.get("date_order"), used.get("decimal_mark")
    checked.time_zone = used.get("time_zone")
    checked.rows, checked.trailer_count = table.non_data.rows, table.non_data.trailer_count
    checked.warnings = table.warnings
    checked.problem_count = len(table.problems.kept) + table.problems.unlisted


def _read_cds(table: Table) -> tuple[str, set[date]]:
    try:
        file = cds_file(table)
    except InputRefused as error:
        table.problems.add(error.problems)
        return "cds", set()
    wrong = file.rows.filter(~valid_isins(file.rows["isin"])).select("line", "isin").iter_rows()
    message = "not an ISIN, or its check digit is wrong; look it up again"
    table.problems.add(
        Problem.about(table.name, message, line=line, column="ISIN", value=isin) for line, isin in wrong
    )
    return "cds_month_end" if file.month_end else "cds_daily", set(file.rows["business_date"].drop_nulls())


def _read(table: Table) -> set[date]:
    """Return the table's dates. Only a hash of each trade's ID is held, so that a day of any size fits."""
    dates: set[date] = set()
    hashes = [pl.Series(dtype=pl.UInt64)]
    for rows in _good_rows(table):
        dates.update(
            *(rows[name].drop_nulls().unique() for name in ("business_date", "date") if name in rows.columns)
        )
        if table.kind is TRADES:
            hashes.append(_hashes(rows))
    if table.kind is TRADES and not table.non_data.rows and table.default_date:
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
        unlisted = len(repeated) - len(duplicates) if table.problems.room < len(repeated) else 0
        table.problems.add(duplicates, unlisted)
    return dates


def _hashes(rows: pl.DataFrame) -> pl.Series:
    return rows.select("business_date", "transaction_id").hash_rows()


def _good_rows(table: Table) -> Iterator[pl.DataFrame]:
    try:
        yield from table.batches()
    except InputRefused:
        return  # Its problems are in `table.problems`.
