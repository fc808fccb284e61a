"""Dates, in English and French."""

import re
from datetime import date, timedelta
from pathlib import PurePath

import polars as pl

from failfee.read.problems import Unreadable
from failfee.read.values.ambiguity import NUMERIC_DATE, Conventions, full_year
from failfee.read.values.cell_type import CellType
from failfee.read.values.spelling import unaccented

EXCEL_EPOCH = date(1899, 12, 30)
EXCEL_DAYS = range(36_526, 73_051)
"""2000 to 2099. A smaller number is more likely a mainframe's year and day, such as 21145."""
YEARS = range(1900, 2200)

_MONTH_NAMES = (
    "january janvier jan janv",
    "february fevrier feb fev fevr",
    "march mars mar",
    "april avril apr avr",
    "may mai",
    "june juin jun",
    "july juillet jul juil juill",
    "august aout aug aou",
    "september septembre sep sept",
    "october octobre oct",
    "november novembre nov",
    "december decembre dec",
)
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

_WEEKDAY = r"(?:le )?(?:(?:mon|tue|wed|thu|fri|sat|sun|lun|mardi|mer|jeu|ven|sam|dim)[a-z]*\.?,? +)?"
_DAY = r"(?P<day>[0-9]{1,2})(?:er|st|nd|rd|th)?"
_MONTH = r"(?P<month>[a-z]{3,9})\.?"
_SHAPES = [
    re.compile(shape)
    for shape in (
        r"(?P<year>[0-9]{4})[-/. ](?P<month>[0-9]{1,2})[-/. ](?P<day>[0-9]{1,2})(?![0-9])",
        r"(?P<year>[0-9]{4})(?P<month>[0-9]{2})(?P<day>[0-9]{2})(?:[.,]0+$)?",
        rf"(?P<year>[0-9]{{4}})[-/ ]{_MONTH}[-/ ]{_DAY}(?![0-9])",
        rf"{_WEEKDAY}{_DAY}[-/ ]*{_MONTH}[-/, ]*(?P<year>[0-9]{{4}}|[0-9]{{2}})(?![0-9])",
        rf"{_WEEKDAY}{_MONTH}[-/ ]*{_DAY}[-/, ]+(?P<year>[0-9]{{4}})(?![0-9])",
    )
]
_NUMERIC = re.compile(rf"{NUMERIC_DATE}(?![0-9])")
_MIDNIGHT = re.compile(
    r"(?:(?:[t ]+|[-:])(?:0?0[:.]00(?:[:.]00(?:[.,]0+)?)?|12[:.]00(?:[:.]00(?:[:.]0+)?)? ?am)"
    r" ?(?:z|utc|gmt|e[sd]?t|h[na]?e|[a-z]+/[a-z_]+|[+-][0-9:]{2,5})?)?"
)


def split_date(text: str, conventions: Conventions) -> tuple[date, str] | None:
    """Return the date that the text starts with, and the rest in lower case."""
    text = text.lower() if text.isascii() else unaccented(text)
    for shape in _SHAPES:
        if match := shape.match(text):
            year, month, day = match["year"], match["month"], match["day"]
            if len(year) == 2 and conventions.settings.date_order == "YMD":
                year, day = day, year
            try:
                found = date(full_year(year), MONTHS.get(month) or int(month), int(day))
            except ValueError:
                raise Unreadable("no such date; write it as 2021-05-25") from None
            return found, text[match.end() :]
    if match := _NUMERIC.match(text):
        return conventions.numeric_date(match[0]), text[match.end() :]
    return None


class Date(CellType):
    """A date: `2021-05-25`, `20210525`, `25-May-2021`, `25 mai 2021`, Excel's 44341, or `25/05/2021`."""

    holds = "dates"

    @property
    def dtype(self) -> pl.DataType:
        return pl.Date()

    def read(self, text: str, conventions: Conventions) -> date:
        if re.fullmatch(r"[0-9]{5}(?:[.,]0+)?", text) and int(text[:5]) in EXCEL_DAYS:
            return EXCEL_EPOCH + timedelta(int(text[:5]))
        day, rest = split_date(text, conventions) or (None, "")
        if day is None or not _MIDNIGHT.fullmatch(rest):
            fault = "has a time of day, where only a date belongs" if ":" in rest else "not a date"
            raise Unreadable(f"{fault}; write it as 2021-05-25")
        if day.year not in YEARS:
            raise Unreadable(f"not a date between {YEARS[0]} and {YEARS[-1]}; write it as 2021-05-25")
        return day


def dates_in(text: str) -> set[date]:
    """Return the dates in a title or a name that can be read only one way."""
    text = unaccented(text)
    shapes = (
        r"(?<![0-9])(?P<year>20[0-9]{2})([-_. /]?)(?P<month>[01][0-9])\2(?P<day>[0-3][0-9])"
        r"(?=(?:[0-2][0-9][0-5][0-9](?:[0-5][0-9])?)?(?![0-9]))",
        rf"(?<![0-9]){_DAY}[-_ ]?{_MONTH}[-_ ]?(?P<year>20[0-9]{{2}})(?![0-9])",
        rf"(?<![a-z]){_MONTH}[-_ ]{_DAY},?[-_ ](?P<year>20[0-9]{{2}})(?![0-9])",
    )
    found = set()
    for match in (match for shape in shapes for match in re.finditer(shape, text)):
        try:
            found.add(
                date(int(match["year"]), MONTHS.get(match["month"]) or int(match["month"]), int(match["day"]))
            )
        except ValueError:
            continue
    return found


def date_in_name(name: str | PurePath) -> date | None:
    """Return the date in a file's name, as in `trades_20210525.csv`. None if it has none, or several."""
    found = dates_in(PurePath(name).name)
    return found.pop() if len(found) == 1 else None
