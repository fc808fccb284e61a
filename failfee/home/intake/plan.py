"""Turns the decisions into the days to book: in order, without gaps, and never on a holiday."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from failfee.domain.errors import InputRefused, Problem
from failfee.home.intake.deciding.offers import Resolved
from failfee.home.intake.deciding.slices import check_unique
from failfee.home.intake.refusals import Refusals
from failfee.home.intake.scanning.scan import Intake
from failfee.rules.calendar import YEARS, Calendar
from failfee.store.history import month_of
from failfee.store.records import Input
from failfee.store.store import Store


@dataclass(frozen=True)
class Plan:
    past_days: list[date]
    """The business days that are booked, or come before a booked day, or lie in a closed month."""
    past_inputs: list[Input]
    """New trades for those days, and new positions for any day."""
    new_days: list[Input]


def plan_days(
    store: Store, intake: Intake, resolved: Sequence[Resolved], calendar: Calendar, *, gaps: bool = False
) -> Plan:
    """Add any problems to the intake's, and leave out every day that they hold back.

    With `gaps`, days may be missing after the last booked one.
    """
    history, refusals = store.history, intake.refusals
    inputs = [each.after for each in resolved if _is_sound(store, each, calendar, refusals)]
    trades = {given.day: given for given in inputs if given.kind == "trades"}
    stored = {day for day in history.revisions if calendar.is_business_day(day)}
    held = stored | {day for day in trades if calendar.is_business_day(day)}
    days = list(calendar.business_days(min(held), max(held))) if held else []
    last, closed = max(stored, default=date.min), history.closed_through or ""
    present = held | {each.after.day for each in resolved if each.after.kind == "trades"}
    for missing, gap in groupby(days, key=lambda day: day not in present and not (gaps and day > last)):
        if missing and (skipped := list(gap))[0] < refusals.blocked_from:
            following = trades.get(calendar.next_business_day(skipped[-1]))
            refusals.add(_skipped(store, skipped, following), skipped[0])

    if refusals.blocked_from <= last:
        raise refusals.error()
    days = [day for day in days if day < refusals.blocked_from and day in held]
    new_days = {day: trades[day] for day in days if day > last and month_of(day) > closed}
    refused_keys = {file.seen.key for file in intake.new if file.refused}

    def is_taken_now(given: Input) -> bool:
        if given.kind == "trades":
            return given.day < refusals.blocked_from and given.day not in new_days
        # Sound positions are kept even for a day that is held back, in case only its extract is given again.
        return given.day < refusals.blocked_from or refused_keys.isdisjoint(s.key for s in given.sources)

    past_inputs = [given for given in inputs if is_taken_now(given) and _is_news(store, given)]
    return Plan([day for day in days if day not in new_days], past_inputs, list(new_days.values()))


def is_business_day(calendar: Calendar, day: date) -> bool:
    return day.year in YEARS and calendar.is_business_day(day)


def at_first_row(store: Store, given: Input, message: str) -> InputRefused:
    """Refuse a day, pointing at the date in its first row."""
    source = given.sources[0]
    line = next((rows["line"][0] for _, rows in store.archive.read(given.day, [source], ["line"])), None)
    return InputRefused([Problem(source.name, line, "business_date", str(given.day), message, given.day)])


def _is_news(store: Store, given: Input) -> bool:
    before = store.history.input(given.kind, given.day)
    return not before or given != before._replace(ignored=())


def _is_sound(store: Store, resolved: Resolved, calendar: Calendar, refusals: Refusals) -> bool:
    given = resolved.after
    if resolved.is_unchanged:
        return True
    try:
        check_unique(store.archive, given.kind, given.day, given.sources)
        if given.kind == "trades" and not is_business_day(calendar, given.day):
            message = (
                f"is not a business day ({given.day:%A}); correct the date or remove the extract."
                " If CDSX was open, add the date to `open` under [calendar] in the rules"
            )
            raise at_first_row(store, given, message)
    except InputRefused as refused:
        refusals.add(refused, given.day)
        return False
    return True


def _skipped(store: Store, days: list[date], following: Input | None) -> InputRefused:
    span = f"business day {days[0]} has" if len(days) == 1 else f"business days {days[0]} to {days[-1]} have"
    message = (
        f"{span} no extract, and days are booked without gaps. Supply it (a header alone books an empty day),"
        " or add the date to `closed` under [calendar] in the rules"
    )
    if days[0] in store.history.withdrawals:
        message += f". {days[0]} was withdrawn: to book its old extract again, name that file"
    if following is None:
        return InputRefused([Problem.about(None, message, business_date=days[0])])
    return at_first_row(store, following, f"cannot be booked yet: {message}")
