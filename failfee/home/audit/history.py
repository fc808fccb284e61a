"""Every past bill: listing the revisions of days and months, and writing their files again."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from failfee.domain.disk import write_files
from failfee.domain.errors import InputRefused, WrongUsage
from failfee.home.booking.months import check_month
from failfee.home.output.folders import DayFolder, MonthFolder, fees_of, inputs_of
from failfee.home.results import amounts
from failfee.store.home import WAIT_SECONDS, Home, PathLike
from failfee.store.records import Entry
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


def history(
    period: str | None = None, *, home: PathLike | None = None, wait_seconds: int = WAIT_SECONDS
) -> list[RevisionInfo]:
    """The revisions of a day (`2021-05-25`), of a month and its days (`2021-05`), or of all, oldest first."""
    _check_period(period or "2021-05")
    with reading(Home(home), wait_seconds) as store:
        found = [info for _, info in sorted(_revisions(store)) if info.period.startswith(period or "")]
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
    if target.resolve().is_relative_to(place.out.resolve()):
        raise WrongUsage(f"{target} is in the home's own out/ folder; write old revisions elsewhere")
    with reading(place, wait_seconds) as store:
        days = {str(day): revisions for day, revisions in store.history.revisions.items()}
        folders = [
            *(DayFolder(store, day) for day in days.get(period, ())),
            *(MonthFolder(store, month) for month in store.history.months.get(period, ())),
        ]
        if not 1 <= revision <= len(folders):
            raise InputRefused(
                f"{period} has {len(folders)} revision(s); `failfee history {period}` lists them"
            )
        files = {target / name: content for name, content in folders[revision - 1].files().items()}
    write_files(files)
    return list(files)


def _check_period(period: str) -> None:
    if len(period) not in (7, 10):
        raise WrongUsage(f"{period!r} is neither a day nor a month; write it as 2021-05-25 or 2021-05")
    check_month(period[:7])


def _revisions(store: Store) -> Iterator[tuple[int, RevisionInfo]]:
    def recorded(entry: Entry) -> tuple[str, str, str | None, str, str]:
        return entry.recorded_at, entry.recorded_by, entry.reason, entry.program, entry.hash

    at = store.history.revision_at
    for seq, day in at.items():
        fees, inputs = amounts(fees_of([day])), inputs_of(store, day)
        yield (
            seq,
            RevisionInfo(str(day.day), day.number, day.cause, fees, inputs, day.rules, *recorded(day.entry)),
        )
    for name, months in store.history.months.items():
        for month in months:
            fees = amounts(fees_of([at[seq] for seq in month.days]))
            cause = "published" if month.complete else "published to date"
            yield (
                month.entry.seq,
                RevisionInfo(name, month.number, cause, fees, [], None, *recorded(month.entry)),
            )
        if close := store.history.closes.get(name):
            yield close.seq, RevisionInfo(name, len(months), "closed", fees, [], None, *recorded(close))
