"""What one cell cannot tell by itself: the order of a date's parts, and which mark is the decimal one.

The whole file settles these, so the answer does not depend on the order of its rows. It is only searched
when a cell asks, which no cell of a clean file does.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import date
from functools import cached_property

import polars as pl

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
    """Each order in which `05/06/2021` or `05/06/21` is a date, and that date."""
    first, second, last = re.split("[-/.]", text)
    parts = {"DMY": (last, second, first), "MDY": (last, first, second)}
    if len(first) == len(last) == 2:
        parts["YMD"] = (first, second, last)
    found = {}
    for order, (year, month, day) in parts.items():
        with suppress(ValueError):
            found[order] = date(full_year(year), int(month), int(day))
    return found


def _has_century(text: str) -> bool:
    return text[-4:].isdigit()


class Conventions:
    """One file's conventions, from the settings or else from the file."""

    def __init__(self, settings: ReadSettings, survey: Survey = lambda _: ()) -> None:
        self.settings = settings
        self._survey = survey
        self.used: dict[str, str] = {}
        """The `date_order` and `decimal_mark` that some cell needed."""

    def date(self, text: str) -> date:
        """The date that `05/06/2021` is in this file."""
        possible = readings(text)
        if not possible:
            raise Unreadable("no such date; write it as 2021-05-25")
        if order := self.settings.date_order:
            if order not in possible:
                raise Unreadable(f'not a date with date_order = "{order}"; correct it, or that setting')
            orders = [order]
        else:
            orders = [order for order in possible if order not in self._ruled_out[_has_century(text)]]
        if not orders:
            against = self._ruled_out[_has_century(text)]
            examples = " and ".join(sorted({against[order] for order in ("DMY", "MDY") if order in against}))
            raise Unreadable(f"this file mixes date orders, as in {examples}; write dates as 2021-05-25")
        if len(dates := sorted({possible[order] for order in orders})) > 1:
            raise Unreadable(f"ambiguous date: could be {' or '.join(map(str, dates))}; {_SET_ORDER}")
        if len(orders) == 1:
            self.used["date_order"] = orders[0]
        return dates[0]

    @cached_property
    def _ruled_out(self) -> dict[bool, dict[str, str]]:
        """Each order that some date of the file does not fit, with that date.

        Dates with and without a century are kept apart: `25/05/2021` says nothing about `21-05-03`.
        """
        ruled_out: dict[bool, dict[str, str]] = {True: {}, False: {}}
        for text in self._dates():
            if possible := readings(text):
                for order in set(DATE_ORDERS) - set(possible):
                    ruled_out[_has_century(text)].setdefault(order, text)
        return ruled_out

    def _dates(self) -> Iterator[str]:
        for cells in self._survey("dates"):
            yield from cells.str.extract(rf"^\s*({NUMERIC_DATE})(?:[^0-9]|$)").drop_nulls().unique().sort()

    def decimal_mark(self, otherwise: str | None = None) -> str:
        """The mark to read `1,234` or `1.234` by. `otherwise` serves if nothing in the file shows one."""
        shown, mark = self._marks, self.settings.decimal_mark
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

    @cached_property
    def _marks(self) -> set[str]:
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
