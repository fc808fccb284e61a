"""Which business days the fees at hand cover, so that a part of a month is never taken for the month."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from failfee.review.fees.rows import Period, counted, first_few
from failfee.rules.calendar import Calendar

_MOST_DAYS_NAMED = 46


@dataclass(frozen=True)
class Coverage:
    wanted: Period | None
    """The month or months in question, or a day. It is None if the files do not say."""
    held: frozenset[date]
    """Every day for which there is a file, or that is booked."""
    calendar: Calendar

    @cached_property
    def missing(self) -> list[date]:
        return self.lacking([self.wanted] if self.wanted else [])

    @property
    def period(self) -> Period | None:
        """The days that a title may claim: those wanted or, if some are missing, the span of those held."""
        if not (self.wanted and self.missing):
            return self.wanted
        days = [day for day in self.held if self.wanted.holds(day)]
        return Period(min(days), max(days)) if days else self.wanted

    @property
    def month(self) -> Period | None:
        """The one month or day that is wanted, whether or not it is whole."""
        if self.wanted and Period.month_of(self.wanted.first).holds(self.wanted.last):
            return self.wanted
        return None

    @property
    def title(self) -> str | None:
        """`2026-11` for a whole month, and otherwise its first and last day."""
        if self.period and self.missing and not self.period.day:
            return f"{self.period.first} to {self.period.last}"
        return str(self.period) if self.period else None

    @property
    def stamp(self) -> str | None:
        """The period in a file's name: `202611`, or `20261124-20261126` for a part of a month."""
        if not (self.month and self.period):
            return None
        if self.missing:
            return f"{self.period.first:%Y%m%d}-{self.period.last:%Y%m%d}"
        return f"{self.month.first:%Y%m}"

    def lacking(self, spans: Iterable[tuple[date, date]]) -> list[date]:
        """Return the business days of these spans that are not held."""
        return sorted({day for span in spans for day in self.calendar.business_days(*span)} - self.held)


def named_days(days: Collection[date]) -> str:
    return f"{counted(len(days), 'business day')}: {first_few(days, _MOST_DAYS_NAMED)}"
