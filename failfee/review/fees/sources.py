"""Reading the files and folders that a user names, each as the kind of table that it is."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain
from pathlib import Path

import polars as pl

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.settings import ReadSettings
from failfee.publish.netting import sides
from failfee.read import FAIL_RATES, TARGET_RATES, CdsFile, Kind, NotATable, Table, spooled
from failfee.read.fee_files import cds_file
from failfee.read.layouts.books import ADJUSTMENTS, BLOTTER, BOOKS, NETS, OWN_ADJUSTMENTS
from failfee.read.layouts.kinds import CDS
from failfee.read.layouts.registry import all_kinds
from failfee.read.opening import shown_name, tables_in
from failfee.read.sources.files import Input, PathLike
from failfee.read.sources.passed_over import Passed, PassedOver
from failfee.review.fees.books import book_rows
from failfee.review.fees.day_count import with_day_count
from failfee.review.fees.finding import Paths, choose_inputs, ledger_in_name, log_passed_over, month_in_path
from failfee.review.fees.rows import ADJUSTED, SUBTOTALS, Fees, Period, first_few, shaped, with_printed_rate
from failfee.rules.file import Rules

c = pl.col

RECEIVED = (CDS, NETS, ADJUSTMENTS, OWN_ADJUSTMENTS)
"""The kinds of file that a ledger is sent."""
FEES = (*RECEIVED, BOOKS)
TRADES_AND_RATES = (BLOTTER, FAIL_RATES, TARGET_RATES)


@dataclass(frozen=True)
class Loaded:
    """A table that holds no fee rows, as it was read."""

    name: str
    path: Path
    kind: Kind
    rows: pl.DataFrame
    columns: Collection[str]
    """Those of our columns that it has."""
    unread_columns: Sequence[str]


@dataclass
class Sources:
    """What some files turned out to hold."""

    fees: list[Fees] = field(default_factory=list)
    tables: list[Loaded] = field(default_factory=list)
    titles: dict[str, Sequence[tuple[int, str]]] = field(default_factory=dict)
    """The line and text of each title, by the name of the CDS file."""
    notes: list[str] = field(default_factory=list)
    passed_over: list[PassedOver] = field(default_factory=list)

    def of_kind(self, *kinds: Kind) -> list[Loaded]:
        return [table for table in self.tables if table.kind in kinds]

    def pass_over(self, name: str, reason: str) -> None:
        """Record that a table was read and then played no part."""
        self.passed_over.append(file := PassedOver(name, "document", reason))
        log_passed_over([file])

    @property
    def nets(self) -> list[pl.DataFrame]:
        return [table.rows for table in self.of_kind(NETS)]

    def adjusted_sides(self) -> pl.DataFrame | None:
        """Return each ledger's adjustments once, in the shape ADJUSTED, or None if no such file was read.

        A month's `adjustments.csv` repeats what the ledgers' own files say, and a file may be given twice.
        """
        if not (tables := self.of_kind(ADJUSTMENTS, OWN_ADJUSTMENTS)):
            return None
        rows = pl.concat(table.rows for table in tables).sort(c.month.is_null(), maintain_order=True)
        same = [name for name in ADJUSTED if name not in ("file", "line", "name", "month")]
        first_in_its_month = c.month.is_not_null() & (c.file == c.file.first().over(*same, "month"))
        return rows.filter((c.file == c.file.first().over(same)) | first_in_its_month)


def read_paths(
    given: Paths,
    rules: Rules,
    settings: ReadSettings,
    *,
    kinds: Sequence[Kind] = FEES,
    ledgers: Collection[str] = (),
    apart_from: Iterable[PathLike | None] = (),
) -> Sources:
    """Read the tables of some `kinds` in files and folders. Whatever is passed over is named in the log."""
    sources = Sources()
    passed = sources.passed_over.append
    try:
        for found in choose_inputs(given, settings, passed, ledgers, apart_from):
            with spooled(found.path) as file:
                for table in _tables(file, found, kinds, settings, passed):
                    _take(sources, table, rules, found.path)
    finally:
        log_passed_over(file for file in sources.passed_over if not file.doubtful)
    sources.notes += [str(file) for file in sources.passed_over if file.doubtful]
    return sources


def cds_fees(file: CdsFile, rules: Rules) -> Fees:
    period = Period(day, day) if (day := file.business_date) else None
    if file.month_end and file.month:
        period = Period.month_of(date.fromisoformat(f"{file.month}-01"))
    # Some files put a subtotal on the last row that it sums.
    subtotals = [file.subtotals, file.rows.drop_nulls("subtotal_cents")]
    problems = list(file.problems)
    if file.unlisted:
        problems.append(
            Problem.about(file.name, f"has {file.unlisted:,} more cells or rows that cannot be read")
        )
    return Fees(
        file.name,
        "month_end" if file.month_end else "daily",
        with_day_count(shaped(file.rows.rename({"net_amount_cents": "proceeds_cents"})), period, rules),
        period,
        pl.concat(shaped(frame, SUBTOTALS) for frame in subtotals),
        problems,
        ledger_in_name(file.name),
    )


def for_period(fees: Fees, period: Period | None, rules: Rules) -> Fees:
    """Give a CDS file the day or the month that the user says it is for."""
    if period and fees.kind == "month_end":
        period, rows = Period.month_of(period.first), fees.rows
    elif period and period.day and fees.kind == "daily":
        rows = fees.rows.with_columns(business_date=period.day)
    else:
        return fees
    return replace(fees, period=period, rows=with_day_count(rows, period, rules))


def one_account(files: Sequence[Fees], *, prefer: str, notes: list[str]) -> list[Fees]:
    """Keep the files of one layout, since daily, month-end and detail files hold the same fees."""
    kinds = {file.kind for file in files}
    kind = next((kind for kind in (prefer, "daily", "month_end") if kind in kinds), "books")
    if left_out := [file.name for file in files if file.kind != kind]:
        notes.append(
            f"the files are in several layouts, so only the {kind.replace('_', '-')} ones are taken,"
            f" and not {first_few(left_out)}"
        )
    return [file for file in files if file.kind == kind]


def refuse_unread(fees: Iterable[Fees], *columns: str) -> None:
    """Refuse files in which a row, or a cell of these columns, could not be read: a total would be wrong."""
    problems = [p for each in fees for p in each.problems if p.column is None or p.column in columns]
    if problems:
        raise InputRefused(problems)


def _tables(
    file: Path, found: Input, kinds: Sequence[Kind], settings: ReadSettings, passed: Passed
) -> Iterator[Table]:
    """Give the file's tables of those kinds. Among several files, one of another kind is passed over."""
    name = shown_name(found.path)

    def opened(kinds: Sequence[Kind]) -> tuple[Table | None, Iterator[Table]]:
        tables = tables_in(file, name, kinds, settings, found=found, passed=passed)
        return next(tables, None), tables

    try:
        first, rest = opened(kinds)
    except NotATable:
        raise
    except InputRefused as refused:
        try:
            first, rest = opened([kind for kind in all_kinds() if kind not in kinds])
        except InputRefused:
            raise refused from None
        if first is not None and first.kind is BLOTTER and found.alone:
            message = "is a blotter; give it to failfee accrue, or to failfee reconcile after --against"
            raise InputRefused([Problem.about(name, message)]) from None
        if first is None or found.alone or _may_hold_fees(first, kinds):
            raise refused from None
        passed(PassedOver(name, "document", f"is a table of {first.kind.name}, which is not needed here"))
        return
    yield from chain([first], rest) if first else ()


