"""What a document holds. A layout makes one, and the PDF and the workbook show the same content."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from enum import Enum

from failfee.documents.language import Language
from failfee.domain.clock import TORONTO
from failfee.rules.calendar import ONE_DAY, Calendar
from failfee.rules.file import Rules

Cell = str | int | Decimal | date | None
"""A value is shown by its type. A Decimal keeps its number of decimals, and text is never interpreted."""

_AUTHORITIES = re.compile(r"(?i)\bCDSX?\b|canadian depository|bank of canada|banque du canada")


class Trial(Enum):
    """How much of a document falls in the first trial stage, in which no money moves (§5.1)."""

    NONE = "none"
    PART = "part"
    WHOLE = "whole"

    @classmethod
    def of(cls, exchanged: Iterable[bool]) -> "Trial":
        """Judge by whether each fee, or each day, is one for which money is exchanged."""
        found = set(exchanged)
        if False not in found:
            return cls.NONE
        return cls.PART if True in found else cls.WHOLE


def trial_in(rules: Rules, days: Iterable[date]) -> Trial:
    """Say how many of these days the rules place in the first trial stage."""
    return Trial.of(rules.on(day).exchanged for day in set(days))


def spans_of(days: Iterable[date], calendar: Calendar) -> list[tuple[date, date]]:
    """Join business days that follow one another, and return the first and last day of each run."""
    spans: list[tuple[date, date]] = []
    for day in sorted(set(days)):
        if spans and calendar.next_business_day(spans[-1][1]) == day:
            spans[-1] = (spans[-1][0], day)
        else:
            spans.append((day, day))
    return spans


def today() -> date:
    return datetime.now(TORONTO).date()


@dataclass(frozen=True)
class Party:
    """A sender or a recipient. `code` is its ledger or its CUID."""

    name: str | None = None
    code: str | None = None

    @classmethod
    def sender(cls, rules: Rules, listed_name: str | None, ledger: str | None) -> "Party":
        """Name a ledger's owner. Only the user's own setting can name the depository or the Bank."""
        listed = None if _AUTHORITIES.search(listed_name or "") else listed_name
        return cls(rules.own_name or listed, ledger)

    def in_full(self, unnamed: str) -> str:
        if self.name and self.code and self.name != self.code:
            return f"{self.name} ({self.code})"
        return self.in_short(unnamed)

    def in_short(self, unnamed: str) -> str:
        return self.name or self.code or unnamed


@dataclass(frozen=True)
class Heading:
    """Who writes to whom, and about which days."""

    sender: Party
    recipient: Party
    first: date | None
    last: date | None
    trial: Trial
    missing: Sequence[tuple[date, date]] = ()
    """The runs of business days whose fees should be there and are not."""
    issued: date = field(default_factory=today)

    def period(self, language: Language) -> str:
        """Write the period. Only a month that is whole is called by its name."""
        if not (self.first and self.last):
            return language.say("unknown_period")
        month = self.first.isoformat()[:7]
        whole = self.first.day == 1 == (self.last + ONE_DAY).day and self.last.isoformat()[:7] == month
        if whole and not self.missing:
            return language.month(month)
        return language.days(self.first, self.last)

    def alerts(self, language: Language) -> list[str]:
        """Return what the reader must know before the figures."""
        alerts = []
        if self.trial is not Trial.NONE:
            alerts.append(language.say(f"trial_{self.trial.value}"))
        if self.missing:
            days = ", ".join(language.days(*run) for run in self.missing)
            alerts.append(language.say("incomplete", days=days))
        return alerts


@dataclass(frozen=True)
class Total:
    """A headline figure in one currency."""

    label: str
    currency: str
    cents: int


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    totals: Sequence[Sequence[Cell]] = ()
    lead: str | None = None
    sheet: str | None = None
    """A table that can be long gets a sheet of this name in a workbook. The others share the first."""

    def is_numeric(self, column: int) -> bool:
        return any(isinstance(row[column], int | Decimal) for row in (*self.totals, *self.rows))


@dataclass(frozen=True)
class Document:
    language: Language
    title: str
    sender: str
    recipient: str
    period: str
    issued: date
    reference: str | None = None
    alerts: Sequence[str] = ()
    opening: Sequence[str] = ()
    totals: Sequence[Total] = ()
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()
    is_letter: bool = False

    @property
    def closing(self) -> list[str]:
        """Return the lines that end a letter: a courtesy, and the sender's name."""
        return [self.language.say("closing"), self.sender] if self.is_letter else []

    @property
    def particulars(self) -> list[tuple[str, str]]:
        """Return the labelled lines under the title."""
        say = self.language.say
        lines = [(say("from"), self.sender), (say("to"), self.recipient), (say("period"), self.period)]
        lines.append((say("issued"), self.language.day(self.issued)))
        if self.reference:
            lines.append((say("reference"), self.reference))
        return lines
