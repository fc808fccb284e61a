"""Goes through a run's files: the new ones are read, and the others are only recognised."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import NamedTuple

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.log import Warnings
from failfee.domain.settings import ReadSettings
from failfee.home.intake.refusals import Refusals
from failfee.home.intake.request import Request
from failfee.home.intake.scanning.contents import DAILY_KINDS, TableRead, parts_by_day, read_contents
from failfee.home.intake.scanning.known_files import KnownFiles, Stamp, file_digest, file_key, is_undated
from failfee.home.intake.scanning.passed_over import PassedOverFiles
from failfee.home.results import Progress
from failfee.read import open_tables
from failfee.read.formats.grid import Grid
from failfee.read.opening import shown_name
from failfee.read.problems import refusal
from failfee.read.sources.files import Input, cannot_read, find_inputs
from failfee.read.sources.names import folder_values, name_date
from failfee.read.sources.passed_over import PassedOver
from failfee.read.table.header.header import Header
from failfee.store.home import Home
from failfee.store.records import FileSeen
from failfee.store.store import Store, storable


@dataclass(frozen=True)
class NewFile:
    """A file that this run has read."""

    found: Input
    seen: FileSeen
    tables: list[TableRead]
    overwrites: FileSeen | None
    """The file that lay in its place before."""

    @property
    def refused(self) -> bool:
        return any(table.refusal for table in self.tables)


class OldFile(NamedTuple):
    """A file that an earlier run has taken, or a copy of one."""

    found: Input
    seen: FileSeen
    arrived: FileSeen | None
    """Its record at this place, if it is new here or was written here again."""
    moved: bool = False
    """It has no dates of its own, and was only moved here, so --date does not apply to it."""

    @property
    def takes_any_date(self) -> bool:
        """Neither its rows nor its name have a date, so --date gives them one."""
        return is_undated(self.seen.key) and not name_date(self.found.path.name).day


class Intake:
    """Sorts a run's files into the new, the old, those passed over and those refused. Call `take` first."""

    def __init__(self, store: Store, request: Request, settings: ReadSettings, warnings: Warnings) -> None:
        self._store, self._request, self._settings, self._warnings = store, request, settings, warnings
        self._read_keys: set[str] = set()
        self.known = KnownFiles(store)
        self.new: list[NewFile] = []
        self.old: list[OldFile] = []
        self.given_keys: set[str] = set()
        self.passed = PassedOverFiles(store.home, settings, warnings)
        self.tables: list[TableRead] = []
        """Every table that was read, even of a file that was then refused as a whole."""
        self.unopened: dict[str, str | None] = {}
        """What was refused before any of its rows was read, with the kind that its header shows."""
        self._kinds: dict[str, str] = {}
        self.refusals = Refusals()

    def take(self, progress: Callable[[Progress], None]) -> None:
        home = self._request.home
        paths = self._request.inputs or ([home.inbox] if os.path.lexists(home.inbox) else [])
        inputs = _without_our_own(find_inputs(paths, self._settings, self.passed.add), home)
        for done, found in enumerate(inputs):
            progress(Progress("reading", done, len(inputs)))
            self._take_file(found)
        if day := self._request.business_date:
            for old in [old for kind in DAILY_KINDS for old in self._delivered_again(kind, day)]:
                if old in self.old:
                    self.old.remove(old)
                    self._take_file(old.found, anew=True)
        self.given_keys = {file.seen.key for file in self.new} | {old.seen.key for old in self.old}

    def read(self, found: Input, passed: Callable[[PassedOver], None]) -> Iterator[TableRead]:
        """Read each table of a file, and note its warnings and problems."""
        name = storable(shown_name(found.path))
        folder = name.removesuffix(os.path.basename(name))
        for table in open_tables(
            self._request.regular_file(found.path),
            self._settings,
            business_date=self._request.business_date,
            name=name,
            found=found,
            passed=passed,
            seen=self._note_kind,
        ):
            read = read_contents(table, table.name.removeprefix(folder), self._store.archive)
            self._warnings.extend(table.warnings)
            if read.refusal:
                self.refusals.add(read.refusal, read.first_day_in_doubt)
            yield read

    def files_with(self, kind: str, day: date) -> list[NewFile]:
        """Return the new files that hold a day's trades, or its positions."""
        return [file for file in self.new if str(day) in file.seen.days.get(kind, ())]

    def _note_kind(self, grid: Grid, header: Header | None) -> None:
        if header:
            self._kinds[grid.source.name] = header.kind.name

    def _take_file(self, found: Input, *, anew: bool = False) -> None:
        path = found.path
        try:
            path = self._request.regular_file(path) if found.named else path
            place, stamp = self.known.place_of(path), Stamp.of(path)
            if not found.named and self.passed.recall(path, stamp):
                return
            digest = self.known.digest_if_known(path, place, stamp)
            old = self._recognised(found, place, digest, stamp) if digest and not anew else None
            if digest and old and self._is_fully_taken(found, old.seen):
                self.old.append(self._with_arrival(old, place if path == found.path else None, stamp))
                self.known.note(place, digest, stamp)
            else:
                self._read_file(found, path, digest, stamp)
        except (PermissionError, FileNotFoundError) as error:
            if error.filename != str(path):
                raise
            self._refuse(refusal(str(found.path), cannot_read(error)))
        except InputRefused as refused:
            self._refuse(refused)

    def _refuse(self, refused: InputRefused) -> None:
        """Hold back every new day, since nothing says for sure which days such a file holds."""
        self.refusals.add(refused, date.min)
        for name in dict.fromkeys(problem.file for problem in refused.problems if problem.file):
            self.unopened[name] = self._kinds.get(name)

    def _recognised(self, found: Input, place: str, digest: str, stamp: Stamp) -> OldFile | None:
        """Find an earlier reading of these bytes that gave the rows which they would give now."""
        last_here = self._store.history.places.get(place)
        same_here = last_here if last_here and last_here.sha256 == digest else None
        if same_here and not found.named:
            return OldFile(found, same_here, None)  # So --date does not book a folder's old files again.
        moved = not found.named and self._is_moved_and_undated(digest, stamp)
        if last_here and not same_here and not moved:
            return None  # Someone who puts an old file back in another's place means it.
        day = name_date(found.path.name).day if moved else self._outside_date(found)
        seen = self.known.find(digest, day, folder_values(found.path))
        seen = seen or (None if self._request.business_date else same_here)
        return OldFile(found, seen, None, moved) if seen else None

    def _is_moved_and_undated(self, digest: str, stamp: Stamp) -> bool:
        """Tell whether --date would give a second date to a file that was only moved."""
        latest = self.known.latest(digest) if self._request.business_date else None
        return latest is not None and is_undated(latest.key) and self.known.was_moved(stamp)

    def _is_fully_taken(self, found: Input, seen: FileSeen) -> bool:
        """Tell whether a known file need not be read: every day of it is decided, and nobody asks for it."""
        history = self._store.history
        if seen.key in self._read_keys:
            return True
        if found.named and (
            self._request.restate
            or any(str(day) in seen.days.get("trades", ()) for day in history.withdrawals)
        ):
            return False
        return all((kind, day, seen.key) in history.taken for kind, days in seen.days.items() for day in days)

    def _with_arrival(self, old: OldFile, place: str | None, stamp: Stamp) -> OldFile:
        if place and place in self._store.history.places and not self.known.was_written_again(place, stamp):
            return old
        name = storable(shown_name(old.found.path.name))
        return old._replace(arrived=old.seen._replace(name=name, place=place))

    def _delivered_again(self, kind: str, day: date) -> list[OldFile]:
        """Return last night's undated files that were written again unchanged, and so count for --date.

        If the day comes under a new name, the files do not keep their names from night to night, and these
        are only old ones that were copied again.
        """
        if self._store.history.input(kind, day) or any(not f.overwrites for f in self.files_with(kind, day)):
            return []
        undated = [old for old in self.old if kind in old.seen.days and old.takes_any_date and not old.moved]
        again = [old for old in undated if old.arrived or not old.seen.rows]
        last_day = max((old.seen.days[kind][-1] for old in again if old.seen.rows), default=None)
        return [old for old in again if not old.seen.rows or old.seen.days[kind][-1] == last_day]

    def _read_file(self, found: Input, path: Path, digest: str | None, stamp: Stamp) -> None:
        first = len(self.tables)
        with ThreadPoolExecutor(1) as pool:
            hashing = pool.submit(lambda: digest or file_digest(path))
            for table in self.read(found, lambda passed: self.passed.add(passed, path, stamp)):
                self.tables.append(table)
        if not (tables := self.tables[first:]):
            return
        if Stamp.of(path) != stamp:
            message = "changed while it was being read; run again once it has arrived whole"
            raise InputRefused([Problem.about(found.path, message)])
        digest, place = hashing.result(), self.known.place_of(path)
        undated, day = any(table.took_outside_date for table in tables), self._outside_date(found)
        key = file_key(digest, folder_values(found.path), undated=undated, day=day)
        seen = _file_seen(found, key, place if path == found.path else None, stamp.size, tables)
        last_here = self._store.history.places.get(place)
        file = NewFile(found, seen, tables, last_here if last_here and last_here.sha256 != digest else None)
        if key in self._read_keys:
            self.old.append(OldFile(found, seen, seen))
            return
        if seen.rows and (twin := self.known.latest(digest)) and twin.days != seen.days and undated and day:
            self._warnings.add(
                f"{found.path} has the same bytes as {twin.name} had for another day, and is taken for {day};"
                " check that it is not an old extract sent again"
            )
        self.new.append(file)
        self.known.note(place, digest, stamp)
        if not file.refused:
            self._read_keys.add(key)
            self.known.add(seen)

    def _outside_date(self, found: Input) -> date | None:
        return self._request.business_date or name_date(found.path.name).day


