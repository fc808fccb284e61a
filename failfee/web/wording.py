"""Choosing English or French for a request, and giving the templates their words and figures in it."""

import re
from collections.abc import Callable, Iterable
from datetime import datetime
from decimal import Decimal
from pathlib import Path, PurePath
from typing import Any, cast
from unicodedata import normalize
from urllib.parse import urlencode

from flask import Flask, Response, g, request

from failfee.documents.language import BLANK, LANGUAGES, Language
from failfee.insight import page as report_page
from failfee.review.register.files.workbook import in_words
from failfee.web.workspace import workspace

WORDS = Path(__file__).parent / "words.toml"
REPORT_FOLDER = Path(report_page.__file__).parent

_COOKIE = "failfee-lang"
_YEAR_SECONDS = 365 * 86_400


class Wording(Language):
    """The page's phrases, laid over those of the documents."""

    def __init__(self, code: str) -> None:
        super().__init__(code, WORDS)
        self.report = Language(code, REPORT_FOLDER / "words.toml")

    def named(self, prefix: str, name: str) -> str:
        """Return our words for a code such as a status, or the code itself if we have none."""
        key = f"{prefix}_{re.sub(r'[^0-9A-Za-z]', '_', name)}"
        return self.say(key) if self.knows(key) else name


def wording() -> Wording:
    """Return the language that the address asks for, else the one last chosen, else the browser's."""
    if "wording" not in g:
        asked = (request.args.get("lang"), request.cookies.get(_COOKIE))
        preferred = (tag.lower()[:2] for tag in request.accept_languages.values())
        g.wording = Wording(next((code for code in (*asked, *preferred) if code in LANGUAGES), "en"))
    return cast(Wording, g.wording)


_FILTERS: dict[str, Callable[[Any], str]] = {
    "number": lambda value: wording().number(value),
    "amount": lambda cents: wording().amount(cents),
    "money": lambda dollars: wording().money(int(Decimal(dollars) * 100)),
    "rate": lambda rate_e7: wording().number(Decimal(rate_e7).scaleb(-7)),
    "percent": lambda pct: wording().percent(pct),
    "bps": lambda bps: wording().bps(bps),
    "month": lambda month: wording().month(month),
    "day": lambda day: wording().day(day),
    "moment": lambda at: wording().moment(datetime.fromisoformat(str(at))),
    "column": lambda name: wording().named("column", name),
    "in_words": lambda found: workspace().without_folders(in_words(found, wording().code)),
    "without_folders": lambda text: workspace().without_folders(text),
    "file_name": lambda path: PurePath(path).name,
}


def add_languages(app: Flask) -> None:
    """Give the templates `say`, `named` and the filters, and remember a language that is asked for."""
    app.jinja_env.filters.update({name: _or_blank(write) for name, write in _FILTERS.items()})
    app.jinja_env.globals.update(
        say=lambda key, /, **values: wording().say(key, **values),
        report_says=lambda key: wording().report.say(key),
        named=lambda prefix, name: wording().named(prefix, name),
        in_alphabetical_order=_in_alphabetical_order,
        in_other_language=_in_other_language,
    )
    app.context_processor(lambda: {"lang": wording().code})
    app.after_request(_remember_language)


def _or_blank(write: Callable[[Any], str]) -> Callable[[Any], str]:
    return lambda value: BLANK if value is None else write(value)


def _in_alphabetical_order(columns: Iterable[str]) -> list[str]:
    """Sort columns by our words for them. An accented letter sorts with its plain one."""
    return sorted(columns, key=lambda name: normalize("NFD", wording().named("column", name).casefold()))


def _in_other_language() -> str:
    """Return the query that shows this page in the other language."""
    asked = {name: value for name, value in request.args.items() if name != "token"}
    return "?" + urlencode(asked | {"lang": "fr" if wording().code == "en" else "en"})


def _remember_language(response: Response) -> Response:
    if request.args.get("lang") in LANGUAGES and response.status_code != 403:
        response.set_cookie(_COOKIE, wording().code, _YEAR_SECONDS, httponly=True, samesite="Strict")
    return response
