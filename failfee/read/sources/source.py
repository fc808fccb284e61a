"""A file, or a member of an archive, that can be opened again and again."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from datetime import date
from typing import IO

from failfee.read.sources.names import name_date


@dataclass(frozen=True)
class Source:
    """Bytes that can be read more than once: a file, or something packed in one."""

    name: str
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    suffix: str
    day: date | None = None
    """The date in its name, or else in that of the archive around it. It is never an export date."""
    packing: tuple[str, ...] = ()
    stamped: bool = False
    """`day` is part of a time stamp, so a business date that the table states comes first."""
    export_day: date | None = None
    folder_values: Mapping[str, str] = field(default_factory=dict)
    """What the `column=value` folders around it say."""

    def dated_by(self, name: str) -> "Source":
        """Take the date in a name, unless it is only a time stamp and a plain date is known already."""
        found = name_date(name)
        source = replace(self, export_day=found.export_day or self.export_day)
        if not found.day or (found.stamped and self.day and not self.stamped):
            return source
        return replace(source, day=found.day, stamped=found.stamped)
