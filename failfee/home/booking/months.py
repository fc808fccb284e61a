"""Months: published with their days, revised with them, and frozen by `close`."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

from failfee.domain.errors import InputRefused, WrongUsage
from failfee.domain.money import dollars
from failfee.home.output.folders import MonthFolder, fees_of, manifest_of, statement
from failfee.home.output.publisher import Publisher
from failfee.home.reference import Reference, stored_participants
from failfee.home.results import amounts
from failfee.rules.calendar import ONE_DAY, YEARS, Calendar
from failfee.store.history import History, month_of
from failfee.store.home import WAIT_SECONDS, Home, PathLike
from failfee.store.store import Store, writing

Corrections = list[list[int | None]]


@dataclass(frozen=True)
class Net:
    """A row of `net.csv`."""

    ledger: str
    name: str | None
    currency: str
    receivable: Decimal
    payable: Decimal
    adjustments: Decimal
    net: Decimal
    exchanged: Decimal


@dataclass(frozen=True)
class MonthResult:
    """A month as it is published."""

    month: str
    revision: int
    business_days: int
    complete: bool
    closed: bool
    stages: list[str]
    fees: dict[str, Decimal]
    nets: list[Net]
    chain_head: str
    folder: Path


def month(month: str, *, home: PathLike | None = None, wait_seconds: int = WAIT_SECONDS) -> MonthResult:
    """Publish a month, written as `2021-05`, to date. From then on it is revised with its days."""
    check_month(month)
    with writing(Home(home), wait_seconds) as store:
        publisher = Publisher(store)
        publish_due_months(store, Reference.of(store), publisher, asked=month)
        return _result(store, month)


def close(month: str, *, home: PathLike | None = None, wait_seconds: int = WAIT_SECONDS) -> MonthResult:
    """Freeze a month once it is billed. Later corrections to it become adjustments in an open month."""
    check_month(month)
    with writing(Home(home), wait_seconds) as store:
        history, reference = store.history, Reference.of(store)
        publish_due_months(store, reference, Publisher(store))
        if month not in history.closes:
            _check_can_close(history, month, reference.rules.calendar)
            with store.transaction():
                store.append("close", {"month": month, "revision": history.months[month][-1].number})
        return _result(store, month)


def publish_due_months(
    store: Store, reference: Reference, publisher: Publisher, *, asked: str | None = None
) -> list[str]:
    """Publish each open month that is due and out of date, and bring out/ into line. Returns those months."""
    history = store.history
    booked = history.days()
    days: dict[str, list[int]] = {}
    for day, revision in booked.items():
        days.setdefault(month_of(day), []).append(revision.entry.seq)
    closed = history.closed_through or ""
    corrections = {month_after(closed): owed} if closed and (owed := corrections_due(history)) else {}
    last = max(booked, default=date.min)
    revised = []
    for month in sorted(m for m in {*days, *history.months, *corrections} if m > closed):
        complete = last >= last_business_day(month, reference.rules.calendar)
        now = (days.get(month, []), corrections.get(month, []), complete)
        published = history.months[month][-1] if month in history.months else None
        if not (complete or published or month in corrections or month == asked):
            continue
        stands = published and (published.days, published.corrections, published.complete) == now
        if stands and month != asked:
            continue
        with store.transaction():
            directory = month_participants(store, reference, now[0], now[1])
            if stands and published and published.directory == directory:
                continue
            files = _record(store, month, *now, directory)
        publisher.publish(MonthFolder(store, history.months[month][-1]), files)
        store.database.compact_on_close()
        revised.append(month)
    publisher.sync()
    return revised


def corrections_due(history: History) -> Corrections:
    """For each day of a closed month corrected since the last close, its revisions then and now."""
    closed = history.closed_through
    if closed is None:
        return []
    since = history.closes[closed].seq
    corrected = {
        revision.day
        for seq, revision in history.revision_at.items()
        if seq > since and revision.cause != "refreshed" and month_of(revision.day) <= closed
    }
    pairs = ((history.as_of(day, since), history.current(day)) for day in sorted(corrected))
    return [[revision.entry.seq if revision else None for revision in pair] for pair in pairs]


def check_month(month: str) -> None:
    if not re.fullmatch(r"[0-9]{4}-(0[1-9]|1[0-2])", month) or int(month[:4]) not in YEARS:
        raise WrongUsage(f"{month!r} is not a month; write it as 2021-05")


def month_end(month: str) -> date:
    year, number = map(int, month.split("-"))
    return date(year, number, monthrange(year, number)[1])


def month_after(month: str) -> str:
    return month_of(month_end(month) + ONE_DAY)


def last_business_day(month: str, calendar: Calendar) -> date:
    return calendar.previous_business_day(month_end(month) + ONE_DAY)


def month_participants(store: Store, reference: Reference, days: list[int], corrections: Corrections) -> str:
    """Today's participants, and those who have left the list since the days that the month bills."""
    directory = reference.directory
    seqs = sorted([*days, *(seq for pair in corrections for seq in pair if seq)], reverse=True)
    for digest in dict.fromkeys(store.history.revision_at[seq].directory for seq in seqs):
        earlier = stored_participants(store, digest)
        directory = directory.keeping(earlier, earlier.listed)
    return store.add_document(directory.listed)


def _record(
    store: Store, month: str, days: list[int], corrections: Corrections, complete: bool, directory: str
) -> dict[str, bytes]:
    files = statement(store, month, days, corrections, directory).files()
    body = {
        "month": month,
        "number": len(store.history.months.get(month, ())) + 1,
        "days": days,
        "corrections": corrections,
        "complete": complete,
        "directory": directory,
        "files": store.add_manifest(manifest_of(files)),
    }
    store.append("month", body)
    return files


def _check_can_close(history: History, month: str, calendar: Calendar) -> None:
    booked, closed = history.days(), history.closed_through or ""
    open_months = sorted({month_of(day) for day in booked if month_of(day) > closed})
    if month not in open_months:
        raise not_booked(history, month)
    if month != open_months[0]:
        raise InputRefused(f"months close in order, and {open_months[0]} is still open; close that first")
    if max(booked) < (last := last_business_day(month, calendar)):
        raise InputRefused(f"{month} is booked only through {max(booked)}; book it through {last} first")


def not_booked(history: History, month: str) -> InputRefused:
    days = history.days()
    span = f"this home holds {min(days)} to {max(days)}" if days else "this home has no booked day"
    return InputRefused(f"nothing is billed in {month}: {span}")


def _result(store: Store, month: str) -> MonthResult:
    history = store.history
    if month not in history.months:
        raise not_booked(history, month)
    revision = history.months[month][-1]
    folder = MonthFolder(store, revision)
    days = [history.revision_at[seq] for seq in revision.days]
    return MonthResult(
        month=month,
        revision=revision.number,
        business_days=len(days),
        complete=revision.complete,
        closed=month in history.closes,
        stages=sorted({day.figures.stage for day in days if day.figures}),
        fees=amounts(fees_of(days)),
        nets=[Net(*row[:3], *map(dollars, row[3:])) for row in folder.statement().nets.iter_rows()],
        chain_head=history.head,
        folder=store.home.out / folder.path,
    )
