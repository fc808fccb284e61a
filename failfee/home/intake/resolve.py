"""Which files make up a day's trades or positions, when there are several, or copies, or corrections."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.schemas import POSITIONS, TRADES
from failfee.read import duplicate_problems
from failfee.store.archive import Archive
from failfee.store.history import History
from failfee.store.records import Input, Source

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
    meant: bool = False
    """A restatement brings a new file for this day alone, so it counts even if it repeats superseded rows."""
    overwritten: set[str] = field(default_factory=set)
    """The keys of the files whose place the new ones have taken."""


def superseded_warning(name: str, day: object) -> str:
    return (
        f"what {name} holds for {day} was superseded and is ignored; to go back to it, name it with --restate"
    )


class Chooser:
    def __init__(self, archive: Archive, kind: str, day: date) -> None:
        self._archive = archive
        self._kind = kind
        self._day = day
        self._prints: dict[Source, pl.DataFrame] = {}
        self.warnings: list[str] = []

    def choose(self, offer: Offer, history: History, given_keys: set[str]) -> Input:
        """The day's input once the offer is taken. Its sources are the current ones if no row changes.

        New files win. An earlier file stays if it is given again and does not clash with them.
        """
        current = history.input(self._kind, self._day)
        if current is None:
            chosen, copies = self._without_copies(offer.new)
            return Input(self._kind, self._day, tuple(chosen), tuple(copies))
        held = current.sources + current.copies
        overwrites = any(source.key in offer.overwritten for source in current.sources)
        stale = [] if offer.whole or offer.meant or overwrites else self._stale(offer.new, held, history)
        current = current._replace(ignored=(*current.ignored, *(source.key for source in stale)))
        chosen, copies = self._without_copies([source for source in offer.new if source not in stale])
        if not offer.whole and all(self._among(new, held) for new in chosen):
            return _with_copies(current, chosen + copies)
        for source in self._standing(offer, current, given_keys):
            if self._among(source, chosen) and source.rows:
                copies.append(source)
            elif not self._clash(source, chosen):
                chosen.append(source)
        if self._same(chosen, current.sources):
            return _with_copies(current, chosen + copies)
        self._warn_of_changes(chosen, offer, current)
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
                if not self._among(source, kept):
                    kept.append(source)
            if self._same(kept[:1], kept[1:]):  # the day came both whole and in pieces
                kept = kept[:1]
            self.check_unique(kept)
            return kept, [source for source in sources if source not in kept]
        return list(sources), []

    def _stale(self, new: Sequence[Source], held: Sequence[Source], history: History) -> list[Source]:
        """The new files that only repeat superseded rows, as a month-to-date extract does every night."""
        earlier = [source for given in history.superseded(self._kind, self._day) for source in given.sources]
        stale = [s for s in new if s.rows and self._among(s, earlier) and not self._among(s, held)]
        self.warnings += [superseded_warning(source.name, self._day) for source in stale]
        return stale

    def _standing(self, offer: Offer, current: Input, given_keys: set[str]) -> list[Source]:
        """The earlier files that may stay, the strongest claim first."""
        again = {source.key: source for source in offer.again}
        held = current.sources + current.copies
        standing = [again.pop(source.key, source) for source in held if source.key in given_keys]
        standing += again.values()
        if self._kind == "positions" and (offer.overwritten or all(source.rows for source in offer.new)):
            # Positions come seller by seller, so one file does not speak for the others.
            names, gone = {source.name for source in offer.new + offer.again}, given_keys | offer.overwritten
            standing += [s for s in current.sources if s.key not in gone and s.name not in names]
        new_keys = {source.key for source in offer.new}
        return [source for source in standing if source.key not in new_keys]

    def _warn_of_changes(self, chosen: Sequence[Source], offer: Offer, current: Input) -> None:
        keys, held = {s.key for s in chosen}, {s.key for s in current.sources + current.copies}
        back = (source.name for source in offer.again if source.key in keys - held)
        self.warnings += [f"{name} was superseded, and is part of {self._day} again" for name in back]
        if self._kind == "positions":
            now = self._print(chosen)["key"].implode()
            for source in current.sources:
                if offer.whole and source in chosen and source not in offer.again:
                    self.warnings.append(
                        f"{self._day}: the positions from {source.name} still count;"
                        " to replace them, give a file of the same name"
                    )
                if lost := (~self._print([source])["key"].is_in(now)).sum():
                    self.warnings.append(
                        f"{self._day}: {lost} position(s) from {source.name} no longer count"
                    )

    def _among(self, source: Source, others: Iterable[Source]) -> bool:
        return any(self._same([source], [other]) for other in others)

    def _same(self, these: Sequence[Source], those: Sequence[Source]) -> bool:
        if sum(source.rows for source in these) != sum(source.rows for source in those):
            return False
        return self._print(these)["row"].sort().equals(self._print(those)["row"].sort())

    def _clash(self, source: Source, others: Sequence[Source]) -> bool:
        """Whether they share a transaction ID, or state a position differently."""
        own, theirs = self._print([source]), self._print(others)
        if self._kind == "positions":
            own = own.filter(~own["row"].is_in(theirs["row"].implode()))
        return own["key"].is_in(theirs["key"].implode()).any()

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
