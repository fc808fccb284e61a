"""Writing a document as a PDF. Text is drawn as it is, so nothing in it can act as markup."""

from collections.abc import Sequence
from io import BytesIO
from itertools import groupby
from threading import Lock

from reportlab.pdfgen.canvas import Canvas

from failfee.documents.look import ALERT, ALERT_INK, INK, MUTED, RULE, SHADE
from failfee.documents.model import Document
from failfee.documents.pdf.fonts import BOLD, CONDENSED_PCT, SANS, SERIF, Printable, Style, font
from failfee.documents.pdf.pages import LETTER, MARGIN, Box, Page, Pages, Text
from failfee.documents.pdf.tables import SetTable
from failfee.domain.log import Warnings

_KICKER = Style(SANS, 8, MUTED)
_TITLE = Style(SERIF, 22)
_LABEL = Style(SANS, 9.5, MUTED)
_BODY = Style(SANS, 9.5)
_STRONG = Style(BOLD, 9.5)
_ALERT = Style(BOLD, 9.5, ALERT_INK)
_CARD_LABEL = Style(BOLD, 8.5)
_FIGURE = Style(BOLD, 14)
_NOTE = Style(SANS, 8, MUTED)
_FOOT = Style(SANS, 7, MUTED)
_FOOT_ALERT = Style(BOLD, 7, ALERT_INK)
_INSET = 9.0
_CARD_HEIGHT = 47.0
_CLOSING_GAP = 10.0
_FONTS_IN_USE = Lock()
"""A loaded font keeps a read position, so the threads of the local page must take turns."""


def pdf(document: Document, warnings: Warnings) -> bytes:
    printable = Printable()
    with _FONTS_IN_USE:
        content = _drawn(document, lay_out(document, printable), printable)
    for text in list(printable.altered)[:5]:
        warnings.add(f"a PDF cannot print every character of {text!r}, and shows codes; a workbook can")
    return content


def _drawn(document: Document, pages: Pages, printable: Printable) -> bytes:
    buffer = BytesIO()
    canvas = Canvas(
        buffer,
        pagesize=pages.size,
        invariant=True,
        initialFontName=font(SANS).fontName,  # type: ignore[arg-type]  # The stubs ask for a number.
        lang=f"{document.language.code}-CA",
    )
    canvas.setTitle(f"{document.title}, {document.period}")
    canvas.setAuthor(printable(document.sender))
    canvas.setSubject(printable(document.recipient))
    canvas.setCreator("failfee")
    canvas.setDateFormatter(lambda *_: f"D:{document.issued:%Y%m%d}")
    for page in pages.pages:
        _draw(canvas, page, pages.size[1])
    canvas.save()
    return buffer.getvalue()


def lay_out(document: Document, printable: Printable) -> Pages:
    """Set a document on letter pages, which are turned on their side if a table needs it."""
    tables = [SetTable(table, document.language, printable) for table in document.tables]
    pages = Pages(landscape=any(table.least_width > LETTER[0] - 2 * MARGIN for table in tables))
    _set_heading(pages, document, printable)
    for alert in document.alerts:
        _set_alert(pages, alert)
    for paragraph in document.opening:
        pages.paragraph(printable(paragraph), _BODY, after=6)
    _set_totals(pages, document)
    notes = [printable(note) for note in document.notes]
    height = sum(len(_NOTE.wrap(note, pages.width)) * _NOTE.line_height + 3 for note in notes[:5]) + 14
    height += len(document.closing) * (_BODY.line_height + _CLOSING_GAP)
    for table in tables:
        table.set_on(pages, keep_with=height if table is tables[-1] else 0)
    pages.y += 14
    for note in notes:
        pages.paragraph(note, _NOTE, after=3)
    for line, style in zip(document.closing, (_BODY, _STRONG), strict=False):
        pages.y += _CLOSING_GAP
        pages.paragraph(printable(line), style)
    _set_feet(pages, document, printable)
    return pages


