"""A run's files: which are new, and what they offer for each day."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import NamedTuple

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.settings import ReadSettings
from failfee.home.intake.contents import Contents
from failfee.home.intake.known_files import KnownFiles, file_digest, stamp_of
from failfee.home.intake.reference_data import Tables, participant_files
from failfee.home.intake.refusals import Refusals
from failfee.home.intake.resolve import Offer, superseded_warning
from failfee.home.results import Progress
from failfee.read import NotATable, date_in_name, list_inputs, open_tables, spooled
from failfee.read.opening import shown_name
from failfee.read.sources.files import cannot_read
from failfee.store.home import Home
from failfee.store.records import FileSeen, Part, Source
from failfee.store.store import Store, storable


class _Given(NamedTuple):
    """A file of this run."""

    path: Path
    """A regular file: for a pipe, its copy."""
    shown: Path
    named: bool
    """On the command line, and not merely found in a folder."""


class Intake:
    """`take` the files, and then see what they offer and what was refused."""

    def __init__(
        self, store: Store, settings: ReadSettings, business_date: date | None, *, restate: bool
    ) -> None:
        self._store = store
        self._settings = settings
        self._business_date = business_date
        self._restate = restate
        self._old_reference: list[tuple[_Given, FileSeen]] = []
        self.known = KnownFiles(store)
        self.offers: dict[tuple[str, date], Offer] = {}
        self.given_keys: set[str] = set()
        self.refused_keys: set[str] = set()
        self.new_files: list[FileSeen] = []
        self.reference: dict[str, dict[str, Tables]] = {}
        """Kind -> file key -> its tables."""
        self.standing_participants: dict[str, Tables] = {}
        self.refusals = Refusals()
        self.warnings: list[str] = []

    def take(self, inputs: Sequence[Path], progress: Callable[[Progress], None]) -> None:
        named = {path for path in inputs if not path.is_dir()}
        paths = _without_our_own(list_inputs(inputs), named, self._store.home)
        with ExitStack() as copies:
            for done, path in enumerate(paths):
                progress(Progress("reading", done, len(paths)))
                try:
                    regular = copies.enter_context(spooled(path)) if path in named else path
                    self._take_file(_Given(regular, path, path in named))
                except InputRefused as refused:
                    self.refusals.add(refused, self._outside_date(path) or date.min)
            self._take_old_reference()

    def tables(self, kind: str) -> Tables:
        return [table for tables in self.reference.get(kind, {}).values() for table in tables]

    def _take_file(self, given: _Given) -> None:
        path, place = given.path, self.known.place_of(given.path)
        try:
            stamp = stamp_of(path)
            digest = self.known.digest_if_known(path, place, stamp)
        except OSError as error:
            raise _unreadable(given.shown, error) from None
        last_here = self._store.history.places.get(place)
        if digest and (seen := self._recognised(given, digest, last_here)) and self._is_done(given, seen):
            self.given_keys.add(seen.key)
            self.known.note(place, digest, stamp)
            return
        try:
            contents, digest = self._read_and_hash(given, digest)
        except NotATable:
            if given.named:
                raise
            return
        if stamp_of(path) != stamp:
            message = "changed while it was being read; run again once it has arrived whole"
            refused = InputRefused([Problem(str(given.shown), None, None, None, message)])
            return self.refusals.add(refused, min((day for _, day in contents.parts), default=date.min))
        self.known.note(place, digest, stamp)
        key = f"{digest}@{self._outside_date(given.shown) or ''}" if contents.took_outside_date else digest
        seen = _file_seen(given, key, place, stamp[0], contents)
        self._offer(given, seen, contents, last_here if last_here and last_here.sha256 != digest else None)

    def _recognised(self, given: _Given, digest: str, last_here: FileSeen | None) -> FileSeen | None:
        if last_here and last_here.sha256 != digest:
            return None  # someone who puts an old file back in another's place means it
        if last_here and not given.named and (last_here.rows or date_in_name(given.path.name)):
            return last_here  # so --date does not book the old files of a folder a second time
        return self.known.find(digest, lambda: self._outside_date(given.shown))

    def _is_done(self, given: _Given, seen: FileSeen) -> bool:
        """Whether a known file has nothing more to give."""
        history = self._store.history
        if given.named and self._restate:
            return False
        if seen.key in self.given_keys:
            return True
        held = [(kind, day) for kind, days in seen.days.items() for day in days]
        if any((*pair, seen.key) not in history.taken for pair in held):
            return False
        if seen.reference:
            self._old_reference.append((given, seen))
        for kind, day in held if given.named or self._restate else ():
            current = history.input(kind, date.fromisoformat(day))
            if current and all(source.key != seen.key for source in current.sources + current.copies):
                self.warnings.append(superseded_warning(seen.name, day))
        return True

    def _offer(self, given: _Given, seen: FileSeen, contents: Contents, overwritten: FileSeen | None) -> None:
        history, restated = self._store.history, given.named and self._restate
        for (kind, day), parts in (_positions_dropped(seen, overwritten) | contents.parts).items():
            taken = not overwritten and (kind, day.isoformat(), seen.key) in history.taken
            if taken and not restated:
                continue
            offer = self.offers.setdefault((kind, day), Offer())
            offer.whole |= restated
            offer.meant |= self._restate and len(contents.parts) == 1
            if overwritten:
                offer.overwritten.add(overwritten.key)
            if all(source.key != seen.key for source in offer.new + offer.again):
                (offer.again if taken else offer.new).append(Source(seen.name, seen.key, tuple(parts)))
        self.given_keys.add(seen.key)
        if contents.refused:
            self.refused_keys.add(seen.key)
            return
        if overwritten or given.named or seen.key not in history.files:
            for kind, tables in contents.reference.items():
                self.reference.setdefault(kind, {})[seen.key] = tables
        if overwritten or seen.key not in history.files:
            self.new_files.append(seen)
        self.known.add(seen)

    def _take_old_reference(self) -> None:
        """An old file counts again if it is named as the only one of its kind, or as part of a list."""
        listing, new_kinds = participant_files(self._store), set(self.reference)
        for given, seen in self._old_reference:
            for kind in seen.reference:
                alone = sum(kind in other.reference for _, other in self._old_reference) == 1
                if given.named and alone and kind not in new_kinds:
                    self.reference[kind] = {seen.key: self._read(given).reference.get(kind, [])}
                elif kind == "participants" and (given.named or (kind in new_kinds and seen.key in listing)):
                    self.standing_participants[seen.key] = self._read(given).reference.get(kind, [])

    def _read_and_hash(self, given: _Given, digest: str | None) -> tuple[Contents, str]:
        with ThreadPoolExecutor(1) as pool:
            hashing = pool.submit(lambda: digest or file_digest(given.path))
            try:
                return self._read(given), hashing.result()
            except PermissionError as error:
                if error.filename != str(given.path):
                    raise
                raise _unreadable(given.shown, error) from None

    def _read(self, given: _Given) -> Contents:
        name = storable(shown_name(given.shown))
        tables = open_tables(given.path, self._settings, business_date=self._business_date, name=name)
        contents = Contents(self._store.archive, self.refusals)
        for table in tables:
            contents.read(table)
            self.warnings += table.warnings
        return contents

    def _outside_date(self, path: Path) -> date | None:
        return self._business_date or date_in_name(path.name)


def _without_our_own(paths: list[Path], named: set[Path], home: Home) -> list[Path]:
    """A folder of inputs may hold the home, as in `failfee run .`, and what we wrote there is no input."""
    root = home.root.resolve()
    folders = {folder: Path(folder).resolve() for folder in set(map(os.path.dirname, paths))}
    ours = {
        name
        for name, real in folders.items()
        if any(real.is_relative_to(root / own.name) for own in (home.out, home.archive))
    }
    problems = {Path(name, home.problems_file.name) for name, real in folders.items() if real == root}
    if not (ours or problems):
        return paths
    return [
        path
        for path in paths
        if path in named or (os.path.dirname(path) not in ours and path not in problems)
    ]


def _positions_dropped(seen: FileSeen, overwritten: FileSeen | None) -> dict[tuple[str, date], list[Part]]:
    """A file of positions that takes another's place speaks for every day from its first to its last."""
    days = seen.days.get("positions")
    before = overwritten.days.get("positions", []) if overwritten else []
    return {("positions", date.fromisoformat(day)): [] for day in before if days and days[0] < day < days[-1]}


def _file_seen(given: _Given, key: str, place: str, size: int, contents: Contents) -> FileSeen:
    days: dict[str, list[str]] = {}
    for kind, day in sorted(contents.parts):
        days.setdefault(kind, []).append(day.isoformat())
    name, piped = storable(shown_name(given.shown.name)), given.path != given.shown
    rows = sum(part.rows for parts in contents.parts.values() for part in parts)
    return FileSeen(name, key, None if piped else place, size, rows, sorted(contents.reference), days)


def _unreadable(path: Path, error: OSError) -> InputRefused:
    return InputRefused([Problem(str(path), None, None, None, cannot_read(error))])
