"""The Parquet archive of inputs. A file is named by its SHA-256, and is never changed or removed."""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from hashlib import sha256
from io import BytesIO
from pathlib import Path

import polars as pl

from failfee.domain.disk import make_folder, sync_folder, write_synced
from failfee.domain.errors import Damaged
from failfee.store.home import Home
from failfee.store.records import Part, Source

HELD_ROWS = 450_000
"""This many of a night's rows stay in memory, at 180 bytes each. The rest are read back from the disk."""


class Archive:
    """New rows are staged first, and enter the archive only with the entry that names them."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._staged: set[str] = set()
        self._held: dict[str, pl.DataFrame] = {}
        self._held_day: date | None = None

    def path(self, day: date, part: Part) -> Path:
        return self._home.archive / day.isoformat() / f"{part.sha256}.parquet"

    def stage(self, table: str, day: date, rows: pl.DataFrame) -> Part:
        buffer = BytesIO()
        rows.write_parquet(
            buffer, compression="zstd", compression_level=1, statistics=False, data_page_size=2**17
        )
        content = buffer.getvalue()
        part = Part(table, sha256(content).hexdigest(), rows.height)
        make_folder(self._home.staging)
        write_synced(self._home.staging / part.sha256, content)
        self._staged.add(part.sha256)
        self._held_day = self._held_day or day
        if day == self._held_day and sum(map(len, self._held.values())) + rows.height <= HELD_ROWS:
            self._held[part.sha256] = rows
        return part

    def keep(self, day: date, sources: Iterable[Source]) -> None:
        """Move what is staged of these sources into the archive."""
        parts = {p.sha256: p for source in sources for p in source.parts if p.sha256 in self._staged}
        for part in parts.values():
            make_folder(self.path(day, part).parent)
            os.replace(self._home.staging / part.sha256, self.path(day, part))
            self._staged.remove(part.sha256)
        if parts:
            sync_folder(self._home.archive / day.isoformat())

    def release(self) -> None:
        """Free the rows held in memory. They can still be read from the disk."""
        self._held.clear()

    def clear_staging(self) -> None:
        shutil.rmtree(self._home.staging, ignore_errors=True)

    def read(
        self, day: date, sources: Iterable[Source], columns: Sequence[str] | None = None
    ) -> Iterator[tuple[str, pl.DataFrame]]:
        """Yield the sources' rows, a part at a time, each with the name of its table."""
        for part in (part for source in sources for part in source.parts):
            if (rows := self._held.get(part.sha256)) is not None:
                yield part.table, rows.select(columns) if columns else rows
                continue
            staged = part.sha256 in self._staged
            content = (self._home.staging / part.sha256).read_bytes() if staged else self.checked(day, part)
            yield part.table, pl.read_parquet(content, columns=list(columns) if columns else None)

    def checked(self, day: date, part: Part) -> bytes:
        """Return an archived file's bytes, if they are still those that were archived."""
        path = self.path(day, part)
        try:
            content = path.read_bytes()
        except FileNotFoundError:
            raise Damaged(path, f"is missing; it holds rows of {part.table} for {day}") from None
        if sha256(content).hexdigest() != part.sha256:
            raise Damaged(path, f"has changed; it holds rows of {part.table} for {day}")
        return content
