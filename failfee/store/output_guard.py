"""The one guard on every output option: nothing is written over an input, or among a home's own files."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from failfee.domain.errors import WrongUsage
from failfee.store.home import Home, PathLike


def check_output(
    output: PathLike,
    inputs: Iterable[PathLike | None] = (),
    *,
    home: PathLike | None = None,
    suffixes: Iterable[str] = (),
) -> Path:
    """Return the path of a file to write, or raise `WrongUsage`. `suffixes` are the endings allowed."""
    path, allowed = Path(output), tuple(suffixes)
    if allowed and (path.suffix.lower() not in allowed or path.is_dir()):
        raise WrongUsage(f"--output {path} must be a file whose name ends in {' or '.join(allowed)}")
    check_outputs([path], inputs, home=home)
    return path


def check_outputs(
    outputs: Iterable[Path], inputs: Iterable[PathLike | None] = (), *, home: PathLike | None = None
) -> None:
    """Raise `WrongUsage` unless each of these files is safe to write.

    `inputs` are all the files and folders that the command reads, the rules file included. The home in use
    is protected, and so is any other home that a file would land in.
    """
    read = {identity for path in inputs if path and (identity := _identity(Path(path)))}
    protected: dict[Path, list[Path]] = {}
    for output in outputs:
        target = Path(os.path.realpath(output))
        if target.exists():
            if not target.is_file():
                raise WrongUsage(f"{output} is not a plain file; name a file to write")
            if any(_identity(place) in read for place in (target, *target.parents)):
                raise WrongUsage(f"{output} is one of the inputs; name another output")
        for each in (Home(home), *_homes_around(output, target)):
            if each.root not in protected:
                protected[each.root] = _own_files(each)
            reports = each.reports
            if not _is_under(target, [reports]) and _is_under(target, protected[each.root]):
                raise WrongUsage(
                    f"{output} is among the home's own files; write it to {reports} or outside the home"
                )


def _identity(path: Path) -> tuple[int, int] | None:
    """Return the device and inode, which identify a file through links and on disks that ignore case."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _homes_around(output: Path, target: Path) -> Iterator[Home]:
    for folder in dict.fromkeys([*output.absolute().parents, *target.parents]):
        home = Home(folder)
        if os.path.exists(home.store_file) or (os.path.exists(home.rules_file) and os.path.isdir(home.inbox)):
            yield home


def _own_files(home: Home) -> list[Path]:
    store_log = home.store_file.with_name(f"{home.store_file.name}.wal")
    files = (home.store_file, store_log, home.lock_file, home.rules_file, home.mappings_file)
    folders = (home.archive, home.inbox, home.out, home.uploads, home.staging, home.cache)
    return [*files, *folders, *home.root.glob("ledger.*.bak")]


def _is_under(target: Path, places: Iterable[Path]) -> bool:
    around = {_identity(folder) for folder in (target, *target.parents)} - {None}
    return any(
        target.is_relative_to(os.path.realpath(place)) or _identity(place) in around for place in places
    )
