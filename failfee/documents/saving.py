"""Saving output without losing a file that holds someone's notes or an earlier claim.

A file that we save is stamped: the microseconds of its modification time are taken from a hash of its
content. Any edit undoes the stamp. This works for every format, CSV included, and leaves nothing extra in
the folder. Where a disk or a copy drops the stamp, the file counts as edited, which errs on the safe side.
"""

import os
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from hashlib import sha256
from itertools import count
from pathlib import Path

from failfee.domain.disk import write_file, write_files
from failfee.domain.log import Warnings

_SECOND_NS = 10**9


def save(files: Mapping[Path, bytes], warnings: Warnings, *, keep_earlier: bool = False) -> None:
    """Write the files. One that someone else wrote or edited is first kept as `kept-1_NAME`, with a warning.

    `keep_earlier` also keeps our own earlier version of a file if it differs, since it may have been sent.
    """
    for path, content in files.items():
        earlier = path.read_bytes() if path.is_file() else b""
        if earlier in (b"", content):
            continue
        if not _is_stamped(path, earlier):
            reason = "may hold someone's changes"
        elif keep_earlier:
            reason = "held an earlier version, which may have been sent"
        else:
            continue
        warnings.add(f"{path} {reason}, so it is kept as {_keep_copy(path, earlier)}")
    write_files(files)
    for path, content in files.items():
        _stamp(path, content)


def warn_of_leftovers(pattern: Path, written: Collection[Path], warnings: Warnings) -> None:
    """Name the files like those just written that an earlier run left. `*` stands for a party's label."""
    like = re.compile("[A-Za-z0-9-]+".join(map(re.escape, pattern.name.split("*"))))
    found = sorted(set(pattern.parent.glob(pattern.name)) - set(written))
    if names := [path.name for path in found if like.fullmatch(path.name)]:
        warnings.add(f"left from an earlier run, and no part of this one: {', '.join(names)}")


def _keep_copy(path: Path, content: bytes) -> Path:
    """Copy a file to a free name beside it, unless such a copy is there already."""
    names = (path.with_name(f"kept-{number}_{path.name}") for number in count(1))
    copy = next(name for name in names if not os.path.lexists(name) or _holds(name, content))
    write_file(copy, content)
    return copy


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def _stamp_ns(content: bytes) -> int:
    """Return the fraction of a second that stands for this content. It is never 0, as on a coarse disk."""
    return (int.from_bytes(sha256(content).digest()[:8]) % 999_999 + 1) * 1000


def _is_stamped(path: Path, content: bytes) -> bool:
    return path.stat().st_mtime_ns % _SECOND_NS == _stamp_ns(content)


def _stamp(path: Path, content: bytes) -> None:
    """Move the modification time back by less than a second, to the stamp."""
    with suppress(OSError):  # A share may forbid it. The file then counts as edited.
        status = path.stat()
        back = (status.st_mtime_ns - _stamp_ns(content)) % _SECOND_NS
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns - back))
