"""Writing a document as a workbook. Each cell is written by its type, so text never becomes a formula."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time
from decimal import Decimal
from io import BytesIO
from textwrap import wrap
from typing import Any

import xlsxwriter

from failfee.documents.look import ALERT, ALERT_INK, INK, MUTED, PAPER, RULE, SHADE
from failfee.documents.model import Cell, Document, Table
from failfee.domain.errors import WrongUsage
from failfee.domain.money import dollars

MOST_ROWS = 1_000_000
_LINE_POINTS = 13.5
_TALLEST_ROW_POINTS = 409
_WIDEST_COLUMN = 42
_PAD = "_W"
"""Blank space in a number format, which keeps a figure clear of the text beside it."""
_PAGE_CHARACTERS = 96
"""About how many characters fit across an upright letter page."""


def workbook(document: Document) -> bytes:
    """Put the heading, the totals and the short tables on the first sheet, and each long table apart."""
    buffer = BytesIO()
    with _book(buffer, document.title, document.issued, document.sender) as book:
        _front_sheet(book, document)
        for table in document.tables:
            if table.sheet:
                _table_sheet(book, document, table)
    return buffer.getvalue()


def bare_workbook(table: Table, created: date) -> bytes:
    """Write one table with its headings on the first row, for another program to import."""
    buffer = BytesIO()
    with _book(buffer, table.title, created, "") as book:
        _Sheet(book, table.title, _widths(table)).listing(table)
    return buffer.getvalue()


@contextmanager
def _book(buffer: BytesIO, title: str, created: date, author: str) -> Iterator[Any]:
    options = {"in_memory": True, "default_format_properties": {"font_name": "Arial", "font_size": 10}}
    with xlsxwriter.Workbook(buffer, options) as book:
        printable = "".join(filter(str.isprintable, author))
        book.set_properties(
            {"title": title, "author": printable, "created": datetime.combine(created, time())}
        )
        yield book


def _front_sheet(book: Any, document: Document) -> None:
    say = document.language.say
    tables = [table for table in document.tables if not table.sheet]
    figures = [(total.label, total.currency, dollars(total.cents)) for total in document.totals]
    totals = Table(say("totals"), (say("total"), say("currency"), say("amount")), figures)
    measured = [_widths(table) for table in (totals, *tables)]
    widths = [max(each[n] for each in measured if n < len(each)) for n in range(max(map(len, measured)))]
    widths[0] = max(widths[0], 18)
    if sum(widths) < _PAGE_CHARACTERS - 4:
        widths.append(_PAGE_CHARACTERS - 4 - sum(widths))
    sheet = _Sheet(book, say("summary"), widths)
    sheet.heading(document)
    for paragraph in document.opening:
        sheet.paragraph(paragraph)
    if document.opening:
        sheet.row += 1
    for row in figures:
        sheet.cells(row, bold=True, bg_color=SHADE, top=1, bottom=1, border_color=RULE)
    for table in tables:
        sheet.subtitle(table)
        sheet.table(table)
    sheet.row += 1
    for table in document.tables:
        if table.sheet:
            sheet.paragraph(say("see_sheet", title=table.title, sheet=table.sheet))
    for note in document.notes:
        sheet.paragraph(note, font_color=MUTED)
    for number, line in enumerate(document.closing):
        sheet.row += 1
        sheet.paragraph(line, bold=number > 0)


def _table_sheet(book: Any, document: Document, table: Table) -> None:
    sheet = _Sheet(book, table.sheet or table.title, _widths(table))
    sheet.title(table.title)
    parties = document.language.say("from_to", sender=document.sender, recipient=document.recipient)
    sheet.paragraph(f"{document.title} · {document.period} · {parties}", font_color=MUTED)
    sheet.alerts(document)
    if table.lead:
        sheet.paragraph(table.lead, font_color=MUTED)
    sheet.listing(table)


def _widths(table: Table) -> list[int]:
    """Return each column's width in characters, with room for a filter button beside its heading."""

    def length(cell: Cell) -> int:
        return len(f"{cell:,f}") if isinstance(cell, Decimal) else _length(str(cell or ""))

    widths = []
    for column, heading in enumerate(table.headings):
        longest = max(map(length, {row[column] for row in (*table.rows, *table.totals)}), default=0)
        # A heading gets about two lines, and none of its words is broken.
        widths.append(
            min(max(longest, len(heading) // 2 + 1, *map(len, heading.split())) + 3, _WIDEST_COLUMN)
        )
    return widths


def _length(text: str) -> int:
    """Estimate the width of a text in digits. Capitals are wider."""
    return len(text) + sum(map(str.isupper, text)) // 3


def _line_count(text: str, width: int) -> int:
    if _length(text) <= width and "\n" not in text:
        return 1
    return sum(len(wrap(part, width)) or 1 for part in text.split("\n"))


class _Sheet:
    """A sheet that is filled from the top. `row` is the next row to write."""

    def __init__(self, book: Any, name: str, widths: Sequence[int]) -> None:
        self._book, self._widths = book, widths
        self._formats: dict[tuple[tuple[str, object], ...], Any] = {}
        self._sheet = sheet = book.add_worksheet(name)
        self.row = 0
        sheet.hide_gridlines(2)
        sheet.set_paper(1)
        sheet.set_margins(left=0.5, right=0.5, top=0.6, bottom=0.7)
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&8&A&R&8&P / &N")
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        if sum(widths) > _PAGE_CHARACTERS * 1.15:
            sheet.set_landscape()
        for number, width in enumerate(widths):
            sheet.set_column(number, number, width)

    def heading(self, document: Document) -> None:
        self.paragraph("", bg_color=INK)
        self._sheet.set_row(self.row - 1, 4)
        self.row += 1
        self.paragraph(document.language.say("subject").upper(), font_color=MUTED, font_size=8)
        self.title(document.title)
        for number, (label, value) in enumerate(document.particulars):
            self._write(0, label, font_color=MUTED)
            self.paragraph(value, first=1, bold=number < 2)
        self.row += 1
        if document.alerts:
            self.alerts(document)
            self.row += 1

    def title(self, text: str, size: int = 18) -> None:
        self._sheet.set_row(self.row, size * 1.6)
        self._write(0, text, bold=True, font_name="Georgia", font_size=size)
        self.row += 1

    def subtitle(self, table: Table) -> None:
        self.row += 1
        self.title(table.title, 12)
        if table.lead:
            self.paragraph(table.lead, font_color=MUTED)

    def alerts(self, document: Document) -> None:
        for alert in document.alerts:
            self.paragraph(alert, bold=True, font_color=ALERT_INK, bg_color=ALERT)

    def paragraph(self, text: str, first: int = 0, **look: object) -> None:
        """Write text across the sheet.

        A merged cell does not grow by itself, so its height is set. Letters are narrower than digits.
        """
        look["text_wrap"] = True
        last = len(self._widths) - 1
        if first < last:
            self._sheet.merge_range(self.row, first, self.row, last, "", self._format(**look))
        self._write(first, text, **look)
        self._sheet.set_row(
            self.row, _LINE_POINTS * _line_count(text, sum(self._widths[first:]) * 11 // 10) + 3
        )
        self.row += 1

    def listing(self, table: Table) -> None:
        """Write a table that can be filtered, and keep what is above it in view and on every page."""
        if len(table.rows) > MOST_ROWS:
            raise WrongUsage(f"{len(table.rows):,} rows do not fit on a sheet; choose another format")
        self._sheet.freeze_panes(self.row + 1, 0)
        self._sheet.repeat_rows(0, self.row)
        self._sheet.autofilter(self.row, 0, self.row + len(table.rows), len(table.headings) - 1)
        self.table(table, gap=1)  # The gap keeps the totals out of a sort.

    def table(self, table: Table, gap: int = 0) -> None:
        look = {"bold": True, "font_color": PAPER, "bg_color": INK, "text_wrap": True}
        for column, heading in enumerate(table.headings):
            if table.is_numeric(column):
                self._write(column, heading, align="right", indent=1, **look)
            else:
                self._write(column, heading, **look)
        lines = max(_line_count(text, w - 2) for text, w in zip(table.headings, self._widths, strict=False))
        self._sheet.set_row(self.row, _LINE_POINTS * max(lines, 1 + gap) + 3)
        self.row += 1
        for row in table.rows:
            self.cells(row, bottom=1, bottom_color=RULE)
        self.row += gap
        for row in table.totals:
            self.cells(row, bold=True, bg_color=SHADE, top=1, top_color=INK)

    def cells(self, row: Sequence[Cell], **look: object) -> None:
        lines = 1
        for column, cell in enumerate(row):
            self._write(column, cell, text_wrap=True, **look)
            if isinstance(cell, str):
                lines = max(lines, _line_count(cell, self._widths[column] - 1))
        self._sheet.set_row(self.row, min(_LINE_POINTS * lines + 2, _TALLEST_ROW_POINTS))
        self.row += 1

    def _write(self, column: int, cell: Cell, **look: object) -> None:
        place = (self.row, column)
        if cell is None:
            self._sheet.write_blank(*place, None, self._format(**look))
        elif isinstance(cell, date):
            self._sheet.write_datetime(
                *place, cell, self._format(num_format="yyyy-mm-dd", align="left", **look)
            )
        elif isinstance(cell, str):
            # The prefix keeps text that looks like a formula as text, even once someone edits the cell.
            guarded = cell.startswith(("=", "+", "-", "@"))
            self._sheet.write_string(*place, cell, self._format(quote_prefix=guarded, **look))
        else:
            decimals = len(f"{Decimal(cell):f}".partition(".")[2])
            shape = f"#,##0.{'0' * decimals}".rstrip(".") + _PAD
            self._sheet.write_number(*place, cell, self._format(num_format=shape, align="right", **look))

    def _format(self, **look: object) -> Any:
        if (key := tuple(look.items())) not in self._formats:
            self._formats[key] = self._book.add_format({"font_color": INK, "valign": "top", **look})
        return self._formats[key]
