"""Writing files so that they are private, durable, and never seen half written."""

import os
import sys
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from failfee.domain.access import Access, set_access

PARTIAL_SUFFIX = ".part"

_RETRY_SECONDS = (0.1, 0.4)


class FileInUse(PermissionError):
    """A file could not be replaced. On Windows that is how a file that is open in Excel shows itself."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} cannot be replaced; if it is open in Excel or another program, close it")
        self.path = path


def make_folder(folder: Path) -> None:
    """Create a folder and its parents, with the access of their place."""
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(mode=0o700, exist_ok=True)
        set_access(folder)
        sync_folder(folder.parent)


def sync_folder(folder: Path) -> None:
    """Make the names in a folder survive a power cut. Windows has no such call, and needs none."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            sync_file(descriptor)
        finally:
            os.close(descriptor)


def sync_file(descriptor: int) -> None:
    """Wait until an open file is on the disk. On macOS, fsync alone leaves it in the drive's cache."""
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # network file systems have only fsync
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def write_synced(path: Path, content: bytes, access: Access | None = None) -> None:
    """Write a new file through to the disk, under a name that nobody reads yet."""
    if os.path.lexists(path):  # a leftover may be another user's, or a link to somewhere else
        path.unlink()
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        (access or Access.within(path.parent)).apply(file.fileno())
        file.write(content)
        file.flush()
        sync_file(file.fileno())


def write_files(files: Mapping[Path, bytes]) -> None:
    """Write each file whole or not at all. None takes its real name until all are on the disk.

    A file that cannot be replaced does not hold up the others: `FileInUse` is raised once they are written.
    """
    folders = {path.parent for path in files}
    for folder in sorted(folders):
        make_folder(folder)
    access = {folder: Access.within(folder) for folder in folders}
    partials = {path: path.with_name(f".{path.name}{PARTIAL_SUFFIX}") for path in files}
    try:
        # The disk serves several syncs at once much faster than one after another.
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(lambda path: write_synced(partials[path], files[path], access[path.parent]), files))
        in_use = [path for path, partial in partials.items() if not _replaced(partial, path)]
        for folder in folders:
            sync_folder(folder)
        if in_use:
            raise FileInUse(in_use[0])
    except OSError:
        for partial in partials.values():
            partial.unlink(missing_ok=True)
        raise


def write_file(path: Path, content: bytes) -> None:
    """Write one file whole or not at all."""
    write_files({path: content})


def _replaced(partial: Path, path: Path) -> bool:
    """Give a finished file its real name. A virus scanner may hold it for a moment, so this tries again."""
    for pause in (0, *_RETRY_SECONDS):
        if pause:
            time.sleep(pause)
        with suppress(PermissionError):
            os.replace(partial, path)
            return True
    return False
