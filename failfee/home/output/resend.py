"""Which of the ledgers' own files a revision replaces, so that they must be sent again."""

from collections.abc import Mapping
from typing import NamedTuple

from failfee.store.history import month_of
from failfee.store.records import MonthRevision, Revision
from failfee.store.store import Store

_NO_LEDGERS = {"fails.csv", "exceptions.csv", "net.csv", "bilateral.csv", "adjustments.csv"}


class Resend(NamedTuple):
    """Paths under out/."""

    resend: list[str]
    removed: list[str]
    """The files that are no longer published. Their ledgers should discard them."""


def day_resend(store: Store, revision: Revision, since: int | None = None) -> Resend:
    """Compare a day's files with those before it, or with those at the entry `since`.

    A closed month's files do not change. Its corrections are listed by the month that bills them.
    """
    history = store.history
    before = history.as_of(revision.day, revision.entry.seq - 1 if since is None else since)
    month = month_of(revision.day)
    if not before or any(
        m >= month and close.seq < revision.entry.seq for m, close in history.closes.items()
    ):
        return Resend([], [])
    return _compared(f"daily/{revision.day}", store.manifest(before.files), store.manifest(revision.files))


def month_resend(store: Store, revision: MonthRevision, since: int | None = None) -> Resend:
    """Compare a month's files with those before it. When first published, only its adjustments count."""
    last = revision.entry.seq - 1 if since is None else since
    earlier = [each for each in store.history.months[revision.month] if each.entry.seq <= last]
    if not earlier and not revision.corrections:
        return Resend([], [])
    now = store.manifest(revision.files)
    if earlier:
        return _compared(f"monthly/{revision.month}", store.manifest(earlier[-1].files), now)
    adjustments = {name: digest for name, digest in now.items() if name.startswith("adjustments/")}
    return _compared(f"monthly/{revision.month}", {}, adjustments)


def resend_since(store: Store, entries_before: int) -> Resend:
    """Return the files to send again after all that a command appended to that many entries."""
    history = store.history
    new = (history.revision_at.get(entry.seq) for entry in history.entries[entries_before:])
    days = {revision.day: revision for revision in new if revision and revision.number > 1}
    months = (revisions[-1] for revisions in history.months.values())
    found = [day_resend(store, revision, entries_before) for revision in days.values()]
    found += (month_resend(store, m, entries_before) for m in months if m.entry.seq > entries_before)
    return Resend(sorted(p for f in found for p in f.resend), sorted(p for f in found for p in f.removed))


def _compared(folder: str, before: Mapping[str, str], after: Mapping[str, str]) -> Resend:
    changed = [
        name for name in sorted({*before, *after} - _NO_LEDGERS) if before.get(name) != after.get(name)
    ]
    return Resend(
        [f"{folder}/{name}" for name in changed if name in after],
        [f"{folder}/{name}" for name in changed if name not in after],
    )
