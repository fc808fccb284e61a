"""Finding the files to read."""

import os
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from failfee.domain.errors import InputRefused, Problem
from failfee.read import limits
from failfee.read.problems import refusal

PathLike = str | os.PathLike[str]
STANDARD_INPUT = "-"


def is_passed_over(name: str) -> bool:
    """Hidden files, and those that Office, a download or a transfer keeps while it works."""
    temporary = (".tmp", ".part", ".partial", ".filepart", ".crdownload", "~")
    return name.startswith((".", "~$", "__MACOSX")) or name.lower().endswith(temporary)


def list_inputs(paths: Iterable[PathLike]) -> list[Path]:
    """The files named, and those in the folders named, in sorted order. None is opened."""
    files: list[Path] = []
    problems = []
    for path in map(Path, paths):
        try:
            if str(path) != STANDARD_INPUT and path.stat() and path.is_dir():
                files += _walk(path, ())
            else:
                files.append(path)
        except OSError as error:
            problems.append(Problem(str(error.filename or path), None, None, None, cannot_read(error)))
    if problems:
        raise InputRefused(problems)
    return list(dict.fromkeys(files))


def _walk(folder: Path, within: tuple[str, ...]) -> Iterator[Path]:
    if (real := os.path.realpath(folder)) in within:  # a link back to a folder that holds it
        return
    with os.scandir(folder) as listing:
        entries = sorted((entry for entry in listing if not is_passed_over(entry.name)), key=lambda e: e.name)
    for entry in entries:
        if entry.is_dir():
            yield from _walk(folder / entry.name, (*within, real))
        elif entry.is_file() or (entry.is_symlink() and entry.stat().st_size):
            yield folder / entry.name


def cannot_read(error: OSError) -> str:
    return f"cannot be read ({error.strerror or error}); check the path and its permissions"


@contextmanager
def spooled(path: PathLike) -> Iterator[Path]:
    """A regular file with the content of `path`: a temporary copy of `-` or a pipe, else the file itself."""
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
                if file.write(piece) and file.tell() > limits.FILE_BYTES:
                    raise refusal(str(path), f"is over the limit of {limits.FILE_BYTES // limits.GB} GB")
                if len(piece) == limits.BLOCK_BYTES and not piece.strip(b"\0"):
                    raise refusal(str(path), "holds only zero bytes; check where it comes from")
        yield copy
