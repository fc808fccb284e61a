"""From the files and folders that a user names to the fees in them."""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path, PurePath

import polars as pl

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.settings import ReadSettings
from failfee.publish.netting import sides
from failfee.read import CdsFile, Kind, NotATable, Table, list_inputs, spooled
from failfee.read.fee_files import cds_file
from failfee.read.layouts.books import ADJUSTMENTS, BOOKS, NETS, OWN_ADJUSTMENTS
from failfee.read.layouts.kinds import CDS
from failfee.read.opening import shown_name, tables_in
from failfee.read.sources.files import PathLike
from failfee.review.fees.rows import (
    ADJUSTED,
    SUBTOTALS,
    Fees,
    Period,
    bps_days,
    fee_for,
    shaped,
    with_printed_rate,
)
from failfee.rules.file import Rules

c = pl.col

Paths = PathLike | Iterable[PathLike]

_PUBLISHED_BESIDE = {
    "bilateral.csv",
    "changes.csv",
    "exceptions.csv",
    "fail_rates.csv",
    "fails.csv",
    "summary.json",
}
"""What `run` writes next to the fee files. A folder or a pattern brings them in, and they are passed over."""
_MONTH = re.compile(r"(?<![0-9A-Za-z])(20[0-9]{2})[-_]?(0[1-9]|1[0-2])(?![-_]?[0-9])")
_LEDGER_FILE = re.compile(r"([A-Z0-9]+)_20[0-9]{4}(?:[0-9]{2})?\.csv")


@dataclass
class Sources:
    """What some files turned out to hold."""

    fees: list[Fees] = field(default_factory=list)
    nets: list[pl.DataFrame] = field(default_factory=list)
    adjustments: list[pl.DataFrame] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def adjusted_sides(self) -> pl.DataFrame | None:
        """Return each ledger's adjustments once, in the shape ADJUSTED, or None if no file of them was read.

        A month's `adjustments.csv` repeats what the ledgers' own files say, and a file may be given twice.
        """
        if not self.adjustments:
            return None
        rows = pl.concat(self.adjustments)
        same = [name for name in ADJUSTED if name not in ("file", "line", "name", "month")]
        rows = rows.sort(c.month.is_null(), maintain_order=True)
        in_first_file = c.file == c.file.first().over(same)
        return rows.filter(
            in_first_file | (c.file == c.file.first().over(*same, "month")) & c.month.is_not_null()
        )


def as_paths(given: Paths) -> list[Path]:
    return [Path(path) for path in ([given] if isinstance(given, str | os.PathLike) else given)]


def fee_files(given: Paths, ledgers: Collection[str] = (), apart_from: Iterable[Path] = ()) -> list[Path]:
    """The files to read, each once. Where some are named after one of `ledgers`, other ledgers' are left."""
    paths = [path / "out" if _is_home(path) else path for path in as_paths(given)]
    files = list({os.path.realpath(path): path for path in reversed(list_inputs(paths))}.values())[::-1]
    if len(files) > 1:
        skipped = {os.path.realpath(path) for path in apart_from}
        files = [f for f in files if f.name not in _PUBLISHED_BESIDE and os.path.realpath(f) not in skipped]
    if any(ledger_in_name(file.name) in ledgers for file in files):
        files = [file for file in files if ledger_in_name(file.name) in (None, *ledgers)]
    if not files:
        raise InputRefused(
            f"no fee file is in {', '.join(map(str, paths[:5])) or 'what was given'}; check the path"
        )
    return files


def _is_home(path: Path) -> bool:
    return (path / "archive").is_dir() and (path / "out").is_dir()


def ledger_in_name(name: str) -> str | None:
    match = _LEDGER_FILE.fullmatch(PurePath(name).name)
    return match[1] if match else None


def month_in_path(name: str | Path) -> Period | None:
    """Return the month in a name such as `PTM20_202106.csv`, or that of a folder such as `2021-06/`."""
    path = Path(os.path.abspath(name))
    folder = path.parent.parent if path.parent.name == "adjustments" else path.parent
    match = _MONTH.search(path.name) or _MONTH.fullmatch(folder.name)
    return Period.parse(f"{match[1]}-{match[2]}") if match else None


def read_sources(
    files: Iterable[Path], named: Collection[Path], rules: Rules, settings: ReadSettings
) -> Sources:
    """Read each file as whatever it is. One that is no table is passed over, unless it is among `named`."""
    sources = Sources()
    for path in files:
        try:
            with spooled(path) as file:
                for table in _tables(file, shown_name(path), settings):
                    _take(sources, table, rules, path)
        except NotATable:
            if path in named:
                raise
    return sources


