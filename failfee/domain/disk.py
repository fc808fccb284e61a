"""Writing files so that they are private, durable, and never seen half written."""

import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

PARTIAL_SUFFIX = ".part"


def make_folder(folder: Path) -> None:
    """Create a folder and its parents, for the owner alone."""
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(mode=0o700, exist_ok=True)
        sync_folder(folder.parent)


def sync_folder(folder: Path) -> None:
    """Make the names in a folder survive a power cut. Windows has no such call, and needs none."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_synced(path: Path, content: bytes) -> None:
    """Write a private file through to the disk, under a name that nobody reads yet."""
    with open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def write_files(files: Mapping[Path, bytes]) -> None:
    """Write each file whole or not at all. None takes its real name until all are on the disk."""
    folders = {path.parent for path in files}
    for folder in sorted(folders):
        make_folder(folder)
    partials = {path: path.with_name(f".{path.name}{PARTIAL_SUFFIX}") for path in files}
    try:
        # The disk serves several syncs at once much faster than one after another.
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(write_synced, partials.values(), files.values()))
        for path, partial in partials.items():
            os.replace(partial, path)
    except OSError:
        for partial in partials.values():
            partial.unlink(missing_ok=True)
        raise
    for folder in folders:
        sync_folder(folder)


def write_file(path: Path, content: bytes) -> None:
    """Write one file whole or not at all."""
    write_files({path: content})
