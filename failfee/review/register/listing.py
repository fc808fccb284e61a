"""A break of the register as the API gives it, with its age."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import date, datetime
from functools import cache
from typing import Any

from failfee.domain.clock import TORONTO
from failfee.domain.money import dollars
from failfee.review.breaks.model import Break
from failfee.review.register.model import Change, KnownBreak
from failfee.rules.calendar import ONE_DAY, Calendar


@dataclass(frozen=True, kw_only=True)
class RegisteredBreak(Break):
    """A break as the latest run that found it described it, and where it stands."""

    id: str
    status: str
    age_days: int
    """Business days from `since` to today or, once it is resolved, to the day on which it was."""
    owner: str | None
    notes: list[str]
    month: str
    since: date
    """The last day covered by the file that first showed it."""
    carried_to: str | None
    """The month that a sign-off last carried it into."""
    history: list[Change]


def described(chosen: Iterable[KnownBreak], calendar: Calendar) -> list[RegisteredBreak]:
    """Return breaks as the API gives them, oldest first and then largest first."""
    today = datetime.now(TORONTO).date()

    @cache
    def age_days(since: str, resolved_at: str | None) -> int:
        end = datetime.fromisoformat(resolved_at).astimezone(TORONTO).date() if resolved_at else today
        return sum(1 for _ in calendar.business_days(date.fromisoformat(since) + ONE_DAY, end))

    listed = []
    for known in chosen:
        resolved = None if known.unresolved else known.status_event
        listed.append(
            _described(known, age_days(known.since, resolved.entry.recorded_at if resolved else None))
        )
    return sorted(listed, key=lambda each: (-each.age_days, -abs(each.difference), each.id))


_BREAK_FIELDS = [field.name for field in fields(Break)]


def _described(known: KnownBreak, age_days: int) -> RegisteredBreak:
    values: dict[str, Any] = dict.fromkeys(_BREAK_FIELDS)
    for name, value in known.facts.items():
        if name.endswith("_cents"):
            name, value = name.removesuffix("_cents"), dollars(value)
        if name in values:
            values[name] = date.fromisoformat(value) if name == "business_date" else value
    return RegisteredBreak(
        **values,
        id=known.id,
        status=known.status,
        age_days=age_days,
        owner=known.owner,
        notes=known.notes,
        month=known.month,
        since=date.fromisoformat(known.since),
        carried_to=known.carried_to,
        history=[Change.of(event) for event in known.events],
    )
