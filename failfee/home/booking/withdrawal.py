"""Taking back the latest booked days."""

from datetime import date

from failfee.domain.errors import InputRefused
from failfee.home.booking.correction import Correction, correcting
from failfee.home.booking.edits import amendments_on
from failfee.home.booking.revisions import withdraw_day
from failfee.home.results import RunResult
from failfee.store.history import History, month_of
from failfee.store.home import WAIT_SECONDS, PathLike
from failfee.store.records import Revision


def withdraw(
    business_date: date,
    *,
    reason: str | None = None,
    home: PathLike | None = None,
    dry_run: bool = False,
    wait_seconds: int = WAIT_SECONDS,
) -> RunResult:
    """Take back every booked day from a date on. Their months must be open.

    The days can then be booked again as new ones. Their waivers and amendments end, and their positions stay.
    """
    with correcting(home, reason, dry_run, wait_seconds) as correction:
        store = correction.store
        revisions = [revision for day, revision in store.history.days().items() if day >= business_date]
        if not revisions and business_date in store.history.withdrawals:
            correction.warnings.add(f"{business_date} is withdrawn already; nothing changed")
            return correction.publish()
        _check_can_withdraw(store.history, business_date, revisions)
        _warn_of_what_ends(correction, revisions)
        with store.transaction():
            changes = [withdraw_day(store, revision, correction.reason) for revision in revisions]
            # A day that the calendar closed goes too, or opening it again would book it after a gap.
            days = sorted(day for day in store.history.revisions if day >= business_date)
            store.append("withdrawal", {"days": days}, correction.reason)
        return correction.publish(changes)


def _check_can_withdraw(history: History, first_day: date, revisions: list[Revision]) -> None:
    if not revisions:
        last = max(history.days(), default=None)
        state = f"the last booked day is {last}" if last else "this home has no booked day"
        raise InputRefused(f"nothing is booked on or after {first_day}: {state}")
    if (month := month_of(revisions[0].day)) <= (history.closed_through or ""):
        raise InputRefused(
            f"{month} is closed, so its days cannot be withdrawn. Correct them with amend, waive or"
            " run --restate, which bill the difference as an adjustment"
        )


def _warn_of_what_ends(correction: Correction, revisions: list[Revision]) -> None:
    for revision in revisions:
        if correction.store.fails(revision)["waived"].any():
            correction.warnings.add(f"{revision.day}: its waivers end; give them again if it is booked again")
        if amendments_on(correction.store, revision.day):
            correction.warnings.add(
                f"{revision.day}: its amendments end; make them again if it is booked again"
            )
