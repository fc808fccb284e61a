"""Which files make up a day's trades or positions, when there are several, or copies, or corrections."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.schemas import POSITIONS, TRADES
from failfee.ledger.archive import Archive
from failfee.ledger.records import Input, Source
from failfee.read import duplicate_problems

_SCHEMAS = {"trades": TRADES, "positions": POSITIONS}
_KEYS = {"trades": ["transaction_id"], "positions": ["cuid", "isin"]}


@dataclass
class Offer:
    """What this run was given for one kind and day."""

    new: list[Source] = field(default_factory=list)
    again: list[Source] = field(default_factory=list)
    """Files that were taken before, and are named on the command line of a restatement."""
    whole: bool = False
    """A restatement names a file of this day, so what is given replaces the day even if it is only a part."""


class Chooser:
    def __init__(self, archive: Archive, kind: str, day: date) -> None:
        self._archive = archive
        self._kind = kind
        self._day = day
        self._prints: dict[Source, pl.DataFrame] = {}

    def choose(self, offer: Offer, current: Input | None, given_keys: set[str]) -> Input:
        """The day's input once the offer is taken. Its sources are the current ones if no row changes.

        New files win. An earlier file stays if it is given again and shares no row's key with them.
        """
        chosen, copies = self._without_copies(offer.new)
        if current is None:
            return Input(self._kind, self._day, tuple(chosen), tuple(copies))
        held = current.sources + current.copies
        if not offer.whole and all(any(self._same([new], [old]) for old in held) for new in chosen):
            return _with_copies(current, chosen + copies)
        for source in self._standing(offer, current, given_keys):
            if not self._overlap(source, chosen):
                chosen.append(source)
            elif any(self._same([source], [other]) for other in chosen):
                copies.append(source)
        if self._same(chosen, current.sources):
            return _with_copies(current, chosen + copies)
        return Input(self._kind, self._day, tuple(chosen), tuple(copies))

    def rows_changed(self, before: Sequence[Source], after: Sequence[Source]) -> list[str]:
        """The transaction IDs of the rows that are on one side only, or differ."""
        changed = pl.concat([self._print(before), self._print(after)]).filter(pl.col("row").is_unique())
        ids = (rows for _, rows in self._archive.read(self._day, [*before, *after], ["transaction_id"]))
        keys = changed["key"].implode()
        return sorted(
            {i for rows in ids for i in rows.filter(rows.hash_rows().is_in(keys))["transaction_id"]}
        )

    def check_unique(self, sources: Sequence[Source]) -> None:
        """Refuse a transaction ID that stands twice, or a position that is stated in two ways."""
        if self._kind == "positions":
            return self._check_positions(sources)
        ids = [
            rows.to_series().hash() for _, rows in self._archive.read(self._day, sources, ["transaction_id"])
        ]
        hashes = pl.concat([pl.Series(dtype=pl.UInt64), *ids], rechunk=True).sort()
        repeated = hashes.filter(hashes == hashes.shift()).implode()
        if not len(repeated[0]):
            return None
        suspects: dict[str, list[pl.DataFrame]] = {}
        for table, rows in self._archive.read(
            self._day, sources, ["business_date", "transaction_id", "line"]
        ):
            suspects.setdefault(table, []).append(
                rows.filter(pl.col("transaction_id").hash().is_in(repeated))
            )
        if problems := duplicate_problems({table: pl.concat(frames) for table, frames in suspects.items()}):
            raise InputRefused(problems)
        return None

    def _check_positions(self, sources: Sequence[Source]) -> None:
        if sum(len(source.parts) for source in sources) < 2:
            return
        first: dict[tuple[str, str], tuple[int, str, int]] = {}
        problems = []
        for table, rows in self._archive.read(self._day, sources, ["cuid", "isin", "par_cents", "line"]):
            for cuid, isin, cents, line in rows.iter_rows():
                said, other, other_line = first.setdefault((cuid, isin), (cents, table, line))
                if said != cents:
                    message = f"has another position in {isin} in {other}, line {other_line}; keep one"
                    problems.append(Problem(table, line, "cuid", cuid, message, self._day))
        if problems:
            raise InputRefused(problems)

    def _without_copies(self, sources: Sequence[Source]) -> tuple[list[Source], list[Source]]:
        try:
            self.check_unique(sources)
        except InputRefused:
            kept: list[Source] = []
            for source in sorted(sources, key=lambda source: -source.rows):
                if not any(self._same([source], [other]) for other in kept):
                    kept.append(source)
            if self._same(kept[:1], kept[1:]):  # the day came both whole and in pieces
                kept = kept[:1]
            self.check_unique(kept)
            return kept, [source for source in sources if source not in kept]
        return list(sources), []

    def _standing(self, offer: Offer, current: Input, given_keys: set[str]) -> list[Source]:
        """The earlier files that may stay, the strongest claim first."""
        again = {source.key: source for source in offer.again}
        held = current.sources + current.copies
        standing = [again.pop(source.key, source) for source in held if source.key in given_keys]
        standing += again.values()
        if self._kind == "positions" and all(source.rows for source in offer.new):
            # Positions come seller by seller, so one file does not speak for the others.
            replaced = {source.name for source in offer.new + offer.again}
            standing += [s for s in current.sources if s.key not in given_keys and s.name not in replaced]
        new_keys = {source.key for source in offer.new}
        return [source for source in standing if source.key not in new_keys]

    def _same(self, these: Sequence[Source], those: Sequence[Source]) -> bool:
        if sum(source.rows for source in these) != sum(source.rows for source in those):
            return False
        return self._print(these)["row"].sort().equals(self._print(those)["row"].sort())

    def _overlap(self, source: Source, others: Sequence[Source]) -> bool:
        return self._print([source])["key"].is_in(self._print(others)["key"].implode()).any()

    def _print(self, sources: Iterable[Source]) -> pl.DataFrame:
        """A hash of each row's key and of the whole row. They are never stored."""
        schema = {name: dtype for name, dtype in _SCHEMAS[self._kind].items() if name != "line"}
        empty = pl.DataFrame(schema={"key": pl.UInt64, "row": pl.UInt64})
        frames = [empty]
        for source in sources:
            if source not in self._prints:
                parts = (
                    rows.select(list(schema)).cast(pl.Schema(schema))
                    for _, rows in self._archive.read(self._day, [source])
                )
                hashed = (
                    pl.DataFrame({"key": rows.select(_KEYS[self._kind]).hash_rows(), "row": rows.hash_rows()})
                    for rows in parts
                )
                self._prints[source] = pl.concat([empty, *hashed])
            frames.append(self._prints[source])
        return pl.concat(frames)


def _with_copies(current: Input, sources: Iterable[Source]) -> Input:
    held = {source.key for source in current.sources + current.copies}
    return current._replace(copies=(*current.copies, *(s for s in sources if s.key not in held)))
