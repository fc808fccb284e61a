"""Knowing a file that was read before, without reading it again."""

import hashlib
import os
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path

from failfee.books.cache import Cache
from failfee.ledger.ledger import Ledger
from failfee.ledger.records import FileSeen

_SETTLED_NS = 2 * 10**9
"""A file changed more recently than this could change again without its times moving."""

Stamp = list[int]


def stamp_of(path: Path) -> Stamp:
    """Size first. No program can set the change time back, so an equal stamp means equal bytes."""
    status = os.stat(path)
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def file_digest(path: Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class KnownFiles:
    """The files in the ledger and those of this run, by their bytes."""

    def __init__(self, ledger: Ledger) -> None:
        self._by_digest: dict[str, dict[str, FileSeen]] = {}
        self._sizes: set[int] = set()
        for seen in ledger.history.files.values():
            self.add(seen)
        self._before = Cache(ledger.home.cache / "files.json")
        self._now: dict[str, list[object]] = {}

    def add(self, seen: FileSeen) -> None:
        self._by_digest.setdefault(seen.key.partition("@")[0], {})[seen.key] = seen
        self._sizes.add(seen.size)

    def digest_if_known(self, path: Path, stamp: Stamp) -> str | None:
        """The file's SHA-256, or None if its size shows it to be new, so that hashing can wait."""
        digest, stamp_then = self._remembered(path)
        if stamp_then == stamp:
            return digest
        return file_digest(path) if stamp[0] in self._sizes else None

    def find(self, digest: str, outside_date: Callable[[], date | None]) -> FileSeen | None:
        """The same bytes are another file if they take their date from elsewhere and that date differs."""
        readings = self._by_digest.get(digest, {})
        if digest in readings:
            return readings[digest]
        day = outside_date()
        return readings.get(f"{digest}@{day}") if day else next(reversed(readings.values()), None)

    def was_overwritten(self, path: Path, digest: str) -> bool:
        """Whether other bytes lay here last time. Someone who puts an old file back means it."""
        return self._remembered(path)[0] not in (None, digest)

    def note(self, path: Path, digest: str, stamp: Stamp) -> None:
        settled = time.time_ns() - stamp[2] > _SETTLED_NS
        self._now[os.path.abspath(path)] = [digest, stamp if settled else None]

    def save(self) -> None:
        """Called only once every file was taken, so that a refused file is refused again."""
        for gone in [path for path in self._before.keys() - self._now.keys() if not os.path.exists(path)]:
            del self._before[gone]
        self._before.update(self._now)
        self._before.save()

    def _remembered(self, path: Path) -> tuple[str | None, object]:
        match self._before.get(os.path.abspath(path)):
            case [str(digest), stamp]:
                return digest, stamp
        return None, None
