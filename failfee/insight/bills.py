"""What each month bills, whether or not its files are published yet."""

from datetime import date

from failfee.home.booking.months import corrections_due, month_after, month_participants
from failfee.home.output.folders import MonthFolder, statement
from failfee.home.reference import Reference
from failfee.publish.monthly import Statement
from failfee.store.history import History, month_of
from failfee.store.records import Revision
from failfee.store.store import Store


def billed_days(history: History) -> dict[date, Revision]:
    """Each day as its own files show it: as it stands, or as it stood when its month was closed."""
    revisions = {day: history.billed(day) for day in sorted(history.revisions)}
    return {day: revision for day, revision in revisions.items() if revision and revision.figures}


def billed_months(history: History) -> list[str]:
    """Every month with a booked day or an adjustment."""
    months = {*map(month_of, history.revisions), *history.months}
    if history.closed_through and corrections_due(history):
        months.add(month_after(history.closed_through))
    return sorted(months)


def bill(draft: Store, month: str) -> Statement:
    """A month as it is published, or as `failfee month` would publish it now."""
    history, closed = draft.history, draft.history.closed_through or ""
    days = [revision.entry.seq for day, revision in billed_days(history).items() if month_of(day) == month]
    corrections = corrections_due(history) if closed and month == month_after(closed) else []
    for published in history.months.get(month, [])[-1:]:
        if month <= closed or (published.days, published.corrections) == (days, corrections):
            return MonthFolder(draft, published).statement()
    directory = month_participants(draft, Reference.of(draft), days, corrections)
    return statement(draft, month, days, corrections, directory)
