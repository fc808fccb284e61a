"""Turning what was read into the days to book: in order, without gaps, and never on a holiday."""

from dataclasses import dataclass
from datetime import date
from itertools import groupby

from failfee.domain.errors import InputRefused, Problem
from failfee.home.intake.resolve import Chooser
from failfee.home.intake.scan import Intake
from failfee.rules.calendar import YEARS, Calendar
from failfee.store.history import month_of
from failfee.store.records import Input
from failfee.store.store import Store


@dataclass(frozen=True)
class Plan:
    past_days: list[date]
    """The business days that are history already: booked, or before a booked day, or in a closed month."""
    past_inputs: list[Input]
    """New trades for those days, and new positions for any day."""
    new_days: list[Input]


def plan_days(store: Store, intake: Intake, calendar: Calendar) -> Plan:
    """Adds its problems to the intake's, and leaves out every day that they hold back."""
    history, refusals = store.history, intake.refusals
    inputs = []
    for (kind, day), offer in sorted(intake.offers.items()):
        current = history.input(kind, day)
        try:
            chooser = Chooser(store.archive, kind, day)
            chosen = chooser.choose(offer, history, intake.given_keys)
            intake.warnings += chooser.warnings
            if day.year not in YEARS or not calendar.is_business_day(day):
                if kind == "positions":
                    intake.warnings.append(f"{day} is not a business day, so its positions cover nothing")
                elif not current or chosen.sources != current.sources:
                    raise on_a_holiday(store, chosen)
        except InputRefused as refused:
            refusals.add(refused, day)
            continue
        if chosen != current:
            inputs.append(chosen)

    trades = {given.day: given for given in inputs if given.kind == "trades"}
    held = {day for day in (*history.revisions, *trades) if calendar.is_business_day(day)}
    days = list(calendar.business_days(min(held), max(held))) if held else []
    offered_days = {day for kind, day in intake.offers if kind == "trades"}
    for missing, gap in groupby(days, key=lambda day: day not in held and day not in offered_days):
        if missing and (skipped := list(gap))[0] < refusals.blocked_from:
            refusals.add(
                _skipped(store, skipped, trades.get(calendar.next_business_day(skipped[-1]))), skipped[0]
            )

    last, closed = max(history.revisions, default=date.min), history.closed_through or ""
    if refusals.blocked_from <= last:
        raise refusals.error()
    days = [day for day in days if day < refusals.blocked_from]
    new_days = {day: trades[day] for day in days if day > last and month_of(day) > closed}
    past_inputs = [
        given for given in trades.values() if given.day < refusals.blocked_from and given.day not in new_days
    ]
    # Sound positions are kept even for a day that is held back, in case only its extract is given again.
    past_inputs += (
        given
        for given in inputs
        if given.kind == "positions"
        and (
            given.day < refusals.blocked_from or all(s.key not in intake.refused_keys for s in given.sources)
        )
    )
    return Plan([day for day in days if day not in new_days], past_inputs, list(new_days.values()))


def on_a_holiday(store: Store, given: Input) -> InputRefused:
    message = (
        f"is not a business day ({given.day:%A}); correct the date or remove the extract."
        " If CDSX was open, add the date to `open` under [calendar] in the rules"
    )
    return InputRefused([_at_first_row(store, given, message)])


def _skipped(store: Store, days: list[date], following: Input | None) -> InputRefused:
    span = f"business day {days[0]} has" if len(days) == 1 else f"business days {days[0]} to {days[-1]} have"
    message = (
        f"{span} no extract, and days are booked without gaps. Supply it (a header alone books an empty day),"
        " or add the date to `closed` under [calendar] in the rules"
    )
    if following is None:
        return InputRefused([Problem(None, None, None, None, message, days[0])])
    return InputRefused([_at_first_row(store, following, f"cannot be booked yet: {message}")])


def _at_first_row(store: Store, given: Input, message: str) -> Problem:
    source = given.sources[0]
    line = next((rows["line"][0] for _, rows in store.archive.read(given.day, [source], ["line"])), None)
    return Problem(source.name, line, "business_date", str(given.day), message, given.day)
