"""What one input file holds, as far as it can be read."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import polars as pl

from failfee.domain.errors import InputRefused
from failfee.domain.prefetch import prefetch
from failfee.home.intake.refusals import Refusals
from failfee.read import Table
from failfee.store.archive import Archive
from failfee.store.records import Part
from failfee.store.store import storable

DAILY_KINDS = ("trades", "positions")


class Contents:
    """Trades and positions are staged on disk as they are read, so memory does not grow with the files."""

    def __init__(self, archive: Archive, refusals: Refusals) -> None:
        self._archive = archive
        self._refusals = refusals
        self.parts: dict[tuple[str, date], list[Part]] = {}
        self.reference: dict[str, list[tuple[str, pl.DataFrame]]] = {}
        self.took_outside_date = False
        self.refused = False

    def read(self, table: Table) -> None:
        try:
            if table.kind.name in DAILY_KINDS:
                self._stage(table)
            else:
                rows = pl.concat([table.kind.schema.to_frame(), *table.batches()])
                self.reference.setdefault(table.kind.name, []).append((table.name, rows))
        except InputRefused as refused:
            self.refused = True
            self._refusals.add(refused, self._first_day_in_doubt(table, refused))
        self.took_outside_date |= table.used_default_date

    def _stage(self, table: Table) -> None:
        empty = True
        for day, rows in _by_day(prefetch(table.batches(), len)):
            empty = False
            part = self._archive.stage(storable(Path(table.name).name), day, rows)
            self.parts.setdefault((table.kind.name, day), []).append(part)
        if empty and table.default_date:
            self.parts.setdefault((table.kind.name, table.default_date), [])
            self.took_outside_date = True

    def _first_day_in_doubt(self, table: Table, refused: InputRefused) -> date:
        if table.kind.name not in DAILY_KINDS:
            return date.min
        days = [problem.business_date for problem in refused.problems]
        if refused.unlisted or None in days:  # a row of unknown date may belong to any day of its file
            days += [day for _, day in self.parts] or [table.default_date]
        return min((day for day in days if day), default=date.min)


def _by_day(batches: Iterator[pl.DataFrame]) -> Iterator[tuple[date, pl.DataFrame]]:
    for rows in batches:
        days = rows["business_date"]
        if len(days) and days.min() == days.max():
            yield days[0], rows
        else:
            for (day,), part in rows.partition_by("business_date", as_dict=True).items():
                yield day, part
