"""What one cell cannot tell by itself: the order of a date's parts, the decimal mark, the time zone.

The settings or the whole file decide these, so the answer does not depend on the order of the rows. The file
is only searched when a cell asks, which no cell of a clean file does.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from copy import copy
from datetime import date, tzinfo
from functools import cached_property
from zoneinfo import ZoneInfo

import polars as pl

from failfee.domain.clock import TORONTO
from failfee.domain.settings import DATE_ORDERS, ReadSettings
from failfee.read.problems import Unreadable

NUMERIC_DATE = r"[0-9]{1,2}[-/.][0-9]{1,2}[-/.](?:[0-9]{4}|[0-9]{2})"
_SET_ORDER = (
    'set date_order = "DMY", "MDY" or "YMD" under [input] in the rules file, or write dates as 2021-05-25'
)
_SET_MARK = 'set decimal_mark = "." or "," under [input] in the rules file'

Survey = Callable[[str], Iterable[pl.Series]]
"""Gives all the file's cells that hold `dates`, or `numbers`."""


def full_year(digits: str) -> int:
    return int(digits) if len(digits) > 2 else int(digits) + (2000 if int(digits) < 80 else 1900)


def readings(text: str) -> dict[str, date]:
    """Return each order in which `05/06/2021` or `05/06/21` is a date, and that date."""
    first, second, last = re.split("[-/.]", text)
    parts = {"DMY": (last, second, first), "MDY": (last, first, second)}
    if len(first) == len(last) == 2:
        parts["YMD"] = (first, second, last)
    found = {}
    for order, (year, month, day) in parts.items():
        with suppress(ValueError):
            found[order] = date(full_year(year), int(month), int(day))
    return found


def six_digit_dates(text: str) -> list[date]:
    """Return the dates that `150521` or `15.05.21` could be, if it is not a time."""
    match = re.fullmatch(r"([0-9]{2})(\.?)([0-9]{2})\2([0-9]{2})(?:[.,]0+)?", text)
    return list(readings(".".join(match.group(1, 3, 4))).values()) if match else []


def _has_century(text: str) -> bool:
    return text[-4:].isdigit()


class Evidence:
    """What a table's own cells show about how it is written."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey

    def _among_dates(self, pattern: str) -> Iterator[str]:
        for cells in self._survey("dates"):
            yield from cells.str.extract(rf'^[\s="]*({pattern})(?:[^0-9]|$)').drop_nulls().unique().sort()

    @cached_property
    def ruled_out(self) -> dict[bool, dict[str, str]]:
        """Each order that some date of the file does not fit, with that date.

        Dates with and without a century are kept apart: `25/05/2021` says nothing about `21-05-03`.
        """
        ruled_out: dict[bool, dict[str, str]] = {True: {}, False: {}}
        for text in self._among_dates(NUMERIC_DATE):
            if possible := readings(text):
                for order in set(DATE_ORDERS) - set(possible):
                    ruled_out[_has_century(text)].setdefault(order, text)
        return ruled_out

    @cached_property
    def has_six_digit_times(self) -> bool:
        """Whether some cell such as `153000` or `15.30.00` can only be a time."""
        return not all(map(six_digit_dates, self._among_dates(r"[0-2][0-9](?:\.?[0-5][0-9]){2}")))

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that the file's unambiguous numbers show."""
        signs = {
            mark: (
                rf"^[^.,]*[0-9][{mark}](?:[0-9]{{1,2}}|[0-9]{{4,}})[^0-9.,]*$"
                rf"|(?:^[^0-9]*0|[0-9]{{4}}|[0-9][\s{other}][0-9]{{3}})[{mark}][0-9]+[^0-9.,]*$"
                rf"|[0-9][{other}][0-9]{{3}}[{other}][0-9]{{3}}"
            )
            for mark, other in (".,", ",.")
        }
        return {
            mark
            for cells in self._survey("numbers")
            for mark, sign in signs.items()
            if cells.str.contains(sign).any()
        }


class Conventions:
    """How one table is written, from the settings or else from the table itself."""

    column = ""
    header_zone: tzinfo | None = None
    day: date | None = date(2000, 1, 3)
    """The row's date, for a timestamp that may be only a time. Apart from a row, any date will do."""

    def __init__(self, settings: ReadSettings, survey: Survey = lambda _: ()) -> None:
        self.settings = settings
        self.evidence = Evidence(survey)
        self.used: dict[str, str] = {}
        """Each of `date_order`, `decimal_mark`, `time_zone` and `implied_decimals` that some cell needed."""
        self.currencies: set[str] = set()
        """The currencies that were found beside amounts."""

    def of_column(self, name: str, header_zone: tzinfo | None, day: date | None) -> "Conventions":
        """Return the same conventions for one column, in the rows of one date."""
        narrowed = copy(self)
        narrowed.column, narrowed.header_zone, narrowed.day = name, header_zone, day
        return narrowed

    def time_zone(self) -> tzinfo:
        """Return the zone of a time that states none: the header's, else the setting's, else Toronto's."""
        if zone := self.header_zone or (self.settings.time_zone and ZoneInfo(self.settings.time_zone)):
            self.used["time_zone"] = str(zone)
        return zone or TORONTO

    def implied_decimals(self, *, is_amount: bool) -> int | None:
        """Return the decimals that the settings give this column's numbers when they have no mark."""
        setting = self.settings.implied_decimals
        if isinstance(setting, Mapping):
            return setting.get(self.column)
        return setting if is_amount and self.column else None

    def numeric_date(self, text: str) -> date:
        """Return the date that `05/06/2021` is in this file."""
        possible = readings(text)
        if not possible:
            raise Unreadable("no such date; write it as 2021-05-25")
        if order := self.settings.date_order:
            if order not in possible:
                raise Unreadable(f'not a date with date_order = "{order}"; correct it, or that setting')
            orders = [order]
        else:
            against = self.evidence.ruled_out[_has_century(text)]
            if not (orders := [order for order in possible if order not in against]):
                examples = " and ".join(sorted({against[way] for way in ("DMY", "MDY") if way in against}))
                raise Unreadable(f"this file mixes date orders, as in {examples}; write dates as 2021-05-25")
        if len(dates := sorted({possible[order] for order in orders})) > 1:
            raise Unreadable(f"ambiguous date: could be {' or '.join(map(str, dates))}; {_SET_ORDER}")
        if len(orders) == 1:
            self.used["date_order"] = orders[0]
        return dates[0]

    def decimal_mark(self, otherwise: str | None = None) -> str:
        """Return the mark to read `1,234` or `1.234` by. `otherwise` serves if the file shows none."""
        shown, mark = self.evidence.marks, self.settings.decimal_mark
        if mark and shown and mark not in shown:
            raise Unreadable(
                f'ambiguous amount: decimal_mark is "{mark}", but other numbers in this file use'
                f' "{min(shown)}"; correct that setting, or the file'
            )
        mark = mark or (min(shown) if len(shown) == 1 else None if shown else otherwise)
        if not mark:
            raise Unreadable(
                f"ambiguous amount: the mark could set off thousands or a third decimal; {_SET_MARK}"
            )
        self.used["decimal_mark"] = mark
        return mark
