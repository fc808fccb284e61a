"""Copying a home while no run can write to it."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from failfee.domain.access import set_access
from failfee.domain.disk import PARTIAL_SUFFIX, make_folder, sync_file, sync_folder
from failfee.domain.errors import Damaged, InputRefused, WrongUsage
from failfee.home.output.behind import fault, folders_ahead
from failfee.store.home import WAIT_SECONDS, Home, PathLike
from failfee.store.output_guard import check_outputs
from failfee.store.store import has_store, reading

_ARCHIVE_FORMATS = {".zip": "zip", ".tar.gz": "gztar", ".tgz": "gztar", ".tar": "tar"}


@dataclass(frozen=True)
class Backup:
    """A finished back-up. `verify --head` takes its `chain_head`."""

    path: Path
    files: int
    chain_head: str


def backup(output: PathLike, *, home: PathLike | None = None, wait_seconds: int = WAIT_SECONDS) -> Backup:
    """Copy a home to a new folder, or to a new `.zip`, `.tar.gz` or `.tar` file.

    The folder, or the unpacked file, is itself a home. Nothing that exists is replaced, and the back-up takes
    its name only once it is whole and its hash chain has been checked.
    """
    place, target = Home(home), Path(output)
    if not has_store(place):
        raise InputRefused(f"nothing is stored in {place.root}; name the home with --home")
    archive_format = next(
        (f for end, f in _ARCHIVE_FORMATS.items() if target.name.lower().endswith(end)), None
    )
    _check_target(target, place, is_file=archive_format is not None)
    parent = target.absolute().parent
    make_folder(parent)
    with TemporaryDirectory(prefix=".backup-", suffix=PARTIAL_SUFFIX, dir=parent) as scratch:
        copy = Home(Path(scratch, "home"))
        with place.without_writers(wait_seconds):
            files = _copy_home(place, copy.root)
        try:
            head = _chain_head(copy)
        except Damaged as damaged:
            raise Damaged(place.store_file, f"{damaged.fault}, so no back-up was made") from None
        finished = copy.root
        if archive_format:
            finished = Path(shutil.make_archive(str(copy.root), archive_format, copy.root))
            _sync(finished)
        elif target.is_dir():
            target.rmdir()
        os.replace(finished, target)
    set_access(target)
    sync_folder(parent)
    return Backup(target, files, head)


def _check_target(target: Path, home: Home, *, is_file: bool) -> None:
    if target.resolve().is_relative_to(home.root.resolve()):
        raise WrongUsage(f"{target} is inside the home; put the back-up somewhere else")
    if os.path.lexists(target) and (is_file or not target.is_dir() or any(target.iterdir())):
        raise WrongUsage(f"{target} exists, and a back-up replaces nothing; give it a new name")
    check_outputs([target / "ledger" if target.is_dir() else target], home=home.root)


def _copy_home(home: Home, folder: Path) -> int:
    """Copy all but the lock and the scratch folders, and return the number of files."""
    left_out = {home.lock_file.name, home.staging.name, home.cache.name}
    copied: list[str] = []

    def copy(source: str, target: str) -> None:
        if os.path.isfile(source):  # not a pipe, nor an inbox file that has gone meanwhile
            shutil.copyfile(source, target)
            _sync(Path(target))
            copied.append(target)

    shutil.copytree(
        home.root,
        folder,
        ignore=lambda parent, _: left_out if Path(parent) == home.root else (),
        copy_function=copy,
        ignore_dangling_symlinks=True,
    )
    for parent, _, _ in os.walk(folder):
        sync_folder(Path(parent))
    return len(copied)


def _chain_head(copy: Home) -> str:
    """Check the copied store against its hash chain and its out/, and return the chain's head."""
    with reading(copy) as store:
        if ahead := folders_ahead(store):
            raise Damaged(copy.store_file, fault(ahead))
    copy.lock_file.unlink(missing_ok=True)
    return store.history.head


def _sync(path: Path) -> None:
    with open(path, "r+b") as file:
        sync_file(file.fileno())
