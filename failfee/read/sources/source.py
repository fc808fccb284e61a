"""A file, or a member of an archive, that can be opened again and again."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import date
from typing import IO


@dataclass(frozen=True)
class Source:
    """Bytes that can be read more than once: a file, or something packed in one."""

    name: str
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    suffix: str
    day: date | None
    """The date in its name, or else in that of the archive around it."""
    packing: tuple[str, ...] = ()
