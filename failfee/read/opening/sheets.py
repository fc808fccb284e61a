"""Decides which sheets of a workbook are read, which are passed over, and which are refused."""

import codecs
from collections.abc import Sequence
from dataclasses import replace
from io import BytesIO
from pathlib import PurePath

from failfee.domain.errors import Problem, suggestion
from failfee.domain.settings import ReadSettings
from failfee.read.formats.delimited import SEPARATORS, delimited_grids
from failfee.read.formats.grid import Grid, Row
from failfee.read.formats.workbook.book import Book
from failfee.read.formats.workbook.sheet import Sheet
from failfee.read.layouts.columns import Kind
from failfee.read.opening.unread import Seen, is_tabular, table_header
from failfee.read.problems import Problems, refusal
from failfee.read.sources.isins import has_isin, may_be_a_trade
from failfee.read.sources.names import ignoring_pattern
from failfee.read.sources.passed_over import PassedOver
from failfee.read.sources.source import Source
from failfee.read.table.header import Header, find_header


def sheet_headers(
    book: Book, kinds: Sequence[Kind], settings: ReadSettings, seen: Seen, problems: Problems
) -> tuple[list[Header], list[PassedOver]]:
    """Give the header of each sheet that is read, and the record of each that is passed over.

    A sheet that may hold rows, but has no header, is added to `problems`.
    """
    sheets, passed = _visible_sheets(book, settings)
    if not sheets:
        raise refusal(book.source.name, "is empty, without even a header; get it again")
    grids = {sheet: _grids(sheet) for sheet in sheets}
    found = {sheet: find_header(grids[sheet], kinds, settings) for sheet in sheets}
    read = {sheet: header for sheet, header in found.items() if header and header.is_likely}
    if any(not header.missing for header in read.values()):
        # A summary beside the table shares a few of its headers. A sheet with most of them is meant.
        read = {sheet: h for sheet, h in read.items() if 2 * len(h.missing) <= len(h.needs)}
    if not read:
        longest = max(sheets, key=lambda sheet: len(sheet.head()))
        read = {longest: table_header(grids[longest], kinds, settings, seen)}
    for sheet in (sheet for sheet in sheets if sheet not in read):
        if row := _row_of_data(grids[sheet][0], list(read.values())):
            message = (
                f"sheet {sheet.title!r} seems to hold rows, but has no header that is known; copy the header"
                " to its top, or add the sheet's name to ignore under [input] in the rules file"
            )
            problems.add([Problem.about(sheet.source.name, message, line=row.line)])
        else:
            header = found[sheet]
            doubtful = is_tabular(sheet) or bool(header and header.is_likely)
            reason = f"is a sheet of no known kind ({sheet.title!r}), such as a summary or notes"
            passed.append(PassedOver(sheet.source.name, "other sheet", reason, doubtful))
    return list(read.values()), passed


def _visible_sheets(book: Book, settings: ReadSettings) -> tuple[list[Sheet], list[PassedOver]]:
    wanted = (settings.sheet or "").strip().casefold()
    chosen = [title for title in book.titles if title.strip().casefold() == wanted]
    sheets, passed = [], []
    for number, title in enumerate(book.titles):
        source = _sheet_source(book, title)
        if chosen and title not in chosen:
            passed.append(PassedOver(source.name, "other sheet", "is not the sheet that [input] names"))
        elif (
            not chosen
            and len(book.titles) > 1
            and (pattern := ignoring_pattern(PurePath(title), settings.ignore))
        ):
            passed.append(PassedOver.ignored(source.name, pattern))
        elif not (sheet := Sheet(source, book, number)).head():
            passed.append(PassedOver(source.name, "empty sheet", "is an empty sheet"))
        elif sheet.hidden and not chosen:
            reason = f"is a hidden sheet ({title!r}); unhide it if it is meant to be read"
            passed.append(PassedOver(source.name, "hidden sheet", reason, is_tabular(sheet)))
        else:
            sheets.append(sheet)
    if wanted and not chosen and len(sheets) > 1:
        hint = suggestion(settings.sheet or "", book.titles)
        raise refusal(book.source.name, f"has no sheet {settings.sheet!r}, which [input] names; {hint}")
    return sheets, passed


def _sheet_source(book: Book, title: str) -> Source:
    source = book.source
    if len(book.titles) > 1:
        return replace(source.dated_by(title), name=f"{source.name}[{title}]")
    return source if source.dated.plain_day else source.dated_by(title)


def _grids(sheet: Sheet) -> Sequence[Grid]:
    """Give the sheet, or the CSV in it if Excel opened one under other settings and left it in column A."""
    head = sheet.head()
    unsplit = [row for row in head if any(row.cells[0].count(separator) > 1 for separator in SEPARATORS)]
    if 2 * len(unsplit) <= len(head) or all(len(row.cells) > 1 for row in unsplit):
        return [sheet]
    if len(sheet.columns) > 1:
        if len(unsplit[0].cells) > 1 or len(unsplit) < 2 or not any(has_isin(*row.cells) for row in unsplit):
            return [sheet]
        message = "holds lines of CSV that Excel has split at the wrong separator; give the CSV file itself"
        raise refusal(sheet.source.name, message)
    content = codecs.BOM_UTF8 + "".join(f"{line or ''}\n" for line in sheet.columns[0]).encode()
    source = replace(
        sheet.source, open=lambda: BytesIO(content), packing=(*sheet.source.packing, sheet.format)
    )
    return delimited_grids(source, source.start, None)


def _row_of_data(grid: Grid, read: Sequence[Header]) -> Row | None:
    """Find a row that continues a table without its header, or a trade under other headers."""
    head = grid.head()
    shape = _shape(head[0].cells)
    if len(shape) > 1 and "9" in shape and any(_shape(row.cells) == shape for h in read for row in h.below):
        return head[0]
    return next((row for row in head if may_be_a_trade(row.cells)), None)


def _shape(cells: Sequence[str]) -> str:
    """Sum a row up by which of its cells are blank, hold a digit, or hold only words."""
    return "".join("9" if any(map(str.isdigit, cell)) else "a" if cell else " " for cell in cells)
