"""Telling why DuckDB failed. Its messages can be in the system's language, so they are not parsed."""

import os
import struct
import sys
from pathlib import Path

import duckdb

from failfee.domain.errors import Damaged, StorageFailed

_HEADER = struct.Struct("<8x4sQ")
"""The start of a DuckDB file: a checksum, the letters DUCK, and the number of its storage version."""
_OUR_STORAGE_NUMBER = 67
"""The number of `migrations.STORAGE_VERSION`."""

_WRONG_SHAPE = (duckdb.CatalogException, duckdb.BinderException, duckdb.SerializationException)
_ATTACHED_IN_THIS_PROCESS = getattr(duckdb, "ResourceInUseException", duckdb.BinderException)
"""DuckDB 1.x has no error of its own for this."""


def is_in_use(path: Path, error: duckdb.Error) -> bool:
    """Return whether a file could not be attached because another connection holds it."""
    if isinstance(error, _ATTACHED_IN_THIS_PROCESS):
        return True
    if not isinstance(error, duckdb.IOException):
        return False
    writable = os.access(path, os.W_OK)
    try:
        with open(path, "r+b" if writable else "rb") as file:
            return _is_locked(file.fileno(), exclusive=writable)
    except PermissionError:
        return sys.platform == "win32"  # there, a file that is held cannot even be opened
    except OSError:
        return False


def _is_locked(descriptor: int, *, exclusive: bool) -> bool:
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.lockf(descriptor, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return True
    return False


def explained(path: Path, error: Exception, *, writing: bool) -> StorageFailed:
    """Return our error for one of DuckDB's. A store that may be read, and yet cannot be, is damaged."""
    reason = next(iter(str(error).splitlines()), type(error).__name__)
    if isinstance(error, _WRONG_SHAPE):
        return Damaged(path, f"cannot be read ({reason})")
    log = path.with_name(f"{path.name}.wal")
    forbidden = any(file.exists() and not os.access(file, os.R_OK) for file in (path, log))
    if writing or forbidden or isinstance(error, duckdb.OutOfMemoryException | duckdb.InterruptException):
        return StorageFailed(f"{path}: storage failed ({reason}). Mend that and run again")
    if _storage_number(path) > _OUR_STORAGE_NUMBER:
        return StorageFailed(f"{path} was written by a newer failfee; upgrade to open it")
    return Damaged(path, f"cannot be read ({reason})")


def _storage_number(path: Path) -> int:
    try:
        with open(path, "rb") as file:
            letters, number = _HEADER.unpack(file.read(_HEADER.size))
    except (OSError, struct.error):
        return 0
    return int(number) if letters == b"DUCK" else 0
