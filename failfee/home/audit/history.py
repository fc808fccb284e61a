"""Every past bill: listing the revisions of days and months, and writing their files again."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

from failfee.domain.disk import write_files
from failfee.domain.errors import InputRefused, WrongUsage
from failfee.home.booking.months import check_month
from failfee.home.intake.receipts import stored_receipt
from failfee.home.output.folders import DayFolder, MonthFolder
from failfee.home.output.resend import day_resend, month_resend
from failfee.home.output.summaries import fees_of, inputs_of
from failfee.home.receipt import Receipt
from failfee.home.reference import stored_packaged
from failfee.home.results import amounts
from failfee.store.home import WAIT_SECONDS, Home, PathLike
from failfee.store.output_guard import check_outputs
from failfee.store.records import Entry, MonthRevision, Revision
from failfee.store.store import Store, reading


@dataclass(frozen=True)
class RevisionInfo:
    """One statement of a day or a month, or the closing of a month."""

    period: str
    revision: int
    cause: str
    fees: dict[str, Decimal]
    inputs: list[dict[str, object]]
    """The `kind`, `file`, `sha256` and `rows` of each file behind a day."""
    rules_sha256: str | None
    recorded_at: str
    recorded_by: str
    reason: str | None
    program: str
    hash: str
    resend: list[str] = field(default_factory=list)
    """The ledgers' files, under out/, that this revision replaced or added."""
    removed: list[str] = field(default_factory=list)
    """The ledgers' files that it took away."""
    calculation: int | None = None
    """The version of the calculation that a day was worked out under."""
    packaged_sha256: str | None = None
    """Names the packaged calendar and target rates that a day used."""
    receipt: Receipt | None = None
    """What was done with a day's files up to this revision. It is given only when one day is asked for."""


def history(
    period: str | None = None, *, home: PathLike | None = None, wait_seconds: int = WAIT_SECONDS
) -> list[RevisionInfo]:
    """List the revisions of a day (`2021-05-25`), a month and its days (`2021-05`) or all, oldest first."""
    _check_period(period or "2021-05")
    with reading(Home(home), wait_seconds) as store:
        found = [info for _, info in sorted(_revisions(store, period or ""), key=lambda pair: pair[0])]
    if period and not found:
        raise InputRefused(f"nothing is booked for {period}; `failfee status` shows what is")
    return found


def write_revision(
    period: str,
    revision: int,
    output: PathLike,
    *,
    home: PathLike | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> list[Path]:
    """Write the files of one revision of a day or a month into a folder, byte for byte as first published."""
    _check_period(period)
    place, target = Home(home), Path(output)
    with reading(place, wait_seconds) as store:
        days = {str(day): revisions for day, revisions in store.history.every_revision.items()}
        folders = [
            *(DayFolder(store, day) for day in days.get(period, ())),
            *(MonthFolder(store, month) for month in store.history.months.get(period, ())),
        ]
        if not 1 <= revision <= len(folders):
            raise InputRefused(
                f"{period} has {len(folders)} revision(s); `failfee history {period}` lists them"
            )
        files = {target / name: content for name, content in folders[revision - 1].files().items()}
    check_outputs(files, home=home)
    write_files(files)
    return list(files)


def _check_period(period: str) -> None:
    if len(period) not in (7, 10):
        raise WrongUsage(f"{period!r} is neither a day nor a month; write it as 2021-05-25 or 2021-05")
    check_month(period[:7])


def _revisions(store: Store, period: str) -> Iterator[tuple[int, RevisionInfo]]:
    """Yield each revision within a period, with the number of its entry."""
    history = store.history
    for seq, day in history.revision_at.items():
        if str(day.day).startswith(period):
            yield seq, _day_info(store, day, with_receipt=period == str(day.day))
    for name, months in history.months.items():
        if name.startswith(period):
            for month in months:
                cause = "published" if month.complete else "published to date"
                yield month.entry.seq, _month_info(store, month, cause, month.entry)
            if close := history.closes.get(name):
                yield close.seq, _month_info(store, months[-1], "closed", close)


def _day_info(store: Store, revision: Revision, *, with_receipt: bool) -> RevisionInfo:
    entry = revision.entry
    return RevisionInfo(
        str(revision.day),
        revision.number,
        revision.cause,
        amounts(fees_of([revision])),
        inputs_of(store, revision),
        revision.rules,
        *_recorded(entry),
        *day_resend(store, revision),
        calculation=revision.calculation,
        packaged_sha256=stored_packaged(store, revision).digest,
        receipt=stored_receipt(store, revision.day, entry.seq) if with_receipt else None,
    )


def _month_info(store: Store, revision: MonthRevision, cause: str, entry: Entry) -> RevisionInfo:
    fees = amounts(fees_of([store.history.revision_at[seq] for seq in revision.days]))
    resend, removed = ([], []) if cause == "closed" else month_resend(store, revision)
    return RevisionInfo(
        revision.month, revision.number, cause, fees, [], None, *_recorded(entry), resend, removed
    )


def _recorded(entry: Entry) -> tuple[str, str, str | None, str, str]:
    return entry.recorded_at, entry.recorded_by, entry.reason, entry.program, entry.hash


def day_receipt(
    day: date, *, home: PathLike | None = None, wait_seconds: int = WAIT_SECONDS
) -> Receipt | None:
    """Return what every run has done with the files of a day, copies that came later included."""
    with reading(Home(home), wait_seconds) as store:
        return stored_receipt(store, day)
