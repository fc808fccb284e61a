"""A file, or a member of an archive, that can be opened again and again."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import IO

from failfee.read.sources.names import NameDate, name_date

START_BYTES = 4096


@dataclass(frozen=True)
class Source:
    """Bytes that can be read more than once: a file, or something packed in one."""

    name: str
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    suffix: str
    packing: tuple[str, ...] = ()
    dated: NameDate = field(default_factory=NameDate)
    """What its name says, or else that of the archive around it."""
    folder_values: Mapping[str, str] = field(default_factory=dict)
    """What the `column=value` folders around it say."""

    @cached_property
    def start(self) -> bytes:
        """The first bytes, which give the format away."""
        with self.open() as file:
            return file.read(START_BYTES)

    def dated_by(self, name: str) -> "Source":
        """Take the date in a name, unless it is only a time stamp and a plain date is known already."""
        found, known = name_date(name), self.dated
        best = known if not found.day or (found.stamped and known.plain_day) else found
        return replace(self, dated=best._replace(export_day=found.export_day or known.export_day))
