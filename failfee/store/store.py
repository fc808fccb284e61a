"""The open store. Whatever is read from it is checked against the hash chain."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from hashlib import sha256
from io import BytesIO
from typing import Any

import polars as pl

from failfee.domain.errors import Damaged, InputRefused
from failfee.domain.schemas import EXCEPTIONS, FAILS, with_columns_of
from failfee.domain.version import __version__
from failfee.store.archive import Archive
from failfee.store.database import Database
from failfee.store.formats import FORMAT, SQL_TYPES, TABLES
from failfee.store.history import History
from failfee.store.home import WAIT_SECONDS, Home
from failfee.store.records import Body, Entry, Revision, body_text, stored_value
from failfee.store.user import current_user

_SCHEMAS = {"fails": FAILS, "exceptions": EXCEPTIONS}
_ORDER = {"fails": ["transaction_id"], "exceptions": ["control", "transaction_id"]}


class Store:
    """Use `reading` or `writing` to get one."""

    def __init__(self, home: Home, database: Database, *, rehearsal: bool = False) -> None:
        self.home = home
        self.database = database
        self.rehearsal = rehearsal
        """Whether this is an overlay, in which nothing is ever committed."""
        self.archive = Archive(home)
        self.history = self._load()
        self.committed_head = self.history.head
        self._documents: dict[str, str] = {}
        self._last_added: dict[str, str] = {}

    def document(self, digest: str, *, remember: bool = True) -> str:
        if digest in self._documents:
            return self._documents[digest]
        content = self._last_added.get(digest) or self.database.documents([digest]).get(digest)
        if content is None or sha256(content.encode()).hexdigest() != digest:
            raise Damaged(self.home.store_file, f"document {digest} has changed or is missing")
        if remember:
            self._documents[digest] = content
        return content

    def preload(self, digests: Iterable[str]) -> None:
        """Fetch many documents in one query. A damaged one is left for `document` to name."""
        for digest, content in self.database.documents(sorted(set(digests) - self._documents.keys())).items():
            if sha256(content.encode()).hexdigest() == digest:
                self._documents[digest] = content

    def manifest(self, digest: str) -> dict[str, str]:
        """Return the name and SHA-256 of each file that a revision published."""
        return dict(json.loads(self.document(digest, remember=False)))

    def fails(self, *revisions: Revision | None) -> pl.DataFrame:
        """Return the fails of some revisions, in the order given. Schema: FAILS."""
        return self._frames("fails", revisions)

    def exceptions(self, *revisions: Revision | None) -> pl.DataFrame:
        """Return the exceptions of some revisions, in the order given. Schema: EXCEPTIONS."""
        return self._frames("exceptions", revisions)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Book and sync all that is appended within together, or else none of it."""
        before = len(self.history.entries)
        self.database.begin()
        try:
            yield
            if not self.rehearsal:
                self._commit(self.history.entries[before:])
        except BaseException:
            self.database.rollback()
            entries, self.history = self.history.entries[:before], History()
            self.history.apply(*entries)
            raise

    def _commit(self, entries: list[Entry]) -> None:
        for entry in entries:
            if given := self.history.inputs.get(entry.seq):
                self.archive.keep(given.day, given.sources + given.copies)
        self.database.commit()
        self.committed_head = self.history.head

    def append(self, kind: str, body: Body, reason: str | None = None) -> Entry:
        now = datetime.now(UTC).isoformat(timespec="seconds")
        reason = reason and storable(reason)
        entry = Entry(self._next_seq, kind, now, current_user(), reason, __version__, body_text(body), "")
        entry = entry._replace(hash=entry.hash_after(self.history.head))
        self.database.add_entry(entry)
        self.history.apply(entry)
        return entry

    def add_document(self, content: Any, table: str = "documents") -> str:
        """Keep a text, or the JSON of anything else, and return its SHA-256."""
        text = (
            content if isinstance(content, str) else json.dumps(content, sort_keys=True, default=stored_value)
        )
        digest = sha256(text.encode()).hexdigest()
        self.database.add_document(table, digest, text)
        self._last_added = {digest: text}
        return digest

    def add_manifest(self, manifest: Mapping[str, str]) -> str:
        return self.add_document(manifest, "manifests")

    def attach(self, content: Any) -> str:
        """Keep a large text, or the JSON of anything else, for an entry that lists it under `documents`."""
        return self.add_document(content, "attachments")

    def add_rows(self, table: str, rows: pl.DataFrame) -> str:
        """Keep rows for the entry that is appended next, and return their SHA-256."""
        stored = stored_columns(table, rows, FORMAT)
        self.database.add_frame(table, self._next_seq, stored)
        return rows_digest(stored)

    @property
    def _next_seq(self) -> int:
        return len(self.history.entries) + 1

    def _frames(self, table: str, revisions: Iterable[Revision | None]) -> pl.DataFrame:
        wanted = [revision for revision in revisions if revision]
        if not wanted:
            return _SCHEMAS[table].to_frame()
        stored = self.database.frame(table, [revision.entry.seq for revision in wanted])
        by_seq, empty = stored.partition_by("seq", as_dict=True), stored.clear()
        frames = []
        for revision in wanted:
            rows = ordered(
                table, stored_columns(table, by_seq.get((revision.entry.seq,), empty), revision.format)
            )
            types = [SQL_TYPES[kind] for kind in TABLES[revision.format][table].values()]
            if rows.dtypes != types or rows_digest(rows) != getattr(revision, table):
                fault = f"the {table} of {revision.day}, revision {revision.number}, are not those booked"
                raise Damaged(self.home.store_file, fault)
            frames.append(with_columns_of(_SCHEMAS[table], rows))
        return pl.concat(frames, rechunk=True)

    def _load(self) -> History:
        history, entries = History(), self.database.entries()
        head = history.head
        for seq, entry in enumerate(entries, 1):
            if entry.seq != seq or entry.hash != (head := entry.hash_after(head)):
                raise Damaged(self.home.store_file, f"the hash chain breaks at entry {seq}")
        history.apply(*entries)
        return history


