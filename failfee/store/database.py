"""The DuckDB file. Rows are only ever added to it."""

import os
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from failfee.domain.access import set_access
from failfee.domain.disk import sync_folder
from failfee.domain.errors import Damaged, StorageFailed, WrongUsage
from failfee.store import failures, migrations
from failfee.store.formats import FORMAT, TABLES
from failfee.store.home import Home
from failfee.store.records import Entry

_DOCUMENT_TABLES = {"documents": 1, "manifests": 1, "attachments": 2}
"""Each table of texts, and the format that added it.

Texts that come every day are kept apart from `documents`, so that reading the rules does not scan them.
"""

_CONFIG: dict[str, Any] = {
    "threads": 1,
    "memory_limit": "256MB",
    "max_vacuum_tasks": 0,  # see compact_on_close
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
}
# Compacting rewrites the last row group, so small groups keep its cost flat.
_WRITING = "ROW_GROUP_SIZE 16384"
_COMMITS_IN_MEMORY = 25
"""DuckDB keeps what it has written in memory, so a long backfill lets go of the file this often."""


class Database:
    """A writer holds the file until `close`. A reader attaches it for one query at a time."""

    def __init__(self, home: Home, *, write: bool, wait_seconds: int) -> None:
        whole_path = str(home.root.absolute())
        # Bytes that are not text also become a question mark here.
        if b"?" in whole_path.encode(errors="replace"):
            raise WrongUsage(
                f"DuckDB cannot open a store under {whole_path!r}; use a path of plain text, without ?"
            )
        self._home = home
        self._write = write
        self._commits = 0
        self._wait_seconds = wait_seconds
        self._connection = duckdb.connect(config={**_CONFIG, "temp_directory": str(home.staging / "spill")})
        try:
            if write and not home.store_file.exists():
                with self._errors(writing=True):
                    self._create()
            with self._errors(writing=False):
                self.format = self._stored_format()
            if write:
                with self._errors(writing=True):
                    self._migrate()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        # Closing folds the log into the file. If that fails, the log stays and is replayed next time.
        with suppress(duckdb.Error):
            self._connection.close()

    def compact_on_close(self) -> None:
        """Merge the small row groups that each night adds. Doing so nightly would slow old homes."""
        self._connection.execute("SET max_vacuum_tasks = 100")

    def begin(self) -> None:
        if self._commits >= _COMMITS_IN_MEMORY:
            self._commits = 0
            with self._errors(writing=True):
                self._connection.execute("DETACH ledger")
                self._attach(self._home.store_file, _WRITING)
        self._change("BEGIN")

    def commit(self) -> None:
        """Commit. DuckDB syncs its log, but the log may be a new file, whose name needs a sync too."""
        self._change("COMMIT")
        if not self._commits:
            set_access(self._home.store_file.with_name(f"{self._home.store_file.name}.wal"))
        sync_folder(self._home.root)
        self._commits += 1

    def rollback(self) -> None:
        with suppress(duckdb.Error):  # a failed commit has rolled back already
            self._connection.execute("ROLLBACK")

    def entries(self) -> list[Entry]:
        return sorted(
            map(Entry._make, self._rows("SELECT * FROM ledger.entries")), key=lambda entry: entry.seq
        )

    def add_entry(self, entry: Entry) -> None:
        self._change("INSERT INTO ledger.entries VALUES (?, ?, ?, ?, ?, ?, ?, ?)", entry)

    def documents(self, digests: Sequence[str]) -> dict[str, str]:
        found: dict[str, str] = {}
        for table, since_format in _DOCUMENT_TABLES.items():
            wanted = [digest for digest in digests if digest not in found]
            if wanted and since_format <= self.format:
                listed = ", ".join("?" * len(wanted))
                found |= self._rows(
                    f"SELECT sha256, content FROM ledger.{table} WHERE sha256 IN ({listed})", wanted
                )
        return found

    def add_document(self, table: str, digest: str, content: str) -> None:
        if not self._rows(f"SELECT 1 FROM ledger.{table} WHERE sha256 = ?", [digest]):
            self._change(f"INSERT INTO ledger.{table} VALUES (?, ?)", [digest, content])

    def frame(self, table: str, seqs: Sequence[int]) -> pl.DataFrame:
        """Return the rows that some entries booked, with the entry's number in `seq`."""
        listed = ", ".join(f"{seq:d}" for seq in seqs)
        columns = ", ".join(f'"{name}"' for name in TABLES[self.format][table])
        return self._frame(f"SELECT seq, {columns} FROM ledger.{table} WHERE seq IN ({listed})")

    def add_frame(self, table: str, seq: int, frame: pl.DataFrame) -> None:
        if not frame.is_empty():
            rows = frame.select(pl.lit(seq, pl.Int64).alias("seq"), pl.all())
            with self._errors(writing=True):
                self._connection.from_arrow(rows.__arrow_c_stream__()).insert_into(f"ledger.{table}")

    def seqs_in(self, table: str) -> set[int]:
        return {seq for (seq,) in self._rows(f"SELECT DISTINCT seq FROM ledger.{table}")}

    def ledgers_billed(self) -> pl.DataFrame:
        """Return each `seq`, `cuid` and `ledger` that occur together in a fail."""
        return self._frame(
            "SELECT seq, seller_cuid AS cuid, seller_ledger AS ledger FROM ledger.fails"
            " UNION SELECT seq, buyer_cuid, buyer_ledger FROM ledger.fails"
        )

    def seqs_failing(self, transaction_id: str) -> set[int]:
        query = "SELECT seq FROM ledger.fails WHERE transaction_id = ?"
        return {seq for (seq,) in self._rows(query, [transaction_id])}

    def _rows(self, query: str, parameters: Sequence[object] = ()) -> list[Any]:
        with self._attached():
            return self._connection.execute(query, list(parameters)).fetchall()

    def _change(self, statement: str, parameters: Sequence[object] = ()) -> None:
        with self._errors(writing=True):
            self._connection.execute(statement, list(parameters))

    def _frame(self, query: str) -> pl.DataFrame:
        with self._attached():
            return pl.DataFrame(self._connection.sql(query))

    @contextmanager
    def _attached(self) -> Iterator[None]:
        with self._errors(writing=False):
            if self._write:
                yield
                return
            self._home.yield_to_writer(self._wait_seconds)
            with self._attachment(self._home.store_file, "READ_ONLY"):
                yield

    @contextmanager
    def _attachment(self, path: Path, options: str) -> Iterator[None]:
        self._attach(path, options)
        try:
            yield
        finally:
            self._connection.execute("DETACH ledger")

    def _attach(self, path: Path, options: str) -> None:
        quoted = str(path.absolute()).replace("'", "''")
        give_up = time.monotonic() + self._wait_seconds
        unexplained = 0
        while True:
            try:
                self._connection.execute(f"ATTACH '{quoted}' AS ledger (TYPE duckdb, {options})")
                return
            except duckdb.Error as error:
                if not failures.is_in_use(path, error):
                    # The holder may have let go just now, so one such failure proves nothing.
                    unexplained += 1
                    if unexplained > 2:
                        raise
                elif time.monotonic() >= give_up:
                    raise self._home.busy(self._wait_seconds) from None
                time.sleep(0.05)

    @contextmanager
    def _errors(self, *, writing: bool) -> Iterator[None]:
        try:
            yield
        except (duckdb.Error, pl.exceptions.ComputeError) as error:
            raise failures.explained(self._home.store_file, error, writing=writing) from None

    def _create(self) -> None:
        """Build the store under another name, so that a crash never leaves one without its tables."""
        draft = self._home.root / ".ledger.part"
        for leftover in (draft, draft.with_name(draft.name + ".wal")):
            leftover.unlink(missing_ok=True)
        with self._attachment(draft, f"STORAGE_VERSION '{migrations.STORAGE_VERSION}'"):
            self._connection.execute(_schema())
        set_access(draft)
        os.replace(draft, self._home.store_file)
        sync_folder(self._home.root)

    def _stored_format(self) -> int:
        """Read the format without writing, so that a home of a newer one is left untouched."""
        path = self._home.store_file
        if not self._write:
            self._home.yield_to_writer(self._wait_seconds)
        with self._attachment(path, "READ_ONLY"):
            rows = self._connection.execute("SELECT format_version FROM ledger.meta").fetchall()
        if len(rows) != 1 or not isinstance(stored := rows[0][0], int) or stored < 1:
            raise Damaged(path, "has no format version")
        if stored > FORMAT:
            raise StorageFailed(
                f"{path} has format {stored}, and this failfee reads up to format {FORMAT}."
                " Upgrade failfee to open it; the home was left untouched"
            )
        return stored

    def _migrate(self) -> None:
        path = self._home.store_file
        if self.format < FORMAT:
            with self._attachment(path, _WRITING):
                self._connection.execute("CHECKPOINT ledger")
            copy = path.with_name(f"ledger.format-{self.format}.bak")
            shutil.copy2(path, copy)
            set_access(copy)
        self._attach(path, _WRITING)
        if self.format < FORMAT:
            self.begin()
            for older in range(self.format, FORMAT):
                migrations.STEPS[older](self._connection)
            self._change("UPDATE ledger.meta SET format_version = ?", [FORMAT])
            self.commit()
            self.format = FORMAT


def _schema() -> str:
    frames = (
        f"CREATE TABLE ledger.{table} (seq BIGINT NOT NULL, "
        + ", ".join(f'"{name}" {kind}' for name, kind in columns.items())
        + ");"
        for table, columns in TABLES[FORMAT].items()
    )
    return f"""
        BEGIN;
        CREATE TABLE ledger.meta AS SELECT {FORMAT} AS format_version;
        CREATE TABLE ledger.entries (
            seq BIGINT NOT NULL, kind VARCHAR NOT NULL, recorded_at VARCHAR NOT NULL,
            recorded_by VARCHAR NOT NULL, reason VARCHAR, program VARCHAR NOT NULL,
            body VARCHAR NOT NULL, hash VARCHAR NOT NULL
        );
        CREATE TABLE ledger.documents (sha256 VARCHAR NOT NULL, content VARCHAR NOT NULL);
        CREATE TABLE ledger.manifests (sha256 VARCHAR NOT NULL, content VARCHAR NOT NULL);
        CREATE TABLE ledger.attachments (sha256 VARCHAR NOT NULL, content VARCHAR NOT NULL);
        {" ".join(frames)}
        COMMIT;
        CHECKPOINT ledger;
    """
