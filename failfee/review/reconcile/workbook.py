"""A reconciliation as a workbook: a summary, every break, and a query for each counterparty."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from io import BytesIO
from pathlib import PurePath
from textwrap import wrap
from typing import Any, NamedTuple

import polars as pl
import xlsxwriter

from failfee.domain.errors import WrongUsage
from failfee.domain.labels import labels
from failfee.domain.money import dollars
from failfee.domain.schemas import summed
from failfee.review.breaks.model import CAUSES
from failfee.review.breaks.results import Reconciliation, Scope
from failfee.review.fees.rows import counted, first_few, totals

c = pl.col

MOST_ROWS = 1_000_000
_LONGEST_SHEET_NAME = 31
_RESERVED = ("Summary", "Breaks", "History")  # Excel keeps the last for itself
_LINE_POINTS = 14
_NAVY = "#1F3864"
_PAD = "_W"
"""Blank space in a number format, which keeps a figure clear of the text beside it."""


class _Field(NamedTuple):
    column: str
    heading: str
    width: int


# The columns are narrow, and their text wraps, so that a page prints at a size that can be read.
_QUERY = (
    _Field("ledger", "Ledger", 8),
    _Field("transaction_id", "Transaction ID", 17),
    _Field("business_date", "Business date", 11),
    _Field("isin", "ISIN", 16),
    _Field("cause", "Cause", 13),
    _Field("currency", "Currency", 9),
    _Field("our_fee_cents", "Our fee", 12),
    _Field("their_fee_cents", "Their fee", 12),
    _Field("difference_cents", "Difference", 12),
    _Field("message", "Explanation", 30),
)
_EVERY = (
    _Field("counterparty", "Counterparty", 13),
    *_QUERY,
    _Field("file", "File", 30),
    _Field("line", "Line", 6),
)
_REFERENCE = _Field("our_reference", "Our reference", 18)


def workbook(result: Reconciliation) -> bytes:
    """Return the workbook's bytes. Each sheet names the ledger and the period."""
    if len(result.breaks) > MOST_ROWS:
        raise WrongUsage(f"{len(result.breaks):,} breaks do not fit on a sheet; write them to a .csv")
    breaks = result.breaks.frame
    names = {file: PurePath(file).name for file in breaks["file"].drop_nulls().unique()}
    breaks = breaks.with_columns(c.file.replace(names), cause=c.kind.replace(CAUSES))
    # A subtotal is the sender's arithmetic, and no matter to take up with the counterparty.
    queries = breaks.drop_nulls("counterparty").filter(c.kind != "subtotal")
    unnamed = pl.when(c.kind == "counterparty").then(
        pl.lit("theirs has this trade with another counterparty")
    )
    queries = queries.with_columns(message=unnamed.otherwise(c.message))
    sheets = labels(queries["counterparty"].unique(), _LONGEST_SHEET_NAME, _RESERVED)
    buffer = BytesIO()
    with xlsxwriter.Workbook(
        buffer, {"in_memory": True, "default_format_properties": {"font_name": "Arial", "font_size": 10}}
    ) as book:
        writer = _Writer(book, _ledger_and_period(result.scope))
        own = [_REFERENCE] if breaks["our_reference"].is_not_null().any() else []
        writer.summary(result, queries, sheets)
        writer.listing("Breaks", "Every break, largest first", breaks, [*_EVERY, *own])
        for (counterparty,), rows in sorted(queries.partition_by("counterparty", as_dict=True).items()):
            writer.listing(
                sheets[counterparty], f"Fail fee query: trades with {counterparty}", rows, [*_QUERY, *own]
            )
    return buffer.getvalue()


def _ledger_and_period(scope: Scope) -> str:
    ledgers = [f"{code} ({name})" if name else code for code, name in scope.ledgers.items()]
    return f"Ledger: {first_few(ledgers) or 'not stated'}. Period: {scope.period or 'not stated'}."


def _lines(cells: Sequence[object], widths: Sequence[int]) -> int:
    """Return how many lines the tallest of a row's wrapped cells takes."""
    texts = ((cell, width) for cell, width in zip(cells, widths, strict=True) if isinstance(cell, str))
    return max((len(wrap(text, width - 1)) for text, width in texts if len(text) >= width), default=1)


