"""Business days of the Canadian bond market: weekdays, less federal holidays and TSX closures."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from pathlib import Path

from failfee.domain.errors import InputRefused

ONE_DAY = timedelta(days=1)
YEARS = range(2002, 2101)
"""The years for which the `holidays` library knows both calendars."""


@dataclass(frozen=True)
class Calendar:
    """The market's calendar, with the dates that the rules file opens or closes."""

    open: frozenset[date] = frozenset()
    closed: frozenset[date] = frozenset()

    def is_business_day(self, day: date) -> bool:
        if day in self.open:
            return True
        return day not in closures(day.year) and day.weekday() < 5 and day not in self.closed

    def next_business_day(self, day: date) -> date:
        day += ONE_DAY
        while not self.is_business_day(day):
            day += ONE_DAY
        return day

    def previous_business_day(self, day: date) -> date:
        day -= ONE_DAY
        while not self.is_business_day(day):
            day -= ONE_DAY
        return day

    def business_days(self, first: date, last: date) -> Iterator[date]:
        """Every business day from `first` to `last`, both included."""
        days = map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1))
        return filter(self.is_business_day, days)

    def days_charged(self, day: date) -> int:
        # Weekends and holidays accrue because the framework counts calendar days (§3.1).
        return (self.next_business_day(day) - day).days


@cache
def closures(year: int) -> frozenset[date]:
    """The weekdays of a year on which the market is shut."""
    return _packaged().get(year) or closures_by_library(year)


def closures_by_library(year: int) -> frozenset[date]:
    """Neither calendar is enough alone: the TSX trades on Remembrance Day, and Family Day is not federal."""
    if year not in YEARS:
        raise InputRefused(
            f"the calendar covers {YEARS[0]} to {YEARS[-1]}, not the year {year}; check the date"
        )
    import holidays

    federal = holidays.country_holidays("CA", years=year, categories=("government",))
    exchange = holidays.financial_holidays("XTSE", years=year)
    return frozenset(day for day in (*federal, *exchange) if day.weekday() < 5)


@cache
def _packaged() -> dict[int, frozenset[date]]:
    # The library's answer for 2009 to 2040, kept so that upgrading it cannot move a booked fee.
    years: dict[int, set[date]] = {}
    for day in map(date.fromisoformat, (Path(__file__).parent / "data/closures.csv").read_text().split()[1:]):
        years.setdefault(day.year, set()).add(day)
    return {year: frozenset(days) for year, days in years.items()}
