"""The home folder: what lies where, and the lock that keeps writers apart."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from failfee.domain.access import Access
from failfee.domain.disk import make_folder
from failfee.domain.errors import StorageFailed
from failfee.domain.settings import WAIT_SECONDS as WAIT_SECONDS

PathLike = str | os.PathLike[str]


class Home:
    """The paths of a home. Nothing stored in it names its own path, so it can be moved."""

    def __init__(self, given: PathLike | None = None) -> None:
        self.root = Path(given or os.environ.get("FAILFEE_HOME") or "failfee-home")
        self.rules_file = self.root / "failfee.toml"
        self.mappings_file = self.root / "mappings.toml"
        self.inbox = self.root / "inbox"
        self.out = self.root / "out"
        self.reports = self.out / "reports"
        """Under out/, but apart from the files that `verify` checks."""
        self.store_file = self.root / "ledger.duckdb"
        self.archive = self.root / "archive"
        self.uploads = self.root / "uploads"
        """The files from the local page that the register tracks."""
        self.problems_file = self.root / "problems.csv"
        self.lock_file = self.root / ".lock"
        self.staging = self.root / ".staging"
        self.cache = self.root / ".cache"

    def create(self) -> None:
        """Make the home's folder and its inbox, unless they are there."""
        make_folder(self.root)
        self._create_lock_file()
        make_folder(self.inbox)

    def _create_lock_file(self) -> int:
        """Return the lock file's mode. It is made here so that it never belongs to root by accident."""
        access = Access.of_home(self.root)
        with suppress(FileExistsError), open(self.lock_file, "xb") as file:
            access.apply(file.fileno())
        return access.file_mode

    @contextmanager
    def locked(self, wait_seconds: int) -> Iterator[None]:
        """Hold the home. The operating system frees the lock when a process dies, so none goes stale."""
        lock = FileLock(self.lock_file, mode=self._create_lock_file())
        try:
            lock.acquire(timeout=wait_seconds)
        except Timeout:
            raise self.busy(wait_seconds) from None
        try:
            yield
        finally:
            lock.release()

    def yield_to_writer(self, wait_seconds: int) -> None:
        """Wait until no writer holds the home. Readers do so before each query, so they never starve one."""
        with self.without_writers(wait_seconds):
            pass

    @contextmanager
    def without_writers(self, wait_seconds: int) -> Iterator[None]:
        """Keep writers out. Unlike `locked`, this also serves a user who may only read the home."""
        if os.access(self.lock_file if self.lock_file.exists() else self.root, os.W_OK):
            with self.locked(wait_seconds):
                yield
        elif sys.platform != "win32" and os.access(self.lock_file, os.R_OK):
            with open(self.lock_file, "rb") as file:
                if not _lock_for_reading(file.fileno(), wait_seconds):
                    raise self.busy(wait_seconds)
                yield
        else:  # such as a copy on a read-only disk, which has no lock file
            yield

    def busy(self, wait_seconds: int) -> StorageFailed:
        return StorageFailed(
            f"{self.root} is busy: another program held it for {wait_seconds} seconds. Run this again later"
        )


def _lock_for_reading(descriptor: int, wait_seconds: int) -> bool:
    """Return whether a shared lock was had in time. `FileLock` cannot take one on a read-only file."""
    import fcntl

    give_up = time.monotonic() + wait_seconds
    while True:
        with suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
            return True
        if time.monotonic() >= give_up:
            return False
        time.sleep(0.05)
