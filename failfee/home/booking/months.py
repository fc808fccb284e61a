"""Months: published with their days, revised with them, and frozen by `close`."""

import re
from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from failfee.domain.errors import InputRefused, WrongUsage
from failfee.domain.log import Warnings
from failfee.domain.money import dollars
from failfee.home.booking.days import days_changed_by_upgrade
from failfee.home.intake.last_run import waiting_corrections
from failfee.home.output.folders import MonthFolder, manifest_of, statement
from failfee.home.output.publisher import Publisher
from failfee.home.output.summaries import fees_of
from failfee.home.reference import Reference, stored_participants
from failfee.home.results import amounts
from failfee.publish.monthly import Statement
from failfee.rules.calendar import ONE_DAY, YEARS, Calendar
from failfee.store.formats import FORMAT
from failfee.store.history import History, month_of
from failfee.store.home import WAIT_SECONDS, Home, PathLike
from failfee.store.overlay import overlay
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
    warnings: list[str] = field(default_factory=list)
    dry_run: bool = False


class Contents(NamedTuple):
    """What an open month bills, as the entries that a MonthRevision names."""

    days: list[int]
    corrections: Corrections


def month(month: str, *, home: PathLike | None = None, wait_seconds: int = WAIT_SECONDS) -> MonthResult:
    """Publish a month, written as `2021-05`, to date. From then on it is revised with its days."""
    check_month(month)
    with writing(Home(home), wait_seconds) as store:
        publisher = Publisher(store)
        publish_due_months(store, Reference.of(store), publisher, asked=month)
        return _result(store, month, [])


def close(
    month: str,
    *,
    reason: str | None = None,
    home: PathLike | None = None,
    dry_run: bool = False,
    wait_seconds: int = WAIT_SECONDS,
) -> MonthResult:
    """Freeze a month once it is billed. Later corrections to it become adjustments in an open month."""
    check_month(month)
    warnings = Warnings()
    with (overlay if dry_run else writing)(Home(home), wait_seconds) as store:
        reference, publisher = Reference.of(store), Publisher(store)
        publish_due_months(store, reference, publisher)
        if month not in store.history.closes:
            _check_can_close(store.history, month, reference.rules.calendar)
            warnings.extend(_waiting_changes(store, reference, month))
            body = {"month": month, "revision": store.history.months[month][-1].number, "format": FORMAT}
            with store.transaction():
                store.append("close", body, reason)
            publisher.sync()
        return _result(store, month, warnings.as_list())


def publish_due_months(
    store: Store, reference: Reference, publisher: Publisher, *, asked: str | None = None
) -> list[str]:
    """Publish each open month that is due and out of date, and bring out/ into line. Returns those months."""
    history = store.history
    last = max(history.days(), default=date.min)
    revised = []
    for month, contents in open_months(history).items():
        complete = last >= last_business_day(month, reference.rules.calendar)
        published = history.months[month][-1] if month in history.months else None
        if not (complete or published or contents.corrections or month == asked):
            continue
        stands = published and (published.days, published.corrections, published.complete) == (
            *contents,
            complete,
        )
        if stands and month != asked:
            continue
        with store.transaction():
            listed = month_participants(store, reference, *contents, month)
            if stands and published and published.participants_document == listed:
                continue
            files = _record(store, month, *contents, complete, listed)
        publisher.publish(MonthFolder(store, history.months[month][-1]), files)
        store.database.compact_on_close()
        revised.append(month)
    publisher.sync()
    return revised


def open_months(history: History) -> dict[str, Contents]:
    """Return what each open month bills, in order. This is the one place that decides it."""
    closed = history.closed_through or ""
    days: dict[str, list[int]] = {}
    for day, revision in history.days().items():
        days.setdefault(month_of(day), []).append(revision.entry.seq)
    corrections = {month_after(closed): owed} if closed and (owed := corrections_due(history)) else {}
    months = sorted(month for month in {*days, *history.months, *corrections} if month > closed)
    return {month: Contents(days.get(month, []), corrections.get(month, [])) for month in months}


def month_statement(draft: Store, month: str) -> Statement:
    """Return a month as it is published, or as `failfee month` would publish it. `draft` is an overlay."""
    contents, published = open_months(draft.history).get(month), draft.history.months.get(month)
    if published and contents in (None, (published[-1].days, published[-1].corrections)):
        return MonthFolder(draft, published[-1]).statement()
    contents = contents or Contents([], [])
    return statement(
        draft, month, *contents, month_participants(draft, Reference.of(draft), *contents, month)
    )


def corrections_due(history: History) -> Corrections:
    """Return the revisions, then and now, of each day of a closed month corrected since the last close."""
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


def month_participants(
    store: Store, reference: Reference, days: list[int], corrections: Corrections, month: str | None = None
) -> str:
    """Store the month's participants, with those who have left the list since the days that it bills."""
    seqs = sorted([*days, *(seq for pair in corrections for seq in pair if seq)], reverse=True)
    last = month_end(month) if month else date.max
    first = min((store.history.revision_at[seq].day for seq in seqs), default=last)
    participants = reference.participants.during(first, last)
    for digest in dict.fromkeys(store.history.revision_at[seq].participants_document for seq in seqs):
        earlier = stored_participants(store, digest)
        participants = participants.keeping(earlier, earlier.listed)
    return store.add_document(participants.listed)


def _record(
    store: Store, month: str, days: list[int], corrections: Corrections, complete: bool, listed: str
) -> dict[str, bytes]:
    files = statement(store, month, days, corrections, listed).files()
    body = {
        "month": month,
        "number": len(store.history.months.get(month, ())) + 1,
        "days": days,
        "corrections": corrections,
        "complete": complete,
        "directory": listed,
        "files": store.add_manifest(manifest_of(files)),
        "format": FORMAT,
    }
    store.append("month", body)
    return files


def _check_can_close(history: History, month: str, calendar: Calendar) -> None:
    booked, closed = history.days(), history.closed_through or ""
    months = sorted({month_of(day) for day in booked if month_of(day) > closed})
    if month not in months:
        raise not_booked(history, month)
    if month != months[0]:
        raise InputRefused(f"months close in order, and {months[0]} is still open; close that first")
    if max(booked) < (last := last_business_day(month, calendar)):
        raise InputRefused(f"{month} is booked only through {max(booked)}; book it through {last} first")


def _waiting_changes(store: Store, reference: Reference, month: str) -> Iterator[str]:
    """Yield a warning for each change to the month's days that is known and has not been accepted."""
    outcome = "If it is restated after the close, it becomes an adjustment in a later month"
    for day, names in sorted(waiting_corrections(store).items()):
        if month_of(day) == month:
            yield f"a correction to {day} by {', '.join(names)} was refused and is still waiting. {outcome}"
    if days := [day for day in days_changed_by_upgrade(store, reference) if month_of(day) == month]:
        yield (
            f"this release's calendar or target rates would change {len(days)} day(s) from {days[0]};"
            f" failfee run shows how. {outcome}"
        )


def not_booked(history: History, month: str) -> InputRefused:
    days = history.days()
    span = f"this home holds {min(days)} to {max(days)}" if days else "this home has no booked day"
    return InputRefused(f"nothing is billed in {month}: {span}")


def _result(store: Store, month: str, warnings: list[str]) -> MonthResult:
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
        chain_head=store.committed_head,
        folder=store.home.out / folder.path,
        warnings=warnings,
        dry_run=store.rehearsal,
    )
