"""Checking the store, the archive and the published files against each other."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from failfee.domain.errors import Damaged, InputRefused, InvariantBroken, StorageFailed
from failfee.home.booking.calculator import Calculator, as_booked
from failfee.home.output import behind
from failfee.home.output.folders import Folder, all_folders, manifest_of, rates_file
from failfee.home.output.publisher import digest_of
from failfee.home.reference import Reference, stored_packaged
from failfee.price.fails import fees_by_currency
from failfee.store.formats import FORMAT, TABLES
from failfee.store.home import WAIT_SECONDS, Home, PathLike
from failfee.store.records import Revision
from failfee.store.store import Store, reading, stored_columns

_REVISIONS_AT_ONCE = 10
_DOCUMENTS_AT_ONCE = 2000
_DOCUMENT_KEYS = {
    "day": ("rules", "directory", "files", "packaged", "amended"),
    "month": ("directory", "files"),
    "rules": ("document",),
    "participants": ("document",),
}
"""Kind of entry -> the keys that name a document. Any kind may list more under `documents`."""


@dataclass(frozen=True)
class Damage:
    """`kind` is ledger (the store's file), archive, published or recomputed."""

    kind: str
    file: Path
    message: str


@dataclass(frozen=True)
class Verification:
    """The home is sound if there are no `breaks`."""

    breaks: list[Damage]
    entries: int
    archived_files: int
    published_files: int
    revisions_recomputed: int
    chain_head: str | None


def verify(
    *,
    home: PathLike | None = None,
    deep: bool = False,
    head: str | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> Verification:
    """Check the hash chain, the archive and out/. Nothing is changed.

    `deep` also recomputes every fee from the archive, under the rules, calculation, calendar and target
    rates that it was booked with. `head` is a chain head noted earlier: the chain must still pass through
    it, which shows that history was neither cut short nor written anew.
    """
    place = Home(home)
    try:
        with reading(place, wait_seconds) as store:
            audit = _Audit(store)
            audit.check_store(head)
            audit.check_archive()
            audit.check_published()
            if deep:
                audit.recompute()
            if audit.breaks and store.database.entries() != store.history.entries:
                raise StorageFailed(
                    f"a run changed {place.root} while it was being verified; verify it again"
                )
    except Damaged as damaged:
        return Verification([Damage("ledger", damaged.file, damaged.fault)], 0, 0, 0, 0, None)
    history = store.history
    return Verification(list(audit.breaks), len(history.entries), *audit.counts, history.head)


class _Audit:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.history = store.history
        self.breaks: dict[Damage, None] = {}
        self.archived = self.published = self.recomputed = 0

    @property
    def counts(self) -> tuple[int, int, int]:
        return self.archived, self.published, self.recomputed

    def check_store(self, head: str | None) -> None:
        store, history, file = self.store, self.history, self.store.home.store_file
        if head is not None and all(entry.hash != head.strip().lower() for entry in history.entries):
            self._note(
                "ledger", file, f"the chain does not pass through {head}: it was cut short or rewritten"
            )
        revisions = list(history.revision_at.values())
        self._check_documents()
        for start in range(0, len(revisions), _REVISIONS_AT_ONCE):
            self._check_rows(revisions[start : start + _REVISIONS_AT_ONCE])
        for table in TABLES[FORMAT]:
            for seq in sorted(store.database.seqs_in(table) - history.revision_at.keys()):
                self._note(
                    "ledger", file, f"holds {table} of entry {seq}, which is not a booked day in the chain"
                )

    def check_archive(self) -> None:
        sources = (
            (given.day, s) for given in self.history.inputs.values() for s in given.sources + given.copies
        )
        for day, part in dict.fromkeys((day, part) for day, source in sources for part in source.parts):
            self.archived += 1
            with self._noting():
                self.store.archive.checked(day, part)

    def check_published(self) -> None:
        out = self.store.home.out
        expected, unknown = {}, []
        # Files that are newer than the store must not be deleted, so they are not called changed.
        if ahead := behind.folders_ahead(self.store):
            self._note("ledger", self.store.home.store_file, f"{behind.fault(ahead)}. {behind.REMEDY}")
        elif rates := rates_file(self.store):
            expected[out / "fail_rates.csv"] = sha256(rates).hexdigest()
        for folder in all_folders(self.store):
            if folder.path in ahead:
                unknown.append(out / folder.path)
                continue
            try:
                expected |= {out / folder.path / name: digest for name, digest in folder.digests().items()}
            except Damaged:  # named by check_store
                unknown.append(out / folder.path)
        self.published = len(expected)
        for path, digest in expected.items():
            if (found := digest_of(path)) is None:
                self._note("published", path, "is missing; failfee run writes it again")
            elif found != digest:
                self._note("published", path, "has changed; delete it, and failfee run writes it again")
        for path in sorted(path for part in ("daily", "monthly") for path in (out / part).rglob("[!.]*.csv")):
            if path not in expected and not any(folder in path.parents for folder in unknown):
                self._note("published", path, "is not a file that this home publishes; move it elsewhere")

    def recompute(self) -> None:
        for revision in self.history.revision_at.values():
            with self._noting():
                self._recompute_fees(revision)
        with self._noting():
            self._recompute_rates()
        for folder in all_folders(self.store):
            with self._noting():
                self._render_again(folder)

    def _check_documents(self) -> None:
        named: set[str | None] = set()
        for entry, body in self.history.records():
            named.update(body.get(key) for key in _DOCUMENT_KEYS.get(entry.kind, ()))
            named.update(body.get("documents", ()))
        digests = sorted(digest for digest in named if digest)
        for start in range(0, len(digests), _DOCUMENTS_AT_ONCE):
            self.store.preload(digests[start : start + _DOCUMENTS_AT_ONCE])
        for digest in digests:
            with self._noting():
                self.store.document(digest)

    def _check_rows(self, revisions: list[Revision]) -> None:
        for rows_of in (self.store.fails, self.store.exceptions):
            try:
                rows_of(*revisions)
            except Damaged:
                for revision in revisions:
                    with self._noting():
                        rows_of(revision)

    def _recompute_fees(self, revision: Revision) -> None:
        if figures := revision.figures:
            assessed, fails = as_booked(self.store, revision, figures)
            self.recomputed += 1
            booked = self.store.fails(revision)
            same_rows = stored_columns("fails", fails, revision.format).equals(
                stored_columns("fails", booked, revision.format)
            )
            # A later release may count an outcome that this day did not know.
            same_counts = +Counter(assessed.outcomes) == +Counter(figures.outcomes)
            same_totals = (assessed.volume, fees_by_currency(fails)) == (figures.volume, figures.fees_cents)
            if not (same_rows and same_counts and same_totals):
                self._differs(
                    f"the fees of {revision.day}, revision {revision.number}, do not follow from its inputs"
                )

    def _recompute_rates(self) -> None:
        if days := self.history.days():
            calculator = Calculator.for_home(self.store, Reference.of(self.store), min(days))
            for day, booked in self.history.figures().items():
                figures = calculator.figures_again(day, booked, stored_packaged(self.store, days[day]))
                if figures != booked:
                    self._differs(
                        f"the fail rate, fee rate or days of {day} do not follow from the rules and rates"
                    )
                calculator.trigger.advance(figures.reading)

    def _render_again(self, folder: Folder) -> None:
        if manifest_of(folder.render()) != folder.manifest():
            self._differs(f"the files of {folder.path} do not follow from the booked fails")

    def _differs(self, message: str) -> None:
        self._note("recomputed", self.store.home.store_file, message)

    def _note(self, kind: str, file: Path, message: str) -> None:
        self.breaks[Damage(kind, file, message)] = None

    @contextmanager
    def _noting(self) -> Iterator[None]:
        try:
            yield
        except Damaged as damaged:
            kind = "ledger" if damaged.file == self.store.home.store_file else "archive"
            self._note(kind, damaged.file, damaged.fault)
        except (InputRefused, InvariantBroken) as error:
            self._differs(str(error))
