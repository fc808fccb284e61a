"""The folders under out/. The store can write each of them again."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from hashlib import sha256

from failfee.domain.errors import InvariantBroken
from failfee.home.output import summaries
from failfee.home.output.summaries import Facts, fees_of
from failfee.home.reference import stored_participants
from failfee.publish import monthly
from failfee.publish.changes import adjustments, changes
from failfee.publish.daily import day_files, fail_rates_file
from failfee.publish.text import plain_csv
from failfee.store.records import Entry, MonthRevision, Revision
from failfee.store.store import Store

SUMMARY = "summary.json"
TOP_FOLDERS = ("daily", "restatements", "monthly", "closes")


def manifest_of(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: sha256(content).hexdigest() for name, content in files.items()}


class Folder(ABC):
    """One revision's files: CSV files whose hashes are in the chain, and a summary made from its entry."""

    subfolders: tuple[str, ...] = ("",)

    def __init__(self, store: Store, path: str, entry: Entry) -> None:
        self.store = store
        self.path = path
        self.entry = entry

    @abstractmethod
    def manifest(self) -> dict[str, str]: ...

    @abstractmethod
    def render(self) -> dict[str, bytes]: ...

    @abstractmethod
    def facts(self) -> Facts: ...

    @property
    def is_published(self) -> bool:
        return True

    def earlier_names(self) -> set[str]:
        """Return the names of what earlier revisions wrote here."""
        return set()

    def digests(self) -> dict[str, str]:
        manifest = self.manifest()
        return manifest | manifest_of(self._summary(manifest))

    def files(self, rendered: Mapping[str, bytes] | None = None) -> dict[str, bytes]:
        """Return every file, byte for byte as first published. `rendered` saves work that was just done."""
        manifest = self.manifest()
        if rendered is None:
            rendered = self.render()
            if manifest_of(rendered) != manifest:
                raise InvariantBroken(
                    f"{self.path} does not come out as published; run failfee verify --deep"
                )
        return {**rendered, **self._summary(manifest)}

    def _summary(self, manifest: Mapping[str, str]) -> dict[str, bytes]:
        if not self.is_published:
            return {}
        return {SUMMARY: summaries.summary_file(self.facts(), self.entry, manifest)}


class DayFolder(Folder):
    def __init__(self, store: Store, revision: Revision) -> None:
        super().__init__(store, f"daily/{revision.day}", revision.entry)
        self.revision = revision

    def manifest(self) -> dict[str, str]:
        return self.store.manifest(self.revision.files)

    def render(self) -> dict[str, bytes]:
        store, revision = self.store, self.revision
        if not revision.figures:
            return {}
        participants = stored_participants(store, revision.participants_document)
        return day_files(revision.day, store.fails(revision), store.exceptions(revision), participants)

    def facts(self) -> Facts:
        return summaries.day_facts(self.store, self.revision)

    @property
    def is_published(self) -> bool:
        return self.revision.figures is not None

    def earlier_names(self) -> set[str]:
        earlier = self.store.history.every_revision[self.revision.day][: self.revision.number - 1]
        return {name for revision in earlier for name in (*self.store.manifest(revision.files), SUMMARY)}


class ChangesFolder(Folder):
    """What a revision changed. It lies apart from the day's folder, which a closed month freezes."""

    def __init__(self, store: Store, revision: Revision) -> None:
        super().__init__(store, f"restatements/{revision.day}_r{revision.number}", revision.entry)
        self.revision = revision
        self.before = store.history.as_of(revision.day, revision.entry.seq - 1)

    def manifest(self) -> dict[str, str]:
        return {"changes.csv": self.revision.changes or ""}

    def render(self) -> dict[str, bytes]:
        return {
            "changes.csv": plain_csv(changes(self.store.fails(self.before), self.store.fails(self.revision)))
        }

    def facts(self) -> Facts:
        return summaries.changes_facts(self.store, self.before, self.revision)


class MonthFolder(Folder):
    subfolders = (*monthly.SUBFOLDERS, "")

    def __init__(self, store: Store, revision: MonthRevision) -> None:
        super().__init__(store, f"monthly/{revision.month}", revision.entry)
        self.revision = revision

    def manifest(self) -> dict[str, str]:
        return self.store.manifest(self.revision.files)

    def statement(self) -> monthly.Statement:
        revision = self.revision
        return statement(
            self.store, revision.month, revision.days, revision.corrections, revision.participants_document
        )

    def render(self) -> dict[str, bytes]:
        return self.statement().files()

    def facts(self) -> Facts:
        return summaries.month_facts(self.store, self.revision)

    def earlier_names(self) -> set[str]:
        earlier = self.store.history.months[self.revision.month][: self.revision.number - 1]
        return {name for revision in earlier for name in self.store.manifest(revision.files)}


class CloseFolder(Folder):
    """Shows that a month was closed, so that a store which has lost the close is noticed."""

    def __init__(self, store: Store, month: str, entry: Entry) -> None:
        super().__init__(store, f"closes/{month}", entry)

    def manifest(self) -> dict[str, str]:
        return {}

    def render(self) -> dict[str, bytes]:
        return {}

    def facts(self) -> Facts:
        body = json.loads(self.entry.body)
        return {"month": body["month"], "revision": body["revision"], "closed": True}

    @property
    def is_published(self) -> bool:
        """Format 1 left no trace of a close, and its out/ stays as it was."""
        return "format" in json.loads(self.entry.body)


def all_folders(store: Store) -> Iterator[Folder]:
    history = store.history
    for day, revisions in history.every_revision.items():
        if billed := history.billed(day):
            yield DayFolder(store, billed)
        for revision in revisions:
            if revision.changes:
                yield ChangesFolder(store, revision)
    for months in history.months.values():
        yield MonthFolder(store, months[-1])
    for month, entry in history.closes.items():
        yield CloseFolder(store, month, entry)


def rates_file(store: Store) -> bytes | None:
    return fail_rates_file(store.history.figures()) if store.history.every_revision else None


def statement(
    store: Store, month: str, days: list[int], corrections: list[list[int | None]], participants_document: str
) -> monthly.Statement:
    """Return a month's bill, from the entries that a MonthRevision names."""
    at = store.history.revision_at
    revisions = [at[seq] for seq in days]
    billed, owed = (store.fails(*(at.get(pair[side] or 0) for pair in corrections)) for side in (0, 1))
    made = monthly.Statement(
        month,
        store.fails(*revisions),
        adjustments(billed, owed),
        stored_participants(store, participants_document),
    )
    made.check_against(fees_of(revisions))
    return made
