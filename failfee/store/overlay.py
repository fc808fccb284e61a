"""An in-memory overlay on the store, for dry runs and forecasts. The home is only ever read."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from failfee.store.database import Database
from failfee.store.home import WAIT_SECONDS, Home
from failfee.store.records import Entry
from failfee.store.store import Store, has_store, require_store, writing


class _Overlay(Database):
    """Reads through to the file, and keeps what is added to itself."""

    def __init__(self, home: Home, wait_seconds: int) -> None:
        super().__init__(home, write=False, wait_seconds=wait_seconds)
        self._documents: dict[str, str] = {}
        self._frames: dict[tuple[str, int], pl.DataFrame] = {}

    def begin(self) -> None:
        """Do nothing, since an overlay has no transactions."""

    def rollback(self) -> None:
        """Do nothing. What a failed transaction added is harmless, since no entry names it."""

    def add_entry(self, entry: Entry) -> None:
        """Do nothing, since the store's history holds the entry."""

    def add_document(self, table: str, digest: str, content: str) -> None:
        self._documents[digest] = content

    def documents(self, digests: Sequence[str]) -> dict[str, str]:
        added = {digest: self._documents[digest] for digest in digests if digest in self._documents}
        return added if len(added) == len(digests) else super().documents(digests) | added

    def add_frame(self, table: str, seq: int, frame: pl.DataFrame) -> None:
        self._frames[table, seq] = frame.select(
            pl.repeat(seq, pl.len(), dtype=pl.Int64).alias("seq"), pl.all()
        )

    def frame(self, table: str, seqs: Sequence[int]) -> pl.DataFrame:
        # A run may have booked under the same numbers since, so the file is not asked about ours.
        frames = [self._frames[table, seq] for seq in set(seqs) if (table, seq) in self._frames]
        if stored := [seq for seq in seqs if (table, seq) not in self._frames]:
            frames.append(super().frame(table, stored))
        return pl.concat(frames)


@contextmanager
def overlay(home: Home, wait_seconds: int = WAIT_SECONDS, *, or_empty: bool = False) -> Iterator[Store]:
    """Open an overlay, which holds the store only during each query. With `or_empty`, no home is needed."""
    with TemporaryDirectory() as scratch:
        if or_empty and not has_store(home):
            home = Home(Path(scratch) / "home")
            with writing(home, create=True):
                pass
        require_store(home)
        aside = Home(home.root)
        aside.staging = Path(scratch) / "staging"
        with closing(_Overlay(aside, wait_seconds)) as database:
            yield Store(aside, database, rehearsal=True)
