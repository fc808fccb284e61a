"""Business days of the Canadian bond market: weekdays, less federal holidays and TSX closures."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

from failfee.domain.errors import InputRefused
from failfee.rules import packaged

ONE_DAY = timedelta(days=1)
YEARS = range(2002, 2101)
"""The years for which the `holidays` library knows both calendars."""


@dataclass(frozen=True)
class Calendar:
    """The market's calendar, with the dates that the rules file opens or closes."""

    open: frozenset[date] = frozenset()
    closed: frozenset[date] = frozenset()
    release: packaged.Packaged | None = None
    """The packaged data of an earlier release, to use in place of this one's."""

    def is_business_day(self, day: date) -> bool:
        if day in self.open:
            return True
        return day not in closures(day.year, self.release) and day.weekday() < 5 and day not in self.closed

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
        """Yield every business day from `first` to `last`, both included."""
        days = map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1))
        return filter(self.is_business_day, days)

    def days_charged(self, day: date) -> int:
        # Weekends and holidays accrue because the framework counts calendar days (§3.1).
        return (self.next_business_day(day) - day).days


def closures(year: int, release: packaged.Packaged | None = None) -> frozenset[date]:
    """Return the weekdays of a year on which the market is shut."""
    return (release or packaged.current()).closures.get(year) or closures_by_library(year)


@cache
def closures_by_library(year: int) -> frozenset[date]:
    """Join the federal holidays and the TSX's closures.

    Neither is enough alone: the TSX trades on Remembrance Day, and Family Day is not federal.
    """
    if year not in YEARS:
        raise InputRefused(
            f"the calendar covers {YEARS[0]} to {YEARS[-1]}, not the year {year}; check the date"
        )
    import holidays

    federal = holidays.country_holidays("CA", years=year, categories=("government",))
    exchange = holidays.financial_holidays("XTSE", years=year)
    return frozenset(day for day in (*federal, *exchange) if day.weekday() < 5)
