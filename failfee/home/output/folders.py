"""The folders under out/, each as the ledger can write it again."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from hashlib import sha256

from failfee.domain.errors import InvariantBroken
from failfee.home.reference import stored_participants, stored_rules
from failfee.home.results import amounts, day_summary, pct
from failfee.publish import monthly
from failfee.publish.changes import adjustments, changes
from failfee.publish.daily import day_files, fail_rates_file
from failfee.publish.text import plain_csv
from failfee.store.records import Entry, MonthRevision, Revision
from failfee.store.store import Store

SUMMARY = "summary.json"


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
    def facts(self) -> dict[str, object]: ...

    def earlier_names(self) -> set[str]:
        """What earlier revisions wrote here."""
        return set()

    def digests(self) -> dict[str, str]:
        manifest = self.manifest()
        return manifest and manifest | manifest_of({SUMMARY: self._summary(manifest)})

    def files(self, rendered: Mapping[str, bytes] | None = None) -> dict[str, bytes]:
        """Every file, byte for byte as first published. `rendered` saves the work if it was just done."""
        manifest = self.manifest()
        if rendered is None:
            rendered = self.render()
            if manifest_of(rendered) != manifest:
                raise InvariantBroken(
                    f"{self.path} does not come out as published; run failfee verify --deep"
                )
        return {**rendered, SUMMARY: self._summary(manifest)} if manifest else {}

    def _summary(self, manifest: Mapping[str, str]) -> bytes:
        entry = self.entry
        summary = {
            **self.facts(),
            "recorded_at": entry.recorded_at,
            "recorded_by": entry.recorded_by,
            "reason": entry.reason,
            "program": entry.program,
            "chain_head": entry.hash,
            "files": manifest,
        }
        return (json.dumps(summary, indent=2, default=str) + "\n").encode()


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
        directory = stored_participants(store, revision.directory)
        return day_files(revision.day, store.fails(revision), store.exceptions(revision), directory)

    def facts(self) -> dict[str, object]:
        revision = self.revision
        terms = stored_rules(self.store, revision.rules).on(revision.day)
        figures = asdict(day_summary(revision.day, revision.figures, terms)) if revision.figures else {}
        return {
            **figures,
            "revision": revision.number,
            "cause": revision.cause,
            "warnings": revision.warnings,
            "inputs": inputs_of(self.store, revision),
            "rules": asdict(terms),
        }

    def earlier_names(self) -> set[str]:
        earlier = self.store.history.revisions[self.revision.day][: self.revision.number - 1]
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

    def facts(self) -> dict[str, object]:
        revision = self.revision
        facts: dict[str, object] = {
            "business_date": revision.day,
            "revision": revision.number,
            "cause": revision.cause,
        }
        for when, figures in (("before", self.before and self.before.figures), ("after", revision.figures)):
            facts[f"fail_rate_pct_{when}"] = pct(figures.reading.fail_rate) if figures else None
            facts[f"fees_{when}"] = amounts(figures.fees_cents if figures else {})
        return facts


class MonthFolder(Folder):
    subfolders = (*monthly.SUBFOLDERS, "")

    def __init__(self, store: Store, revision: MonthRevision) -> None:
        super().__init__(store, f"monthly/{revision.month}", revision.entry)
        self.revision = revision

    def manifest(self) -> dict[str, str]:
        return self.store.manifest(self.revision.files)

    def statement(self) -> monthly.Statement:
        revision = self.revision
        return statement(self.store, revision.month, revision.days, revision.corrections, revision.directory)

    def render(self) -> dict[str, bytes]:
        return self.statement().files()

    def facts(self) -> dict[str, object]:
        days = [self.store.history.revision_at[seq] for seq in self.revision.days]
        return {
            "month": self.revision.month,
            "revision": self.revision.number,
            "complete": self.revision.complete,
            "stages": sorted({day.figures.stage for day in days if day.figures}),
            "fees": amounts(fees_of(days)),
            "day_revisions": {str(day.day): day.number for day in days},
        }

    def earlier_names(self) -> set[str]:
        earlier = self.store.history.months[self.revision.month][: self.revision.number - 1]
        return {name for revision in earlier for name in self.store.manifest(revision.files)}


def all_folders(store: Store) -> Iterator[Folder]:
    history = store.history
    for day, revisions in history.revisions.items():
        if billed := history.billed(day):
            yield DayFolder(store, billed)
        yield from (ChangesFolder(store, revision) for revision in revisions if revision.changes)
    for months in history.months.values():
        yield MonthFolder(store, months[-1])


def rates_file(store: Store) -> bytes | None:
    return fail_rates_file(store.history.figures()) if store.history.revisions else None


def statement(
    store: Store, month: str, days: list[int], corrections: list[list[int | None]], directory: str
) -> monthly.Statement:
    """A month's bill, from the entries that a MonthRevision names."""
    at = store.history.revision_at
    revisions = [at[seq] for seq in days]
    billed, owed = (store.fails(*(at.get(pair[side] or 0) for pair in corrections)) for side in (0, 1))
    made = monthly.Statement(
        month, store.fails(*revisions), adjustments(billed, owed), stored_participants(store, directory)
    )
    made.check_against(fees_of(revisions))
    return made


def fees_of(revisions: list[Revision]) -> dict[str, int]:
    """What some days billed, in cents by currency."""
    cents: dict[str, int] = {}
    for figures in (revision.figures for revision in revisions if revision.figures):
        for currency, amount in figures.fees_cents.items():
            cents[currency] = cents.get(currency, 0) + amount
    return cents


def inputs_of(store: Store, revision: Revision) -> list[dict[str, object]]:
    inputs = (store.history.inputs[seq] for seq in (revision.trades, revision.positions) if seq)
    return [
        {"kind": given.kind, "file": source.name, "sha256": source.sha256, "rows": source.rows}
        for given in inputs
        for source in given.sources
    ]
