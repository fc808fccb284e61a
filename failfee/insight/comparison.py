"""A replay beside what was booked: days, fees and each ledger's net."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby

import polars as pl

from failfee.domain.figures import Figures
from failfee.domain.log import Warnings
from failfee.domain.money import dollars
from failfee.home.results import DaySummary, day_summary
from failfee.price.fails import IS_BILLED
from failfee.publish.netting import gross, sides
from failfee.rules.file import Rules


@dataclass(frozen=True)
class Compared:
    """A count of days, or an amount, both ways."""

    actual: int | Decimal
    whatif: int | Decimal
    difference: int | Decimal


@dataclass(frozen=True)
class LedgerNet:
    """What a ledger receives less what it pays."""

    ledger: str
    name: str | None
    currency: str
    actual: Decimal
    whatif: Decimal
    difference: Decimal


@dataclass(frozen=True)
class ReplayedDay:
    """`whatif` is None on a day that the other calendar closes, and `actual` on one that it opens."""

    business_date: date
    actual: DaySummary | None
    whatif: DaySummary | None


@dataclass(frozen=True)
class Parameter:
    """A parameter that differs, from the first replayed day on which it does so."""

    name: str
    since: date
    actual: str
    whatif: str


@dataclass(frozen=True)
class Spell:
    """Business days in a row at the `warning` or `activation` level, or with the `dynamic` component."""

    state: str
    side: str
    """`actual` or `whatif`."""
    first_day: date
    last_day: date
    days: int


@dataclass(frozen=True)
class WhatIf:
    """Every difference is the what-if less the actual."""

    first_day: date
    last_day: date
    parameters: list[Parameter]
    warning_days: Compared
    """The days on which the average was at the warning level, and below activation."""
    activation_days: Compared
    dynamic_days: Compared
    """The days on which the dynamic component was active."""
    spells: list[Spell]
    fees: dict[str, Compared]
    nets: list[LedgerNet]
    days: list[ReplayedDay]
    warnings: list[str]


class Tally:
    """One side of the comparison. A day's fails are summed and let go, so years fit in memory."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.days: dict[date, DaySummary] = {}
        self.fees_cents: Counter[str] = Counter()
        self.nets_cents: Counter[tuple[str, str]] = Counter()

    def add(self, day: date, figures: Figures, fails: pl.DataFrame) -> None:
        self.days[day] = day_summary(day, figures, self.rules.on(day))
        self.fees_cents.update(figures.fees_cents)
        nets = gross(sides(fails.filter(IS_BILLED), "fee_cents"), "ledger", "currency")
        for ledger, currency, cents in nets.select("ledger", "currency", "net_cents").iter_rows():
            self.nets_cents[ledger, currency] += cents

    def parameters(self, day: date) -> dict[str, object]:
        return {**asdict(self.rules.on(day)), "target_pct": self.days[day].target_pct}


def compare(were: Tally, would_be: Tally, names: Mapping[str, str]) -> WhatIf:
    def days_when(key: str, value: object) -> Compared:
        then, now = (sum(getattr(d, key) == value for d in t.days.values()) for t in (were, would_be))
        return Compared(then, now, now - then)

    def both(then: int, now: int) -> tuple[Decimal, Decimal, Decimal]:
        return dollars(then), dollars(now), dollars(now - then)

    days = sorted({*were.days, *would_be.days})
    warnings = Warnings()
    warnings.extend(
        f"these rules close {day}: its trades are left out, and the business day before is charged for it"
        for day in days
        if day not in would_be.days
    )
    if own := [summary for summary in would_be.days.values() if summary.one_firm]:
        warnings.add(
            f"on {len(own)} of these days the fail rate is that of {own[0].one_firm}'s own trades,"
            " and no market rate; give the published fail rates before you rely on a level or a dynamic fee"
        )
    return WhatIf(
        first_day=days[0],
        last_day=days[-1],
        parameters=_parameters(were, would_be),
        warning_days=days_when("level", "warning"),
        activation_days=days_when("level", "activation"),
        dynamic_days=days_when("dynamic", True),
        spells=list(_spells({"actual": were, "whatif": would_be})),
        fees={
            currency: Compared(*both(were.fees_cents[currency], would_be.fees_cents[currency]))
            for currency in sorted({*were.fees_cents, *would_be.fees_cents})
        },
        nets=[
            LedgerNet(
                key[0],
                names.get(key[0]) or None,
                key[1],
                *both(were.nets_cents[key], would_be.nets_cents[key]),
            )
            for key in sorted({*were.nets_cents, *would_be.nets_cents})
        ],
        days=[ReplayedDay(day, were.days.get(day), would_be.days.get(day)) for day in days],
        warnings=warnings.as_list(),
    )


def _parameters(were: Tally, would_be: Tally) -> list[Parameter]:
    def text(value: object) -> str:
        return " ".join(value) if isinstance(value, tuple) else str(value)

    found: list[Parameter] = []
    previous: dict[str, tuple[str, str]] = {}
    for day in sorted(were.days.keys() & would_be.days.keys()):
        then, now = were.parameters(day), would_be.parameters(day)
        pairs = {name: (text(then[name]), text(now[name])) for name in then if then[name] != now[name]}
        found += (Parameter(name, day, *pair) for name, pair in pairs.items() if previous.get(name) != pair)
        previous = pairs
    return found


def _spells(tallies: Mapping[str, Tally]) -> Iterator[Spell]:
    for state in ("warning", "activation", "dynamic"):
        for side, tally in tallies.items():
            held = {
                day: s.dynamic if state == "dynamic" else s.level == state for day, s in tally.days.items()
            }
            for days in (list(run) for holds, run in groupby(held, key=held.get) if holds):
                yield Spell(state, side, days[0], days[-1], len(days))