def stored_columns(table: str, rows: pl.DataFrame, format_version: int) -> pl.DataFrame:
    """Return only the columns that a format stores and hashes."""
    names = list(TABLES[format_version][table])
    return rows if rows.columns == names else rows[names]


def ordered(table: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Return rows in the order in which they are hashed and published."""
    return rows.sort(_ORDER[table])


def rows_digest(rows: pl.DataFrame) -> str:
    # Only whole numbers and text are written, so that no library's date format is part of the hash.
    buffer = BytesIO()
    rows.cast({pl.Date: pl.Int32, pl.Boolean: pl.Int32}).write_csv(buffer, include_header=False)
    return sha256(buffer.getbuffer()).hexdigest()


def storable(text: str) -> str:
    """Return valid Unicode for an argument or a file name, which need not be."""
    return text.encode(errors="replace").decode()


def has_store(home: Home) -> bool:
    """Return whether anything is stored here. A home that lost its store must not pass for a new one."""
    if not home.store_file.exists() and home.archive.is_dir() and any(home.archive.iterdir()):
        raise Damaged(home.store_file, "is missing, although the home has an archive")
    return home.store_file.exists()


@contextmanager
def reading(home: Home, wait_seconds: int = WAIT_SECONDS) -> Iterator[Store]:
    """Open the store to read. It is held only during each query, so a nightly run can go ahead."""
    require_store(home)
    with closing(Database(home, write=False, wait_seconds=wait_seconds)) as database:
        yield Store(home, database)


@contextmanager
def writing(home: Home, wait_seconds: int = WAIT_SECONDS, *, create: bool = False) -> Iterator[Store]:
    """Open the store to write. It is held against every other program until the block ends."""
    if create and not has_store(home):
        home.create()
    else:
        require_store(home)
    with (
        home.locked(wait_seconds),
        closing(Database(home, write=True, wait_seconds=wait_seconds)) as database,
    ):
        store = Store(home, database)
        store.archive.clear_staging()
        try:
            yield store
        finally:
            store.archive.clear_staging()


def require_store(home: Home) -> None:
    if not has_store(home):
        raise InputRefused(f"nothing is booked in {home.root}; name the home with --home, or run failfee run")