def _set_heading(pages: Pages, document: Document, printable: Printable) -> None:
    pages.box(0, pages.y, pages.width, 4, INK)
    pages.y += 16
    pages.paragraph(document.language.say("subject").upper(), _KICKER, after=1)
    pages.paragraph(document.title, _TITLE, after=8)
    indent = max(_LABEL.width(label) for label, _ in document.particulars) + 16
    for number, (label, value) in enumerate(document.particulars):
        pages.put(0, pages.y, label, _LABEL)
        pages.paragraph(printable(value), _STRONG if number < 2 else _BODY, indent=indent, after=1.5)
    pages.y += 10


def _set_alert(pages: Pages, text: str) -> None:
    lines = _ALERT.wrap(text, pages.width - 2 * _INSET)
    height = len(lines) * _ALERT.line_height + 12
    pages.make_room(height)
    pages.box(0, pages.y, pages.width, height, ALERT)
    for number, line in enumerate(lines):
        pages.put(_INSET, pages.y + 6 + number * _ALERT.line_height, line, _ALERT)
    pages.y += height + 8


def _set_totals(pages: Pages, document: Document) -> None:
    """Set each headline figure on a card: three to a row, or two if a figure is very long."""
    cards = [
        (each.label, f"{document.language.money(each.cents)} {each.currency}") for each in document.totals
    ]
    widest = max((_FIGURE.width(figure) for _, figure in cards), default=0) + 3 * _INSET
    across = 3 if 3 * widest <= pages.width + _INSET else 2
    step = (pages.width + _INSET) / across
    for start in range(0, len(cards), across):
        pages.y += _INSET if start else 4
        pages.make_room(_CARD_HEIGHT)
        for number, (label, figure) in enumerate(cards[start : start + across]):
            pages.box(number * step, pages.y, step - _INSET, _CARD_HEIGHT, SHADE)
            pages.box(number * step, pages.y, step - _INSET, 2, INK)
            pages.put(number * step + _INSET, pages.y + 8, label, _CARD_LABEL)
            pages.put(number * step + _INSET, pages.y + 22, figure, _FIGURE)
        pages.y += _CARD_HEIGHT


def _set_feet(pages: Pages, document: Document, printable: Printable) -> None:
    """Name the document on every page, so that a page that is passed on alone still says what it is."""
    about = " · ".join((document.title, document.period, printable(document.recipient)))
    top = pages.bottom + 14
    for number, page in enumerate(pages.pages, 1):
        count = document.language.say("page", page=number, pages=len(pages.pages))
        page.boxes.append(Box(MARGIN, top, pages.width, 0.4, RULE))
        page.texts.append(Text(MARGIN, top + 11, _cut(about, _FOOT, pages.width - 90), _FOOT))
        page.texts.append(Text(MARGIN + pages.width - _FOOT.width(count), top + 11, count, _FOOT))
        if document.alerts and number > 1:
            alert = _cut(document.alerts[0], _FOOT_ALERT, pages.width)
            page.texts.append(Text(MARGIN, top + 21, alert, _FOOT_ALERT))


def _cut(text: str, style: Style, width: float) -> str:
    first, *rest = style.wrap(text, width - style.width("…"))
    return f"{first}…" if rest else first


def _draw(canvas: Canvas, page: Page, height: float) -> None:
    for box in page.boxes:
        canvas.setFillColor(box.colour)
        canvas.rect(box.x, height - box.top - box.height, box.width, box.height, stroke=0, fill=1)
    _draw_texts(canvas, page.texts, height)
    canvas.showPage()


def _draw_texts(canvas: Canvas, texts: Sequence[Text], height: float) -> None:
    for style, run in groupby(texts, key=lambda text: text.style):
        pen = canvas.beginText()
        pen.setHorizScale(CONDENSED_PCT)
        pen.setFont(font(style.font).fontName, style.size)
        pen.setFillColor(style.colour)
        for text in run:
            pen.setTextOrigin(text.x, height - text.baseline)
            pen.textOut(text.text)
        canvas.drawText(pen)
