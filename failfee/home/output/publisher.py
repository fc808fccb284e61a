"""Keeping out/ equal to what the ledger says was published."""

import os
from collections.abc import Mapping
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from failfee.domain.disk import PARTIAL_SUFFIX, sync_folder, write_file, write_files
from failfee.home.cache import Cache
from failfee.home.output.folders import Folder, all_folders, rates_file
from failfee.store.store import Store

_TWO_SECONDS_NS = 2 * 10**9


class Publisher:
    """Files follow the ledger's commit, so after a crash `sync` finds what is missing or out of date."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._out = store.home.out
        self._stamps = Cache(store.home.cache / "out.json")
        self.files_written = 0

    def publish(self, folder: Folder, rendered: Mapping[str, bytes] | None = None) -> None:
        """Write what the folder lacks, and remove what an earlier revision left in it."""
        if self._store.rehearsal:
            return
        root = self._out / folder.path
        expected = folder.digests()
        wrong = [name for name, digest in expected.items() if digest_of(root / name) != digest]
        if wrong:
            files = folder.files(rendered)
            write_files({root / name: files[name] for name in wrong})
            self.files_written += len(wrong)
        for name in folder.earlier_names() - expected.keys():
            with suppress(FileNotFoundError):
                (root / name).unlink()
                sync_folder((root / name).parent)
        for place in (root / name for name in folder.subfolders if (root / name).is_dir()):
            for leftover in place.glob(f".*{PARTIAL_SUFFIX}"):
                leftover.unlink()
            if not any(place.iterdir()):
                place.rmdir()
                continue
            # Backdated, so that a change within the same tick of the clock still moves the time.
            times = place.stat()
            os.utime(place, ns=(times.st_atime_ns, times.st_mtime_ns - _TWO_SECONDS_NS))
        self._stamps[folder.path] = {"folder": self._stamp(folder), "files": self._last_change(folder)}

    def sync(self, *, thorough: bool = False) -> None:
        """Bring every folder up to date. One whose revision and modification time stand is not opened.

        That finds a missing file. `thorough` also looks at each file's time, which finds one that was edited.
        """
        if self._store.rehearsal:
            return
        for folder in all_folders(self._store):
            match self._stamps.get(folder.path):
                case {"folder": stamp, "files": changed} if stamp == self._stamp(folder):
                    if thorough and changed != self._last_change(folder):
                        self.publish(folder)
                case _:
                    self.publish(folder)
        if rates := rates_file(self._store):
            path = self._out / "fail_rates.csv"
            if digest_of(path) != sha256(rates).hexdigest():
                write_file(path, rates)
                self.files_written += 1
        self._stamps.save()

    def _stamp(self, folder: Folder) -> list[object]:
        stamp: list[object] = [folder.entry.hash]
        for name in folder.subfolders:
            try:
                stamp.append(os.stat(f"{self._out}/{folder.path}/{name}").st_mtime_ns)
            except FileNotFoundError:
                stamp.append(None)
        return stamp

    def _last_change(self, folder: Folder) -> int:
        places = (self._out / folder.path / name for name in folder.subfolders)
        files = (entry for place in places if place.is_dir() for entry in list(os.scandir(place)))
        return max((entry.stat().st_ctime_ns for entry in files if entry.is_file()), default=0)


def digest_of(path: Path) -> str | None:
    """A file's SHA-256, or None if it is not there."""
    try:
        return sha256(path.read_bytes()).hexdigest()
    except FileNotFoundError:
        return None