def _file_seen(found: Input, key: str, place: str | None, size: int, tables: Sequence[TableRead]) -> FileSeen:
    parts = parts_by_day(tables)
    days: dict[str, list[str]] = {}
    for kind, day in sorted(parts):
        days.setdefault(kind, []).append(day.isoformat())
    rows = sum(part.rows for staged in parts.values() for part in staged)
    reference = sorted({table.kind for table in tables if table.reference is not None})
    return FileSeen(storable(shown_name(found.path.name)), key, place, size, rows, reference, days)


def _without_our_own(inputs: list[Input], home: Home) -> list[Input]:
    """Leave out what failfee wrote in the home, which a folder of inputs may hold, as in `failfee run .`."""
    root = home.root.resolve()
    own_folders = [root / own.name for own in (home.out, home.archive, home.cache)] + [root / ".staging"]
    own_files = (home.problems_file, home.rules_file, home.mappings_file, home.lock_file)
    own_names = (*(own.name for own in own_files), home.store_file.name, "ledger.format-")

    @cache
    def own_prefixes(*folder: str) -> tuple[str, ...]:
        real = Path(*folder).resolve()
        if any(map(real.is_relative_to, own_folders)):
            return ("",)  # Every name starts with this.
        return own_names if real == root else ()

    return [f for f in inputs if f.named or not f.path.name.startswith(own_prefixes(*f.path.parts[:-1]))]