def _may_hold_fees(table: Table, wanted: Sequence[Kind]) -> bool:
    """Tell whether a table that reads as another kind may really be a damaged one of a wanted kind."""
    if table.kind is BOOKS:
        return (
            CDS in wanted
            and {"role", "other_cuid", "proceeds"} <= table.header.places.keys()
            and ("days" not in table.header.places)
        )
    return len(table.header.ignored) > len(table.header.places) / 2


def _take(sources: Sources, table: Table, rules: Rules, path: Path) -> None:
    kind: Kind = table.kind
    if kind is CDS:
        file = cds_file(table)
        sources.fees.append(replace(cds_fees(file, rules), path=path))
        sources.titles[file.name] = file.titles
        return
    if kind is BOOKS and {"seller_cuid", "buyer_cuid", "outcome"} <= set(table.header.names):
        message = (
            "lists the market's fails and not one ledger's fees; give that ledger's files, or use --home"
        )
        raise InputRefused([Problem.about(table.name, message)])
    rows = table.frame().with_columns(file=pl.lit(table.name))
    if kind is BOOKS:
        rows, headers = book_rows(table, rows)
        rows = with_printed_rate(with_day_count(rows, None, rules), c.fee_rate_bps * c.days, "rate_e7")
        posted = "posting_date" in table.header.places and "business_date" not in table.header.places
        sources.fees.append(
            Fees(table.name, "books", shaped(rows), path=path, headers=headers, posting_dates=posted)
        )
    else:
        if kind is ADJUSTMENTS:
            rows = sides(rows, "billed_fee_cents", "corrected_fee_cents", "adjustment_cents")
        if kind in (ADJUSTMENTS, OWN_ADJUSTMENTS):
            month = month_in_path(table.name)
            rows = shaped(rows.with_columns(month=pl.lit(month and str(month))), ADJUSTED)
        sources.tables.append(Loaded(table.name, path, kind, rows, table.header.places, table.header.ignored))
    sources.notes += table.warnings
