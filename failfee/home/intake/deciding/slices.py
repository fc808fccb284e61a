"""A slice is one file's trades, or its positions, for one day. Slices are compared by their rows alone."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.schemas import POSITIONS, TRADES, with_columns_of
from failfee.read import duplicate_problems
from failfee.store.archive import Archive
from failfee.store.records import Source

_SCHEMAS = {"trades": TRADES, "positions": POSITIONS}
_KEYS = {"trades": ["transaction_id"], "positions": ["cuid", "isin"]}
_HASHES = pl.Schema({"key": pl.UInt64, "row": pl.UInt64})


@dataclass(frozen=True, eq=False)
class Slice:
    kind: str
    source: Source
    read: Callable[[], Iterable[pl.DataFrame]]
    """Gives the rows. It is called only if their count cannot answer a question."""
    given: bool = False
    """Its file is among those of this run."""
    named: bool = False
    """Its file is named on the command line of a restatement."""
    forced: bool = False
    """A restatement names its file, or brings it as a new file of this day alone."""
    taken_before: bool = False
    overwritten: bool = False
    """A file that speaks for this day has taken the place of its file."""

    @classmethod
    def of(cls, archive: Archive, kind: str, day: date, source: Source, **facts: bool) -> "Slice":
        def read() -> Iterator[pl.DataFrame]:
            schema = pl.Schema({name: dtype for name, dtype in _SCHEMAS[kind].items() if name != "line"})
            for _, rows in archive.read(day, [source]):
                yield with_columns_of(schema, rows).select(schema.names()).cast(schema)

        return cls(kind, source, read, **facts)

    @cached_property
    def hashes(self) -> pl.DataFrame:
        """A hash of each row's key and of the whole row. They are never stored."""
        frames = (
            pl.DataFrame({"key": rows.select(_KEYS[self.kind]).hash_rows(), "row": rows.hash_rows()})
            for rows in self.read()
        )
        return pl.concat([_HASHES.to_frame(), *frames])

    def repeats(self, others: Iterable["Slice"]) -> bool:
        """Tell whether one of the others has the same rows."""
        return any(same_rows([self], [other]) for other in others)

    def conflicts(self, others: Sequence["Slice"]) -> bool:
        """Tell whether it is one of them, shares a transaction ID, or states a position differently."""
        if any(other.source.key == self.source.key for other in others):
            return True
        own = self.absent_from(others, "row") if self.kind == "positions" else self.hashes
        return own["key"].is_in(_hashes(others)["key"].implode()).any()

    def absent_from(self, others: Sequence["Slice"], by: str) -> pl.DataFrame:
        """Return the hashes of the rows whose "key", or whose whole "row", the others lack."""
        return self.hashes.filter(~pl.col(by).is_in(_hashes(others)[by].implode()))


def same_rows(these: Sequence[Slice], those: Sequence[Slice]) -> bool:
    """Tell whether both hold the same rows, whatever their names, bytes, formats and order."""
    if sum(each.source.rows for each in these) != sum(each.source.rows for each in those):
        return False
    return _hashes(these)["row"].sort().equals(_hashes(those)["row"].sort())


def _hashes(slices: Iterable[Slice]) -> pl.DataFrame:
    return pl.concat([_HASHES.to_frame(), *(each.hashes for each in slices)])


def rows_changed(archive: Archive, day: date, before: Sequence[Source], after: Sequence[Source]) -> list[str]:
    """Return the transaction IDs of the rows that are on one side only, or that differ."""
    sources = [*before, *after]
    hashes = _hashes(Slice.of(archive, "trades", day, source) for source in sources)
    keys = hashes.filter(pl.col("row").is_unique())["key"].implode()
    ids = (rows for _, rows in archive.read(day, sources, ["transaction_id"]))
    return sorted({i for rows in ids for i in rows.filter(rows.hash_rows().is_in(keys))["transaction_id"]})


def check_unique(archive: Archive, kind: str, day: date, sources: Sequence[Source]) -> None:
    """Refuse a transaction ID that stands twice, or a position that is stated in two ways."""
    find = _repeated_ids if kind == "trades" else _contradicted_positions
    if problems := find(archive, day, sources):
        raise InputRefused(problems)


def _repeated_ids(archive: Archive, day: date, sources: Sequence[Source]) -> list[Problem]:
    ids = [rows.to_series().hash() for _, rows in archive.read(day, sources, ["transaction_id"])]
    hashes = pl.concat([pl.Series(dtype=pl.UInt64), *ids], rechunk=True).sort()
    repeated = hashes.filter(hashes == hashes.shift()).implode()
    if not len(repeated[0]):
        return []
    suspects: dict[str, list[pl.DataFrame]] = {}
    for table, rows in archive.read(day, sources, ["business_date", "transaction_id", "line"]):
        suspects.setdefault(table, []).append(rows.filter(pl.col("transaction_id").hash().is_in(repeated)))
    return duplicate_problems({table: pl.concat(frames) for table, frames in suspects.items()})


def _contradicted_positions(archive: Archive, day: date, sources: Sequence[Source]) -> list[Problem]:
    if sum(len(source.parts) for source in sources) < 2:
        return []
    first: dict[tuple[str, str], tuple[int, str, int]] = {}
    problems = []
    for table, rows in archive.read(day, sources, ["cuid", "isin", "par_cents", "line"]):
        for cuid, isin, cents, line in rows.iter_rows():
            stated, other, other_line = first.setdefault((cuid, isin), (cents, table, line))
            if stated != cents:
                message = f"has another position in {isin} in {other}, line {other_line}; keep one"
                problems.append(Problem(table, line, "cuid", cuid, message, day))
    return problems
