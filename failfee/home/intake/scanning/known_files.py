"""Recognises a file that was read before, without reading it again.

This only saves time. The same bytes, with the same date and folders around them, hold the same rows.
"""

import hashlib
import os
import sys
import time
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import NamedTuple

from failfee.home.cache import Cache
from failfee.store.records import FileSeen
from failfee.store.store import Store, storable

_TICK_NS = 2 * 10**9
"""A file changed more recently than this could change again without its times moving."""
_RECENT_NS = 62 * 86_400 * 10**9
_GONE = "gone"
_HAS_CHANGE_TIME = sys.platform != "win32"


class Stamp(NamedTuple):
    """What the file system says of a file. No program can set its change time back."""

    size: int
    modified_ns: int
    changed_ns: int
    inode: int

    @classmethod
    def of(cls, path: Path) -> "Stamp":
        status = os.stat(path)
        return cls(status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)

    def shows_any_change(self) -> bool:
        """Tell whether the same stamp, seen later, means the same bytes.

        On Windows `st_ctime` is the time of creation, so the files of the last two months are always hashed.
        """
        if _HAS_CHANGE_TIME:
            return time.time_ns() - self.changed_ns > _TICK_NS
        return time.time_ns() - self.modified_ns > _RECENT_NS


def file_digest(path: Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_key(digest: str, folders: Mapping[str, str], *, undated: bool, day: date | None = None) -> str:
    """Join the digest to what the rows take from outside: `column=value` folders, and perhaps a date."""
    values = "".join(f"/{column}={value}" for column, value in sorted(folders.items()))
    if undated:
        return storable(f"{digest}@{day or ''}{values}")
    return storable(f"{digest}@own dates{values}") if values else digest


def is_undated(key: str) -> bool:
    """Tell whether the rows of the file with this key took their date from outside."""
    return "@" in key and "@own dates" not in key


class KnownFiles:
    """The files in the store and those of this run."""

    def __init__(self, store: Store) -> None:
        self._by_digest: dict[str, dict[str, FileSeen]] = {}
        self._sizes: set[int] = set()
        for seen in store.history.files.values():
            self.add(seen)
        self._root = os.path.join(os.path.abspath(store.home.root), "")
        self._stamps = Cache(store.home.cache / "files.json")
        self._met: set[str] = set()
        self._stamps_before = dict(self._stamps)

    def add(self, seen: FileSeen) -> None:
        self._by_digest.setdefault(seen.sha256, {})[seen.key] = seen
        self._sizes.add(seen.size)

    def place_of(self, path: Path) -> str:
        """Say where a file lies. Within the home that is relative, so that the home can be moved."""
        return storable(os.path.abspath(path).removeprefix(self._root))

    def digest_if_known(self, path: Path, place: str, stamp: Stamp) -> str | None:
        """Return the file's SHA-256, or None if its size shows it to be new, so that hashing can wait."""
        match self._stamps.get(place):
            case [str(digest), list(then)] if tuple(then) == stamp:
                return digest
        return file_digest(path) if stamp.size in self._sizes else None

    def was_written_again(self, place: str, stamp: Stamp) -> bool:
        """Tell whether an earlier run saw this place empty, or saw another modification time here."""
        match self._stamps_before.get(place):
            case [_, [_, int(modified_ns), _, _]]:
                return modified_ns != stamp.modified_ns
            case noted:
                return noted == _GONE

    def was_moved(self, stamp: Stamp) -> bool:
        """Tell whether an earlier run met this very file anywhere. A move keeps its time and inode."""
        for noted in self._stamps_before.values():
            match noted:
                case [_, [stamp.size, stamp.modified_ns, _, stamp.inode]]:
                    return True
        return False

    def find(self, digest: str, day: date | None, folders: Mapping[str, str]) -> FileSeen | None:
        """Find these bytes as they read on that date. With no date, any reading of them will do."""
        readings = self._by_digest.get(digest, {})
        keys = (file_key(digest, folders, undated=undated, day=day) for undated in (False, True))
        found = next((readings[key] for key in keys if key in readings), None)
        return found or (None if day or folders else self.latest(digest))

    def latest(self, digest: str) -> FileSeen | None:
        return next(reversed(self._by_digest.get(digest, {}).values()), None)

    def note(self, place: str, digest: str, stamp: Stamp) -> None:
        self._met.add(place)
        self._stamps[place] = [digest if stamp.shows_any_change() else None, list(stamp)]

    def save(self) -> None:
        for place in self._stamps.keys() - self._met:
            if self._stamps[place] != _GONE and not os.path.exists(os.path.join(self._root, place)):
                self._stamps[place] = _GONE
        self._stamps.save()
