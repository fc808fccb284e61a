"""What one input file holds, as far as it can be read."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from failfee.domain.errors import InputRefused
from failfee.domain.prefetch import prefetch
from failfee.read import Table, TableReceipt
from failfee.store.archive import Archive
from failfee.store.records import Part

DAILY_KINDS = ("trades", "positions")


@dataclass
class TableRead:
    """One table of a file. Trades and positions are staged on disk, so memory does not grow with them."""

    name: str
    short_name: str
    """The name without the file's folder, under which its rows are archived."""
    layout: TableReceipt
    parts: dict[date, list[Part]] = field(default_factory=dict)
    reference: pl.DataFrame | None = None
    """The rows of a table of participants or rates."""
    took_outside_date: bool = False
    refusal: InputRefused | None = None
    first_day_in_doubt: date = date.min

    @property
    def kind(self) -> str:
        return self.layout.kind


def read_contents(table: Table, short_name: str, archive: Archive) -> TableRead:
    """Read a table to its end. The rows before and after a faulty one are kept."""
    read = TableRead(table.name, short_name, table.receipt)
    try:
        if read.kind in DAILY_KINDS:
            for day, rows in _by_day(prefetch(table.batches(), len)):
                part = archive.stage(short_name, day, rows)
                read.parts.setdefault(day, []).append(part)
            if not read.parts and table.default_date:
                read.parts[table.default_date], read.took_outside_date = [], True
        else:
            read.reference = pl.concat([table.kind.schema.to_frame(), *table.batches()])
    except InputRefused as refused:
        read.refusal = refused
        if read.kind in DAILY_KINDS:
            # A problem with no date may hide rows of any day, unless the table has no dates of its own.
            only_day = None if "business_date" in read.layout.columns else table.default_date
            read.first_day_in_doubt = min(p.business_date or only_day or date.min for p in refused.problems)
    read.took_outside_date |= table.used_default_date
    return read


def parts_by_day(tables: Iterable[TableRead]) -> dict[tuple[str, date], list[Part]]:
    """Gather the rows of a file's tables by kind and day."""
    parts: dict[tuple[str, date], list[Part]] = {}
    for table in tables:
        for day, staged in table.parts.items():
            parts.setdefault((table.kind, day), []).extend(staged)
    return parts


def _by_day(batches: Iterator[pl.DataFrame]) -> Iterator[tuple[date, pl.DataFrame]]:
    for rows in batches:
        days = rows["business_date"]
        if len(days) and days.min() == days.max():
            yield days[0], rows
        else:
            for (day,), part in rows.partition_by("business_date", as_dict=True).items():
                yield day, part
