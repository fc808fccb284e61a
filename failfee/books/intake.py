"""Reading a run's files: which are new, what they hold, and what is wrong with them."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from failfee.books.identity import KnownFiles, file_digest, stamp_of
from failfee.books.reference import Tables, participant_files
from failfee.books.refusals import Refusals
from failfee.books.results import Progress
from failfee.books.sources import Offer
from failfee.domain.errors import InputRefused, Problem
from failfee.domain.settings import ReadSettings
from failfee.ledger.home import Home
from failfee.ledger.ledger import Ledger, storable
from failfee.ledger.records import FileSeen, Part, Source
from failfee.read import NotATable, Table, date_in_name, list_inputs, open_tables, spooled
from failfee.read.files import cannot_read
from failfee.read.opening import shown_name

DAILY_KINDS = ("trades", "positions")


@dataclass
class _Contents:
    """What one file held, as far as it could be read."""

    parts: dict[tuple[str, date], list[Part]] = field(default_factory=dict)
    reference: dict[str, list[tuple[str, pl.DataFrame]]] = field(default_factory=dict)
    took_outside_date: bool = False
    refused: bool = False


class Intake:
    """Trades and positions are staged on disk as they are read, so memory does not grow with the files."""

    def __init__(
        self, ledger: Ledger, settings: ReadSettings, business_date: date | None, *, restate: bool
    ) -> None:
        self._ledger = ledger
        self._settings = settings
        self._business_date = business_date
        self._restate = restate
        self._old_reference: list[tuple[Path, FileSeen, bool]] = []
        self.known = KnownFiles(ledger)
        self.offers: dict[tuple[str, date], Offer] = {}
        self.given_keys: set[str] = set()
        self.new_files: dict[str, FileSeen] = {}
        self.reference: dict[str, dict[str, Tables]] = {}
        """Kind -> file key -> its tables."""
        self.standing_participants: dict[str, Tables] = {}
        self.refusals = Refusals()
        self.warnings: list[str] = []

    def take(self, inputs: Sequence[Path], progress: Callable[[Progress], None]) -> None:
        named = {path for path in inputs if not path.is_dir()}
        paths = _without_our_own(list_inputs(inputs), inputs, self._ledger.home)
        with ExitStack() as copies:
            for done, path in enumerate(paths):
                progress(Progress("reading", done, len(paths)))
                try:
                    regular = copies.enter_context(spooled(path)) if path in named else path
                    self._take_file(regular, path, named=path in named)
                except InputRefused as refused:
                    self.refusals.add(refused, self._outside_date(path) or date.min)
            self._take_old_reference()

    def tables(self, kind: str) -> Tables:
        return [table for tables in self.reference.get(kind, {}).values() for table in tables]

    def _take_file(self, path: Path, shown: Path, *, named: bool) -> None:
        try:
            stamp = stamp_of(path)
            digest = self.known.digest_if_known(path, stamp)
        except OSError as error:
            raise _unreadable(shown, error) from None
        seen = self.known.find(digest, lambda: self._outside_date(shown)) if digest else None
        afresh = digest is not None and self.known.was_overwritten(path, digest)
        if seen and digest and not afresh and not self._needs_reading(seen, path, named=named):
            self.given_keys.add(seen.key)
            self.known.note(path, digest, stamp)
            return
        with ThreadPoolExecutor(1) as pool:
            hashing = None if digest else pool.submit(file_digest, path)
            try:
                contents = self._read(path, shown)
                digest = hashing.result() if hashing else str(digest)
            except NotATable:
                if named:
                    raise
                return
            except PermissionError as error:
                if error.filename != str(path):
                    raise
                raise _unreadable(shown, error) from None
        if stamp_of(path) != stamp:
            message = "changed while it was being read; run again once it has arrived whole"
            refused = InputRefused([Problem(str(shown), None, None, None, message)])
            return self.refusals.add(refused, min((day for _, day in contents.parts), default=date.min))
        key = f"{digest}@{self._outside_date(shown) or ''}" if contents.took_outside_date else digest
        self.known.note(path, digest, stamp)
        self._offer(_file_seen(shown, key, stamp[0], contents), contents, named=named, afresh=afresh)

    def _needs_reading(self, seen: FileSeen, path: Path, *, named: bool) -> bool:
        history = self._ledger.history
        if seen.key in self.given_keys:
            return named and self._restate
        held = [(kind, day) for kind, days in seen.days.items() for day in days]
        if (named and self._restate) or any((*pair, seen.key) not in history.taken for pair in held):
            return True
        if seen.reference:
            self._old_reference.append((path, seen, named))
        for kind, day in held if named else ():
            current = history.input(kind, date.fromisoformat(day))
            if current and all(source.key != seen.key for source in current.sources + current.copies):
                self.warnings.append(
                    f"{seen.name} was superseded for {day} and is ignored; to go back to it, add --restate"
                )
        return False

    def _offer(self, seen: FileSeen, contents: _Contents, *, named: bool, afresh: bool) -> None:
        history = self._ledger.history
        for (kind, day), parts in contents.parts.items():
            taken = not afresh and (kind, day.isoformat(), seen.key) in history.taken
            restated = named and self._restate
            if taken and not restated:
                continue
            offer = self.offers.setdefault((kind, day), Offer())
            offer.whole |= restated
            if all(source.key != seen.key for source in offer.new + offer.again):
                (offer.again if taken else offer.new).append(Source(seen.name, seen.key, tuple(parts)))
        if not contents.refused:
            if afresh or named or seen.key not in history.files:
                for kind, tables in contents.reference.items():
                    self.reference.setdefault(kind, {})[seen.key] = tables
            if seen.key not in history.files:
                self.new_files.setdefault(seen.key, seen)
            self.known.add(seen)
        self.given_keys.add(seen.key)

    def _take_old_reference(self) -> None:
        """An old file counts again if it is named as the only one of its kind, or is part of a list."""
        listing = participant_files(self._ledger)
        for path, seen, named in self._old_reference:
            for kind in seen.reference:
                alone = sum(kind in other.reference for _, other, _ in self._old_reference) == 1
                if kind not in self.reference and named and alone:
                    self.reference[kind] = {seen.key: self._read(path, path).reference.get(kind, [])}
                elif kind == "participants" and kind in self.reference and seen.key in listing:
                    self.standing_participants[seen.key] = self._read(path, path).reference.get(kind, [])

    def _read(self, path: Path, shown: Path) -> _Contents:
        contents = _Contents()
        name = storable(shown_name(shown))
        tables = open_tables(path, self._settings, business_date=self._business_date, name=name)
        for table in tables:
            try:
                self._read_table(table, contents)
            except InputRefused as refused:
                contents.refused = True
                self.refusals.add(refused, _first_day_in_doubt(table, refused, contents))
            contents.took_outside_date |= table.used_default_date
            self.warnings += table.warnings
        return contents

    def _read_table(self, table: Table, contents: _Contents) -> None:
        kind = table.kind.name
        if kind not in DAILY_KINDS:
            frames = list(table.batches())
            tables = contents.reference.setdefault(kind, [])
            tables += [(table.name, pl.concat(frames))] if frames else []
            return
        empty = True
        for day, rows in _by_day(table.batches()):
            empty = False
            part = self._ledger.archive.stage(storable(Path(table.name).name), day, rows)
            contents.parts.setdefault((kind, day), []).append(part)
        if empty and table.default_date:
            contents.parts.setdefault((kind, table.default_date), [])
            contents.took_outside_date = True

    def _outside_date(self, path: Path) -> date | None:
        return self._business_date or date_in_name(path.name)


def _without_our_own(paths: list[Path], inputs: Sequence[Path], home: Home) -> list[Path]:
    """A folder of inputs may hold the home, as in `failfee run .`, and what we wrote there is no input."""
    root = home.root.resolve()
    for folder in inputs:
        if root.is_relative_to(folder.resolve()):
            inside = folder / root.relative_to(folder.resolve())
            ours = [inside / own.name for own in (home.out, home.archive, home.problems_file)]
            paths = [path for path in paths if not any(map(path.is_relative_to, ours))]
    return paths


def _by_day(batches: Iterator[pl.DataFrame]) -> Iterator[tuple[date, pl.DataFrame]]:
    for rows in batches:
        days = rows["business_date"]
        if len(days) and days.min() == days.max():
            yield days[0], rows
        else:
            for (day,), part in rows.partition_by("business_date", as_dict=True).items():
                yield day, part


def _first_day_in_doubt(table: Table, refused: InputRefused, contents: _Contents) -> date:
    if table.kind.name not in DAILY_KINDS:
        return date.min
    days = [problem.business_date for problem in refused.problems]
    if refused.unlisted or None in days:  # a row of unknown date may belong to any day of its file
        days += [day for _, day in contents.parts] or [table.default_date]
    return min((day for day in days if day), default=date.min)


def _file_seen(path: Path, key: str, size: int, contents: _Contents) -> FileSeen:
    days: dict[str, list[str]] = {}
    for kind, day in sorted(contents.parts):
        days.setdefault(kind, []).append(day.isoformat())
    return FileSeen(storable(shown_name(path.name)), key, size, sorted(contents.reference), days)


def _unreadable(path: Path, error: OSError) -> InputRefused:
    return InputRefused([Problem(str(path), None, None, None, cannot_read(error))])
