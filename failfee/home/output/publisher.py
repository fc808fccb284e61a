"""Keeping out/ equal to what the store says was published."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path

from failfee.domain.disk import PARTIAL_SUFFIX, FileInUse, sync_folder, write_file, write_files
from failfee.domain.errors import StorageFailed
from failfee.home.cache import Cache
from failfee.home.output.behind import check_not_behind, folder_times
from failfee.home.output.folders import Folder, all_folders, rates_file
from failfee.store.store import Store

_TWO_SECONDS_NS = 2 * 10**9


class Publisher:
    """Files follow the store's commit, so after a crash `sync` finds what is missing or out of date.

    Make one before anything is appended to the store: it refuses a store that is behind out/.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._out = store.home.out
        self._stamps = Cache(store.home.cache / "out.json")
        self._times = folder_times(self._out)
        self._in_use: dict[Path, None] = {}
        self.files_written = 0
        check_not_behind(store, self._unfamiliar_folders())

    def publish(self, folder: Folder, rendered: Mapping[str, bytes] | None = None) -> None:
        """Write what the folder lacks, and remove what an earlier revision left in it."""
        if self._store.rehearsal:
            return
        root = self._out / folder.path
        self._stamps.pop(folder.path, None)
        with self._noting_files_in_use():
            expected = folder.digests()
            if wrong := [name for name, digest in expected.items() if digest_of(root / name) != digest]:
                files = folder.files(rendered)
                write_files({root / name: files[name] for name in wrong})
                self.files_written += len(wrong)
            for name in folder.earlier_names() - expected.keys():
                _remove(root / name)
            for name in folder.subfolders:
                _tidy(root / name)
            self._times.pop(folder.path, None)
            self._stamps[folder.path] = {"folder": self._stamp(folder), "files": self._last_change(folder)}

    def sync(self, *, thorough: bool = False) -> None:
        """Bring every folder up to date. One whose revision and modification time stand is not opened.

        That finds a missing file. `thorough` also looks at each file's time, which finds one that was edited.
        Raises StorageFailed, once all else is written, if another program holds a file that must change.
        """
        if self._store.rehearsal:
            return
        self._in_use.clear()
        for folder in all_folders(self._store):
            known = self._stamps.get(folder.path)
            stands = isinstance(known, dict) and known.get("folder") == self._stamp(folder)
            if not stands or (
                thorough and self._stamps[folder.path].get("files") != self._last_change(folder)
            ):
                self.publish(folder)
        if rates := rates_file(self._store):
            path = self._out / "fail_rates.csv"
            with self._noting_files_in_use():
                if digest_of(path) != sha256(rates).hexdigest():
                    write_file(path, rates)
                    self.files_written += 1
        self._stamps.save()
        if self._in_use:
            raise StorageFailed(
                f"{', '.join(map(str, self._in_use))} cannot be replaced, and is out of date. If it is"
                " open in Excel or another program, close it and use failfee run. Everything is booked"
            )

    def _unfamiliar_folders(self) -> Iterator[str]:
        """Yield the folders that may have been written by another store than this one."""
        hashes = {entry.hash for entry in self._store.history.entries}
        for path, time in self._times.items():
            match self._stamps.get(path):
                case {"folder": [str(head), *_, last_time]} if last_time == time and head in hashes:
                    pass
                case _:
                    yield path

    def _stamp(self, folder: Folder) -> list[object]:
        """Return the folder's entry, and the modification times of its subfolders and of itself."""
        stamp: list[object] = [folder.entry.hash]
        for name in folder.subfolders:
            if not name and folder.path in self._times:
                stamp.append(self._times[folder.path])
                continue
            try:
                stamp.append(os.stat(f"{self._out}/{folder.path}/{name}").st_mtime_ns)
            except FileNotFoundError:
                stamp.append(None)
        return stamp

    def _last_change(self, folder: Folder) -> int:
        """Return a number that changes when a file does. On Windows, st_ctime is only when it was made."""
        places = (self._out / folder.path / name for name in folder.subfolders)
        files = (entry.stat() for place in places if place.is_dir() for entry in _files_in(place))
        return sum(status.st_mtime_ns + status.st_ctime_ns + status.st_size for status in files)

    @contextmanager
    def _noting_files_in_use(self) -> Iterator[None]:
        try:
            yield
        except FileInUse as error:
            self._in_use[error.path] = None


def digest_of(path: Path) -> str | None:
    """Return a file's SHA-256, or None if it is not there."""
    try:
        return sha256(path.read_bytes()).hexdigest()
    except FileNotFoundError:
        return None


def _files_in(folder: Path) -> list[os.DirEntry[str]]:
    with os.scandir(folder) as entries:
        return [entry for entry in entries if entry.is_file()]


def _remove(path: Path) -> None:
    with suppress(FileNotFoundError):
        try:
            path.unlink()
        except PermissionError:
            raise FileInUse(path) from None
        sync_folder(path.parent)


def _tidy(place: Path) -> None:
    """Remove what a crash left half written, and the folder itself if it is empty."""
    if not place.is_dir():
        return
    for leftover in place.glob(f".*{PARTIAL_SUFFIX}"):
        leftover.unlink()
    if not any(place.iterdir()):
        place.rmdir()
        return
    # The time is set back, so that a change within the same tick of the clock still moves it.
    times = place.stat()
    with suppress(PermissionError):  # in a group's home, only the folder's owner may
        os.utime(place, ns=(times.st_atime_ns, times.st_mtime_ns - _TWO_SECONDS_NS))
