"""Reading the CDS daily and month-end layouts, ours or anyone's."""

import re
from dataclasses import dataclass
from datetime import date
from pathlib import PurePath

import polars as pl

from failfee.domain.errors import Problem
from failfee.domain.settings import ReadSettings
from failfee.read.layouts.kinds import CDS
from failfee.read.opening import NO_SETTINGS, shown_name, tables_in
from failfee.read.sources.files import PathLike, spooled
from failfee.read.sources.mentions import DATE_IN_TEXT, title_dates
from failfee.read.table.rows.row_reader import is_subtotal
from failfee.read.table.table import Table
from failfee.read.values.dates import MONTHS
from failfee.read.values.spelling import unaccented


@dataclass(frozen=True)
class CdsFile:
    """A CDS fee file. A cell that could not be read is null, and is among the `problems`."""

    name: str
    month_end: bool
    rows: pl.DataFrame
    """One for each fee: `ledger, name, role, other_cuid, transaction_id, isin, trade_type, account,
    net_amount_cents, currency, status, trade_date, value_date, rate_e7, fee_cents,
    submitter_internal_account, acceptor_internal_account, subtotal_cents, line, file, business_date`.

    Amounts are signed, and `rate_e7` is 137 for 0.0000137. `subtotal_cents` is null unless the file puts
    a subtotal on a fee's own row. `business_date` is that of the title above a daily row, or of the name.
    Nothing is checked beyond each cell's form: not the ISIN's check digit, the signs, or repeats.
    """
    subtotals: pl.DataFrame
    """The rows that stand for no trade: `ledger, name, other_cuid, currency, subtotal_cents, line, file`."""
    business_date: date | None
    """The date in a daily file's titles or name, if there is just one."""
    month: str | None
    """`2021-05`, from a date or a month in the titles or the name, if there is just one."""
    titles: tuple[tuple[int, str], ...]
    """Each title's line and text."""
    problems: list[Problem]
    """Faulty cells, rows with too few or too many fields (which are not in `rows`), and a wrong trailer."""
    unlisted: int = 0


def read_cds(path: PathLike, settings: ReadSettings = NO_SETTINGS) -> CdsFile:
    """Read a file in either CDS layout. Several tables in one archive or workbook are put together.

    Raises `InputRefused` only if the file as a whole cannot be read, or lacks a column.
    """
    name = shown_name(path)
    with spooled(path) as file:
        parts = [cds_file(table) for table in tables_in(file, name, [CDS], settings)]
    if len(parts) == 1:
        return parts[0]
    days, months = {part.business_date for part in parts}, {part.month for part in parts}
    return CdsFile(
        name,
        any(part.month_end for part in parts),
        pl.concat(part.rows for part in parts),
        pl.concat(part.subtotals for part in parts),
        days.pop() if len(days) == 1 else None,
        months.pop() if len(months) == 1 else None,
        tuple(title for part in parts for title in part.titles),
        [problem for part in parts for problem in part.problems],
        sum(part.unlisted for part in parts),
    )


def read_cds_tables(path: PathLike, settings: ReadSettings = NO_SETTINGS) -> list[CdsFile]:
    """Do as `read_cds` does, with each member of an archive and each sheet of a workbook kept apart."""
    with spooled(path) as file:
        return [cds_file(table) for table in tables_in(file, shown_name(path), [CDS], settings)]


def cds_file(table: Table) -> CdsFile:
    """Read a table that has CDS's header."""
    batches = [CDS.schema.to_frame(), *(rows.cast(CDS.schema) for rows in table.rows(faulty=True))]
    rows = pl.concat(batches, rechunk=True).with_columns(file=pl.lit(table.name))
    month_end = "Month-end Fail Fee" in table.header.places
    subtotal = is_subtotal(rows)
    titles = tuple(sorted((line, text) for line, text in table.non_data.titles))
    dated = [(line, day) for line, text in titles if (day := _day_in(text, table))]
    days = {day for _, day in dated} or {table.default_date} - {None}
    months = _months(table, [text for _, text in titles], {day for _, day in dated}, month_end=month_end)
    # Each row takes the date of the last dated title above it.
    by_title = pl.Series([table.default_date, *(day for _, day in dated)], dtype=pl.Date)
    places = pl.Series([line for line, _ in dated], dtype=pl.Int64).search_sorted(rows["line"])
    business_dates = pl.lit(None, pl.Date) if month_end else by_title.gather(places)
    return CdsFile(
        table.name,
        month_end,
        rows.with_columns(business_date=business_dates).filter(~subtotal),
        rows.filter(subtotal).select(
            "ledger", "name", "other_cuid", "currency", "subtotal_cents", "line", "file"
        ),
        days.pop() if len(days) == 1 and not month_end else None,
        months.pop() if len(months) == 1 else None,
        titles,
        table.problems.in_order(),
        table.problems.unlisted,
    )


def _day_in(title: str, table: Table) -> date | None:
    """Return the one business date in a title. An export date is never that."""
    found = list(title_dates(title, table.conventions))
    days = {each.day for each in found if each.role == "stated"} or {
        each.day for each in found if each.role != "export"
    }
    return days.pop() if len(days) == 1 else None


def _months(table: Table, titles: list[str], days: set[date], *, month_end: bool) -> set[str]:
    """A month-end file is made after its month, so a month that is named comes before any date."""
    in_titles, in_name = _months_in(" ".join(titles)), _months_in(PurePath(table.name).name)
    by_titles = {f"{day:%Y-%m}" for day in days}
    by_name = {f"{table.default_date:%Y-%m}"} if table.default_date else set()
    if not month_end:
        return by_titles or by_name or in_titles or in_name
    return in_titles or by_titles or in_name or (set() if table.header.grid.source.dated.stamped else by_name)


def _months_in(text: str) -> set[str]:
    """Return the months that are named as such, and not as part of a date."""
    text = DATE_IN_TEXT.sub(" ", unaccented(text))
    numbered = re.findall(r"(?<![0-9a-z])(20[0-9]{2})[-_]?(0[1-9]|1[0-2])(?![0-9])", text)
    named = re.findall(r"([a-z]{3,9})[-_. ]*(20[0-9]{2})(?![0-9])", text)
    return {f"{year}-{month}" for year, month in numbered} | {
        f"{year}-{MONTHS[name]:02}" for name, year in named if name in MONTHS
    }
