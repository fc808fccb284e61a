"""The register as a workbook to fill in.

A hidden column holds each row's version: the last entry that changed the break. The import works out from it
what the row said when it was written, so it can tell what was typed, and whether anyone else has been there.
"""

from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

from failfee.documents.language import Language
from failfee.documents.layouts.query import explanation
from failfee.documents.look import INK, PAPER, RULE
from failfee.domain.errors import WrongUsage
from failfee.review.breaks.model import Break
from failfee.review.register.files.queries import queried
from failfee.review.register.listing import RegisteredBreak
from failfee.review.register.model import STATUSES, Event, KnownBreak
from failfee.review.register.state import Register

WORDS = Path(__file__).parent / "words.toml"

COLUMNS = {
    "id": 11,
    "status": 13,
    "owner": 15,
    "note": 36,
    "age": 11,
    "difference": 13,
    "currency": 10,
    "cause": 24,
    "transaction": 18,
    "our_reference": 15,
    "date": 12,
    "counterparty": 14,
    "explanation": 60,
    "history": 44,
    "our_fee": 13,
    "their_fee": 13,
    "isin": 15,
    "ledger": 9,
    "month": 9,
    "version": 12,
}
"""The columns in order, and their widths."""
_TYPED = ("status", "owner", "note")
_AMOUNT = "#,##0.00_ ;[Red]-#,##0.00_ "
_SHAPES = {
    "age": "0_ ",
    "date": "yyyy-mm-dd",
    "difference": _AMOUNT,
    "our_fee": _AMOUNT,
    "their_fee": _AMOUNT,
}
_MOST_ROWS = 1_048_575
_LONGEST_CELL = 32_000


def in_words(each: Break, lang: str) -> str:
    """Explain a break. The check's own message says most, and is in English only."""
    if lang == "en":
        return each.message
    language = Language(lang, WORDS)
    ours, theirs = language.say("register_ours"), language.say("register_theirs")
    return explanation(queried(each), language, ours=ours, theirs=theirs)


def workbook(listed: Sequence[RegisteredBreak], register: Register, lang: str) -> bytes:
    """Write one sheet with its headings in the first row. Text is written as text, whatever it looks like."""
    import xlsxwriter

    if len(listed) > _MOST_ROWS:
        raise WrongUsage(f"{len(listed):,} breaks do not fit on a sheet; narrow the list, or write a .csv")
    language, buffer = Language(lang, WORDS), BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = _sheet(book, language, len(listed))
        looks = [book.add_format(_look(column)) for column in COLUMNS]
        for row, each in enumerate(listed, 1):
            cells = _cells(each, register.breaks[each.id], language)
            for number, column in enumerate(COLUMNS):
                if (value := cells[column]) in (None, ""):
                    sheet.write_blank(row, number, None, looks[number])
                elif isinstance(value, str):
                    sheet.write_string(row, number, value, looks[number])
                else:
                    sheet.write(row, number, value, looks[number])
    return buffer.getvalue()


def _look(column: str) -> dict[str, object]:
    look = {"valign": "top", "bottom": 1, "bottom_color": RULE, "num_format": _SHAPES.get(column, "@")}
    if column in _TYPED:
        look["bg_color"] = "#FFF8DC"
    if column in ("note", "cause", "explanation", "history"):
        look |= {"text_wrap": True}
    return look | ({"align": "left"} if column == "date" else {})


def _sheet(book: Any, language: Language, rows: int) -> Any:
    sheet = book.add_worksheet(language.say("register_sheet"))
    heading = {"bold": True, "font_color": PAPER, "bg_color": INK, "text_wrap": True, "valign": "top"}
    for number, (column, width) in enumerate(COLUMNS.items()):
        sheet.set_column(number, number, width, None, {"hidden": column == "version"})
        sheet.write_string(0, number, language.say(f"register_{column}"), book.add_format(heading))
    sheet.set_row(0, 46)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, rows, len(COLUMNS) - 1)
    sheet.ignore_errors({"number_stored_as_text": "A:Z"})
    sheet.data_validation(0, 0, 0, 0, {"validate": "any", "input_message": language.say("register_how")})
    choices = [_status_text(status, language) for status in STATUSES]
    listing = {"validate": "list", "source": choices, "error_message": language.say("register_choose")}
    sheet.data_validation(1, 1, max(rows, 1), 1, listing)
    sheet.set_landscape()
    sheet.print_area(0, 0, rows, list(COLUMNS).index("counterparty"))
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.set_header(f"&L{language.say('register_title')}&R&P / &N")
    return sheet


def _status_text(status: str, language: Language) -> str:
    return status if language.code == "en" else language.say(f"status_{status}")


def _cells(each: RegisteredBreak, known: KnownBreak, language: Language) -> dict[str, object]:
    same = ("id", "owner", "difference", "currency", "our_reference", "counterparty", "our_fee", "their_fee")
    return {name: getattr(each, name) for name in (*same, "isin", "ledger", "month")} | {
        "status": _status_text(each.status, language),
        "note": None,
        "age": each.age_days,
        "cause": language.say(f"kind_{each.kind}"),
        "transaction": each.transaction_id,
        "date": each.business_date,
        "explanation": in_words(each, language.code),
        "history": history_text(known.events),
        "version": version_of(known.events[-1]),
    }


def history_text(events: Sequence[Event]) -> str:
    lines = (f"{e.entry.recorded_at[:10]} {e.entry.recorded_by}: {e.note}" for e in events if e.note)
    return "\n".join(lines)[-_LONGEST_CELL:]


def version_of(event: Event) -> str:
    return f"v{event.entry.seq}-{event.entry.hash[:8]}"
