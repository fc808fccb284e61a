"""Finds the files to read."""

import os
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.settings import ReadSettings
from failfee.read import limits
from failfee.read.problems import refusal
from failfee.read.sources.names import file_role, folder_role, ignoring_pattern
from failfee.read.sources.passed_over import SIDE_FILES, Passed, PassedOver, log_passed

PathLike = str | os.PathLike[str]
STANDARD_INPUT = "-"
_MOST_NAMED = 20


@dataclass(frozen=True)
class Input:
    """A file to open, and how it was come by."""

    path: Path
    named: bool
    """It was given by its own name, and not merely found in a folder."""
    role: str | None = None
    """What its name shows it to be, if that rules out reading it as a table."""
    alone: bool = False
    """Nothing else was given, so it was not swept up by a pattern such as `inbox/*`."""


def find_inputs(
    paths: Iterable[PathLike], settings: ReadSettings, passed: Passed = log_passed
) -> list[Input]:
    """List the files named, and those in the folders named, in sorted order. None is opened.

    `passed` is told of what `[input] ignore` matches, and of recycle folders and those of tools.
    """
    given = [Path(path) for path in paths]
    found: dict[Path, Input] = {}
    problems = []
    for path in given:
        try:
            if len(given) > 1 and (left := _excluded(path, settings)):
                passed(left)
            elif str(path) != STANDARD_INPUT and stat.S_ISDIR(path.stat().st_mode):
                for each in _walk(path, path, (), settings, passed):
                    found.setdefault(each.path, each)
            else:
                role = file_role(path.name) if len(given) > 1 else None
                found[path] = Input(path, True, role if role in SIDE_FILES else None, len(given) == 1)
        except OSError as error:
            problems.append(Problem.about(str(error.filename or path), cannot_read(error)))
    if problems:
        raise InputRefused(problems)
    return list(found.values())


def list_inputs(paths: Iterable[PathLike]) -> list[Path]:
    """List the files that may be tables, going by their names alone."""
    return [each.path for each in find_inputs(paths, ReadSettings()) if each.role in (None, *SIDE_FILES)]


def _walk(
    root: Path, folder: Path, within: tuple[str, ...], settings: ReadSettings, passed: Passed
) -> Iterator[Input]:
    if (real := os.path.realpath(folder)) in within:  # This is a link back to a folder that holds it.
        return
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda entry: entry.name)
    inside = folder.relative_to(root).parts
    for entry in entries:
        path, role = folder / entry.name, file_role(entry.name, inside)
        if left := _excluded(path, settings):
            for each in _deleted_files(left) if left.taken_for == "recycled" else [left]:
                passed(each)
        elif entry.is_dir():
            yield from _walk(root, path, (*within, real), settings, passed)
        elif entry.is_file() or (entry.is_symlink() and not role and entry.stat().st_size):
            yield Input(path, False, role)
        else:
            passed(PassedOver(printable(str(path)), "binary", "is not a regular file"))


def _excluded(path: Path, settings: ReadSettings) -> PassedOver | None:
    if pattern := ignoring_pattern(path, settings.ignore):
        return PassedOver.ignored(printable(str(path)), pattern)
    role = folder_role(path.name)
    return PassedOver.by_name(printable(str(path)), role) if role and path.is_dir() else None


def _deleted_files(folder: PassedOver) -> list[PassedOver]:
    """Name the files of a recycle folder, or only the folder if there are many."""
    paths = (os.path.join(place, name) for place, _, names in os.walk(folder.name) for name in names)
    few = sorted(islice(paths, _MOST_NAMED + 1))
    return (
        [replace(folder, name=printable(path)) for path in few] if 0 < len(few) <= _MOST_NAMED else [folder]
    )


def printable(name: str) -> str:
    """Escape what is not valid Unicode in a file's name."""
    return name.encode(errors="backslashreplace").decode()


def cannot_read(error: OSError) -> str:
    return f"cannot be read ({error.strerror or error}); check the path and its permissions"


@contextmanager
def spooled(path: PathLike) -> Iterator[Path]:
    """Give a regular file with the content of `path`. For `-` or a pipe, that is a temporary copy."""
    path = Path(path)
    if str(path) != STANDARD_INPUT and (
        os.path.isfile(path) or os.path.isdir(path) or not os.path.exists(path)
    ):
        yield path
        return
    with ExitStack() as stack:
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="failfee-"))) / "input"
        try:
            stream = sys.stdin.buffer if str(path) == STANDARD_INPUT else stack.enter_context(path.open("rb"))
        except OSError as error:
            raise refusal(str(path), cannot_read(error)) from None
        with copy.open("wb") as file:
            while piece := stream.read(limits.BLOCK_BYTES):
                file.write(piece)
                if file.tell() > limits.FILE_BYTES:
                    raise refusal(str(path), f"is over the limit of {limits.FILE_BYTES // limits.GB} GB")
                if len(piece) == limits.BLOCK_BYTES and not piece.strip(b"\0"):
                    raise refusal(str(path), "holds only zero bytes; check where it comes from")
        yield copy