class _Writer:
    """Each cell is written by its type, so that text never becomes a formula, a link or a number."""

    def __init__(self, book: Any, subtitle: str) -> None:
        self._book, self._subtitle = book, subtitle
        self._formats: dict[tuple[tuple[str, object], ...], Any] = {}

    def summary(self, result: Reconciliation, queries: pl.DataFrame, sheets: dict[str, str]) -> None:
        sheet = self._sheet("Summary", "Fail fee reconciliation", (44, 12, 12, 18))
        verdict = counted(len(result.breaks), "break") if result.breaks else "No breaks"
        opening = [f"{result.compared}.", f"{verdict}{result.caveat}. A difference is theirs less ours."]
        row = self._paragraphs(sheet, 2, opening) + 1
        for bridge in result.bridges:
            currency = bridge.currency
            self._headings(
                sheet, row, (f"Bridge in {currency}", "Currency", "Breaks", "Amount"), right=(2, 3)
            )
            self._row(sheet, row + 1, ("Our total", currency, None, bridge.ours), bold=True)
            for offset, step in enumerate(bridge.steps, 2):
                self._row(sheet, row + offset, (CAUSES[step.kind], currency, step.count, step.difference))
            row += len(bridge.steps) + 2
            self._row(sheet, row, ("Their total", currency, None, bridge.theirs), bold=True, top=1)
            row += 2
        parties = queries.group_by("counterparty", "currency").agg(pl.len(), summed(c.difference_cents))
        if parties.height:
            self._headings(sheet, row, ("Counterparty", "Currency", "Breaks", "Difference"), right=(2, 3))
        for party, currency, count, cents in parties.sort("counterparty", "currency").iter_rows():
            row += 1
            self._row(sheet, row, (None, currency, count, dollars(cents)))
            sheet.write_url(row, 0, f"internal:'{sheets[party]}'!A1", string=party)
        self._paragraphs(
            sheet,
            row + 2,
            [*result.coverage(), *result.assumptions, *(f"Note: {note}." for note in result.notes)],
        )

    def listing(self, name: str, title: str, rows: pl.DataFrame, fields: Sequence[_Field]) -> None:
        widths = [field.width for field in fields]
        sheet = self._sheet(name, title, widths)
        sheet.set_landscape()
        sheet.write_string(
            2, 0, "A difference is theirs less ours. A debit is negative.", self._format(italic=True)
        )
        columns, top = [field.column for field in fields], 3
        amounts = [number for number, column in enumerate(columns) if column.endswith("_cents")]
        self._headings(sheet, top, [field.heading for field in fields], right=amounts)
        sheet.freeze_panes(top + 1, 0)
        sheet.repeat_rows(0, top)
        sheet.set_row(top, 3 * _LINE_POINTS)  # The last line is for the filter buttons.
        sheet.autofilter(top, 0, top + rows.height, len(fields) - 1)
        for offset, values in enumerate(rows.select(columns).iter_rows(), 1):
            cells = [dollars(v) if n in amounts and v is not None else v for n, v in enumerate(values)]
            self._row(sheet, top + offset, cells, bottom=1, bottom_color="#D9D9D9")
            sheet.set_row(top + offset, _LINE_POINTS * _lines(cells, widths) + 2)
        # What follows the explanation is for tracing a break on screen, and would shrink the page.
        sheet.print_area(0, 0, top + rows.height + 1 + rows["currency"].n_unique(), columns.index("message"))
        sums = totals(rows.drop_nulls("currency"), "difference_cents")
        for row, (currency, cents) in enumerate(sorted(sums.items()), top + rows.height + 2):
            total = {"cause": "Total", "currency": currency, "difference_cents": dollars(cents)}
            self._row(sheet, row, [total.get(column) for column in columns], bold=True)

    def _sheet(self, name: str, title: str, widths: Sequence[int]) -> Any:
        sheet = self._book.add_worksheet(name)
        sheet.hide_gridlines(2)
        sheet.set_paper(1)
        sheet.set_margins(left=0.3, right=0.3, top=0.5, bottom=0.6)
        sheet.set_footer("&L&A&R&P / &N")
        sheet.fit_to_pages(1, 0)
        for number, width in enumerate(widths):
            sheet.set_column(number, number, width)
        sheet.set_row(0, 24)
        sheet.write_string(0, 0, title, self._format(bold=True, font_size=15, font_color=_NAVY))
        sheet.write_string(1, 0, self._subtitle, self._format(bold=True))
        return sheet

    def _paragraphs(self, sheet: Any, row: int, texts: Sequence[str]) -> int:
        wrapped = self._format(text_wrap=True, valign="top")
        for text in texts:
            sheet.merge_range(row, 0, row, 3, "", wrapped)
            sheet.write_string(row, 0, text, wrapped)
            sheet.set_row(row, 15 * (len(text) // 85 + 1))  # a merged cell does not grow by itself
            row += 1
        return row

    def _headings(self, sheet: Any, row: int, headings: Sequence[str], right: Sequence[int]) -> None:
        for number, heading in enumerate(headings):
            align = "right" if number in right else "left"
            look = self._format(
                bold=True,
                font_color="white",
                bg_color=_NAVY,
                align=align,
                valign="top",
                text_wrap=True,
                num_format=f"@{_PAD}",
            )
            sheet.write_string(row, number, heading, look)

    def _row(self, sheet: Any, row: int, cells: Sequence[object], **look: object) -> None:
        look["valign"] = "top"
        for number, value in enumerate(cells):
            if value is None:
                sheet.write_blank(row, number, None, self._format(**look))
            elif isinstance(value, date):
                sheet.write_datetime(
                    row, number, value, self._format(num_format="yyyy-mm-dd", align="left", **look)
                )
            elif isinstance(value, Decimal | int):
                shape = f"0{_PAD}" if isinstance(value, int) else f"#,##0.00{_PAD};[Red]-#,##0.00{_PAD}"
                sheet.write_number(row, number, value, self._format(num_format=shape, align="right", **look))
            else:
                sheet.write_string(row, number, value, self._format(text_wrap=True, **look))

    def _format(self, **look: object) -> Any:
        if (key := tuple(look.items())) not in self._formats:
            self._formats[key] = self._book.add_format(look)
        return self._formats[key]