def cds_fees(file: CdsFile, rules: Rules) -> Fees:
    period = Period(day, day) if (day := file.business_date) else None
    if file.month_end and file.month:
        period = Period.month_of(date.fromisoformat(f"{file.month}-01"))
    # Some files put a subtotal on the last row that it sums.
    subtotals = [file.subtotals, file.rows.drop_nulls("subtotal_cents")]
    problems = list(file.problems)
    if file.unlisted:
        problems.append(Problem(file.name, None, None, None, f"has {file.unlisted:,} more faults of form"))
    return Fees(
        file.name,
        "month_end" if file.month_end else "daily",
        _with_day_count(shaped(file.rows.rename({"net_amount_cents": "proceeds_cents"})), period, rules),
        period,
        pl.concat(shaped(frame, SUBTOTALS) for frame in subtotals),
        problems,
        ledger_in_name(file.name),
    )


def one_account(files: Sequence[Fees], *, prefer: str, notes: list[str]) -> list[Fees]:
    """A folder can tell the same fees day by day, at month-end, and in detail. Take one telling."""
    kinds = {file.kind for file in files}
    kind = next((kind for kind in (prefer, "daily", "month_end") if kind in kinds), "books")
    if len(kinds) > 1:
        notes.append(f"of files in several layouts, only the {kind.replace('_', '-')} ones are taken")
    return [file for file in files if file.kind == kind]


def refuse_unread(fees: Iterable[Fees], *columns: str) -> None:
    """A total is worth nothing if a row, or one of these cells, could not be read."""
    problems = [p for each in fees for p in each.problems if p.column is None or p.column in columns]
    if problems:
        raise InputRefused(problems)


def _tables(file: Path, name: str, settings: ReadSettings) -> Iterator[Table]:
    """The kinds are tried one by one, because the user's books may share many columns with the others."""
    for kind in (CDS, NETS, ADJUSTMENTS, OWN_ADJUSTMENTS, *BOOKS[:-1]):
        tables = tables_in(file, name, [kind], settings)
        try:
            first = next(tables)
        except NotATable:
            continue
        except InputRefused as refused:
            if kind is CDS and len(refused.problems) == 1 and refused.problems[0].column:
                raise  # a CDS header with one thing wrong
            continue
        yield first
        yield from tables
        return
    yield from tables_in(file, name, BOOKS[-1:], settings)


def _take(sources: Sources, table: Table, rules: Rules, path: Path) -> None:
    kind: Kind = table.kind
    if kind is CDS:
        sources.fees.append(replace(cds_fees(cds_file(table), rules), path=path))
        return
    rows = pl.concat([kind.schema.to_frame(), *table.batches()]).with_columns(file=pl.lit(table.name))
    if kind in BOOKS:
        if {"seller_cuid", "buyer_cuid", "outcome"} <= set(table.header.names):
            message = (
                "lists the market's fails and not one ledger's fees; give that ledger's files, or use --home"
            )
            raise InputRefused([Problem(table.name, None, None, None, message)])
        rows = with_printed_rate(_with_day_count(rows, None, rules), c.fee_rate_bps * c.days, "rate_e7")
        sources.fees.append(Fees(table.name, "books", shaped(rows), path=path))
        sources.notes += table.warnings
    elif kind is NETS:
        sources.nets.append(rows)
    else:
        if kind is ADJUSTMENTS:
            rows = sides(rows, "billed_fee_cents", "corrected_fee_cents", "adjustment_cents")
        month = month_in_path(table.name)
        sources.adjustments.append(shaped(rows.with_columns(month=pl.lit(month and str(month))), ADJUSTED))


def _with_day_count(rows: pl.DataFrame, period: Period | None, rules: Rules) -> pl.DataFrame:
    """That of the row's day or, in a month during which it changed, the one that explains the row."""
    counts = pl.Series([terms.day_count for terms in rules.terms])
    if counts.n_unique() == 1:
        return rows.with_columns(day_count=pl.lit(counts[0], pl.Int64))

    def in_force(day: pl.Expr) -> pl.Expr:
        starts = pl.lit(pl.Series(rules.starts))
        return pl.lit(counts).gather(starts.search_sorted(day.fill_null(rules.starts[-1]), side="right") - 1)

    due = c.value_date if "value_date" in rows.columns else c.business_date
    earliest = pl.coalesce(c.business_date, pl.max_horizontal(due, pl.lit(period and period.first, pl.Date)))
    latest = in_force(pl.coalesce(c.business_date, pl.lit(period and period.last, pl.Date)))
    rows = rows.with_columns(day_count=in_force(earliest))
    if "rate_e7" not in rows.columns:
        return rows
    bp_days = bps_days(c.rate_e7, c.day_count)
    fits = (c.printed == c.rate_e7) & (fee_for(c.proceeds_cents, bp_days, c.day_count) == c.fee_cents.abs())
    rows = with_printed_rate(rows, bp_days, "printed")
    return rows.with_columns(day_count=pl.when(fits).then(c.day_count).otherwise(latest)).drop("printed")
