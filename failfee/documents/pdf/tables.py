"""Laying a table out across the width of the pages. Figures and dates are never broken; text wraps."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from failfee.documents.language import Language
from failfee.documents.look import INK, MUTED, PAPER, RULE, SHADE
from failfee.documents.model import Cell, Table
from failfee.documents.pdf.fonts import BOLD, SANS, SERIF, Printable, Style
from failfee.documents.pdf.pages import Pages

_TITLE = Style(SERIF, 12)
_LEAD = Style(SANS, 8.5, MUTED)
_HEADING = Style(BOLD, 7.5, PAPER)
_BODY = Style(SANS, 8)
_TOTAL = Style(BOLD, 8)
_GAP = 8.0
_PADDING = 2.6
_EDGE = 4.0
"""The space between a table's edge and its text."""
_WIDEST_WORD = 110.0
_PROSE = 130.0
"""The width below which a column of sentences becomes hard to read."""
_TALLEST_UNSPLIT_ROW = 200.0


class SetTable:
    """A table's cells as text, with the least and the most width that each column can use."""

    def __init__(self, table: Table, language: Language, printable: Printable) -> None:
        def text(cell: Cell) -> str:
            if isinstance(cell, int | Decimal):
                return language.number(cell)
            return cell.isoformat() if isinstance(cell, date) else printable(cell or "")

        self._table = table
        self._headings = [printable(heading) for heading in table.headings]
        self._rows = [[text(cell) for cell in row] for row in table.rows]
        self._totals = [[text(cell) for cell in row] for row in table.totals]
        self._numeric = [table.is_numeric(column) for column in range(len(table.headings))]
        self._least, self._most = zip(*map(self._limits, range(len(table.headings))), strict=True)
        self._gaps = _GAP * (len(table.headings) - 1) + 2 * _EDGE

    @property
    def least_width(self) -> float:
        return float(sum(self._least) + self._gaps)

    def set_on(self, pages: Pages, keep_with: float = 0) -> None:
        """Set the table. Its last row stays with its totals, and with `keep_with` points of what follows."""
        table, widths = self._table, self._widths(pages.width - self._gaps)
        pages.y += 16
        pages.make_room(100)
        pages.paragraph(table.title, _TITLE, after=4)
        if table.lead:
            pages.paragraph(table.lead, _LEAD, after=4)
        self._set_headings(pages, widths)
        closing = len(self._totals) * _height(1, _TOTAL) + keep_with
        for number, row in enumerate(self._rows, 1):
            self._set_row(pages, row, widths, _BODY, closing if number == len(self._rows) else 0)
            pages.box(0, pages.y, pages.width, 0.4, RULE)
        if self._totals:
            pages.box(0, pages.y, pages.width, len(self._totals) * _height(1, _TOTAL), SHADE)
            pages.box(0, pages.y, pages.width, 0.7, INK)
        for row in self._totals:
            self._set_row(pages, row, widths, _TOTAL, 0)

    def _limits(self, column: int) -> tuple[float, float]:
        styled = [(_BODY, text) for text in {row[column] for row in self._rows}]
        styled += [(_TOTAL, row[column]) for row in self._totals]
        heading = self._headings[column]
        cells = max((style.width(text) for style, text in styled), default=0.0)
        least = cells
        if not self._numeric[column] and cells > _WIDEST_WORD:
            least = min(cells, _PROSE) if any(" " in text for _, text in styled) else _WIDEST_WORD
        least = max(least, min(max(map(_HEADING.width, heading.split(" "))), _WIDEST_WORD))
        return least, max(least, cells, _HEADING.width(heading))

    def _widths(self, room: float) -> list[float]:
        """Share out the width of the page among the columns."""
        least, most = sum(self._least), sum(self._most)
        if most <= room:
            return [width + (room - most) / len(self._most) for width in self._most]
        if least <= room:
            share = (room - least) / (most - least)
            return [low + (high - low) * share for low, high in zip(self._least, self._most, strict=True)]
        # Even a page on its side is too narrow, so the widest columns of text give way.
        widths = list(self._least)
        texts = [column for column, numeric in enumerate(self._numeric) if not numeric]
        while sum(widths) > room and texts:
            widths[max(texts, key=widths.__getitem__)] -= 1
        return widths

    def _set_headings(self, pages: Pages, widths: Sequence[float]) -> None:
        cells = [_HEADING.wrap(text, width) for text, width in zip(self._headings, widths, strict=True)]
        depth = max(map(len, cells))
        pages.box(0, pages.y, pages.width, _height(depth, _HEADING) + 2, INK)
        pages.y += 1
        self._put(pages, [[""] * (depth - len(lines)) + lines for lines in cells], widths, _HEADING)
        pages.y += 2

    def _set_row(
        self, pages: Pages, row: Sequence[str], widths: Sequence[float], style: Style, following: float
    ) -> None:
        cells = [style.wrap(text, width) for text, width in zip(row, widths, strict=True)]
        step = int(_TALLEST_UNSPLIT_ROW / style.line_height)
        for start in range(0, max(map(len, cells)), step):
            part = [lines[start : start + step] for lines in cells]
            if pages.make_room(_height(max(map(len, part)), style) + following):
                self._set_headings(pages, widths)
            self._put(pages, part, widths, style)

    def _put(self, pages: Pages, cells: Sequence[list[str]], widths: Sequence[float], style: Style) -> None:
        left = _EDGE
        for lines, width, numeric in zip(cells, widths, self._numeric, strict=True):
            for number, line in enumerate(lines):
                x = left + width - style.width(line) if numeric else left
                pages.put(x, pages.y + _PADDING + number * style.line_height, line, style)
            left += width + _GAP
        pages.y += _height(max(map(len, cells)), style)


def _height(lines: int, style: Style) -> float:
    return lines * style.line_height + 2 * _PADDING
