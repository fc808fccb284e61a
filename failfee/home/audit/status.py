"""Setting a home up, and saying where it stands."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

from failfee.domain.disk import write_file
from failfee.home.booking.calculator import Calculator
from failfee.home.booking.months import open_months
from failfee.home.output.behind import check_not_behind
from failfee.home.reference import Reference
from failfee.home.results import DaySummary, latest_summary, least_pct
from failfee.rules.file import TEMPLATE
from failfee.store.home import WAIT_SECONDS, Home, PathLike
from failfee.store.store import has_store, reading


@dataclass(frozen=True)
class Status:
    """Where a home stands. In one with no booked day, all but `home` is empty."""

    home: Path
    days_booked: int = 0
    first_day: date | None = None
    last_day: date | None = None
    next_day: date | None = None
    latest: DaySummary | None = None
    warning_at_pct: Decimal | None = None
    """The least fail rate on `next_day` that takes the average to the warning, once that can be known."""
    activation_at_pct: Decimal | None = None
    """The same for activation. 0 means that the average is there whatever the day brings."""
    open_months: list[str] = field(default_factory=list)
    closed_months: list[str] = field(default_factory=list)
    participants: int = 0
    format_version: int | None = None
    chain_head: str | None = None
    trigger_blocked: str | None = None
    """Why no fail rate on `next_day` can start the dynamic fee, or None if one can."""


def status(*, home: PathLike | None = None, wait_seconds: int = WAIT_SECONDS) -> Status:
    """Say where a home stands. Nothing is changed."""
    place = Home(home)
    if not has_store(place):
        return Status(place.root)
    with reading(place, wait_seconds) as store:
        check_not_behind(store)
        history, reference = store.history, Reference.of(store)
        if not (days := history.days()):
            return Status(place.root, format_version=store.database.format, chain_head=history.head)
        next_day = reference.rules.calendar.next_business_day(max(days))
        trigger = Calculator.after_booked_days(store, reference, next_day).trigger
        crossing, obstacle = trigger.rates_to_cross(next_day), trigger.obstacle(next_day)
        return Status(
            home=place.root,
            days_booked=len(days),
            first_day=min(days),
            last_day=max(days),
            next_day=next_day,
            latest=latest_summary(history, reference.rules),
            warning_at_pct=least_pct(crossing[0]) if crossing else None,
            activation_at_pct=least_pct(crossing[1]) if crossing else None,
            open_months=[month for month, contents in open_months(history).items() if any(contents)],
            closed_months=sorted(history.closes),
            participants=len(reference.participants.on(next_day).names),
            format_version=store.database.format,
            chain_head=history.head,
            trigger_blocked=obstacle.text if obstacle else None,
        )


def init(*, home: PathLike | None = None) -> Path:
    """Write a commented rules file and make the inbox. A rules file that is there is left as it is.

    A home that remembers rules gets those, so that this never changes a fee.
    """
    place = Home(home)
    place.create()
    if not place.rules_file.exists():
        remembered = ""
        if has_store(place):
            with reading(place) as store:
                remembered = Reference.of(store).rules.text
        write_file(place.rules_file, remembered.encode() or TEMPLATE.read_bytes())
    return place.rules_file
