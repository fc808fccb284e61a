"""Knowing a file that was read before, without reading it again."""

import hashlib
import os
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path

from failfee.home.cache import Cache
from failfee.store.records import FileSeen
from failfee.store.store import Store, storable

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

    def __init__(self, store: Store) -> None:
        self._by_digest: dict[str, dict[str, FileSeen]] = {}
        self._sizes: set[int] = set()
        for seen in store.history.files.values():
            self.add(seen)
        self._root = os.path.join(os.path.abspath(store.home.root), "")
        self._before = Cache(store.home.cache / "files.json")
        self._now: dict[str, list[object]] = {}

    def add(self, seen: FileSeen) -> None:
        self._by_digest.setdefault(seen.sha256, {})[seen.key] = seen
        self._sizes.add(seen.size)

    def place_of(self, path: Path) -> str:
        """Where a file lies. Within the home that is relative, so that the home can be moved."""
        return storable(os.path.abspath(path).removeprefix(self._root))

    def digest_if_known(self, path: Path, place: str, stamp: Stamp) -> str | None:
        """The file's SHA-256, or None if its size shows it to be new, so that hashing can wait."""
        match self._before.get(place):
            case [str(digest), stamp_then] if stamp_then == stamp:
                return digest
        return file_digest(path) if stamp[0] in self._sizes else None

    def find(self, digest: str, outside_date: Callable[[], date | None]) -> FileSeen | None:
        """The same bytes are another file if they take their date from elsewhere and that date differs."""
        readings = self._by_digest.get(digest, {})
        if digest in readings:
            return readings[digest]
        day = outside_date()
        return readings.get(f"{digest}@{day}") if day else next(reversed(readings.values()), None)

    def note(self, place: str, digest: str, stamp: Stamp) -> None:
        if time.time_ns() - stamp[2] > _SETTLED_NS:
            self._now[place] = [digest, stamp]

    def save(self) -> None:
        for place in self._before.keys() - self._now.keys():
            if not os.path.exists(os.path.join(self._root, place)):
                del self._before[place]
        self._before.update(self._now)
        self._before.save()
