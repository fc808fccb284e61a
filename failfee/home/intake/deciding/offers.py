"""Gathers each day's offered and held slices, and puts them to the decision table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from failfee.home.intake.deciding.decisions import Day, Line, Mode, counting, resolve
from failfee.home.intake.deciding.slices import Slice
from failfee.home.intake.request import Request
from failfee.home.intake.scanning.contents import parts_by_day
from failfee.home.intake.scanning.scan import Intake, NewFile
from failfee.store.history import History
from failfee.store.records import FileSeen, Input, Source
from failfee.store.store import Store


@dataclass(frozen=True)
class Resolved:
    """The decisions on one kind and day."""

    day: Day
    decided: dict[Slice, Line]
    before: Input | None
    after: Input

    def offered(self, decision: str) -> list[Slice]:
        """Return the offered slices that got this decision."""
        return [each for each in self.day.offered if self.decided[each].decision == decision]

    def dropped(self) -> list[Slice]:
        """Return the current slices whose files stop counting."""
        staying = {source.key for source in self.after.sources}
        return [each for each in self.day.current if each.source.key not in staying]

    @property
    def is_unchanged(self) -> bool:
        return self.before is not None and self.before.sources == self.after.sources


def resolve_days(store: Store, intake: Intake, request: Request) -> list[Resolved]:
    """Decide every kind and day for which a file offers something."""
    offers: dict[tuple[str, date], dict[Slice, NewFile]] = {}
    for file in intake.new:
        for day, offered in _slices_of(file, store, intake, request):
            offers.setdefault((offered.kind, day), {})[offered] = file
    return [
        _resolve_day(store, kind, day, files, intake.given_keys, request)
        for (kind, day), files in sorted(offers.items())
    ]


def equivalent_mode(resolved: Sequence[Resolved]) -> Mode:
    """Return --add or --replace, if some held day changes and that option leaves every day as decided."""
    held = [each for each in resolved if each.before]
    if all(each.is_unchanged for each in held):
        return None
    modes: list[Mode] = ["replace", "add"] if any(each.dropped() for each in held) else ["add"]
    for mode in modes:
        if all(counting(resolve(replace(each.day, mode=mode))) == counting(each.decided) for each in held):
            return mode
    return None


def _resolve_day(
    store: Store, kind: str, day: date, files: dict[Slice, NewFile], given_keys: set[str], request: Request
) -> Resolved:
    overwritten = {file.overwrites.key for file in files.values() if file.overwrites}
    # A seller's positions come under one name, whatever folder they are sent to.
    names = {file.seen.name for file in files.values() if kind == "positions"}

    def held(sources: Sequence[Source]) -> list[Slice]:
        slices = []
        for source in sources:
            given = source.key in given_keys
            gone = not given and (source.key in overwritten or source.name in names)
            slices.append(Slice.of(store.archive, kind, day, source, given=given, overwritten=gone))
        return slices

    if before := store.history.input(kind, day):
        superseded = [held(then.sources) for then in store.history.superseded(kind, day)]
        facts = Day(list(files), held(before.sources), held(before.copies), superseded, request.mode)
    else:
        facts = Day(list(files), mode=request.mode)
    decided = resolve(facts)
    return Resolved(facts, decided, before, _input(kind, day, facts, decided, before))


def _slices_of(file: NewFile, store: Store, intake: Intake, request: Request) -> Iterator[tuple[date, Slice]]:
    history, seen = store.history, file.seen
    named, parts = request.restate and file.found.named, parts_by_day(file.tables)
    forced = named or (request.restate and len(parts) == 1)
    for kind, day in (*parts, *_emptied(file, intake, history)):
        taken = not file.overwrites and (kind, str(day), seen.key) in history.taken
        if not taken or named or (file.found.named and not history.input(kind, day)):
            source = Source(seen.name, seen.key, tuple(parts.get((kind, day), ())))
            facts = {"given": True, "named": named, "forced": forced, "taken_before": taken}
            yield day, Slice.of(store.archive, kind, day, source, **facts)


def _emptied(file: NewFile, intake: Intake, history: History) -> Iterator[tuple[str, date]]:
    """Give the days that a file empties: it takes another's place, and lacks them between its own days."""
    if file.overwrites and not file.refused and file.overwrites.key not in intake.given_keys:
        for kind, own in file.seen.days.items():
            for day in left_out(file.seen, file.overwrites, kind, history):
                if own[0] < str(day) < own[-1]:
                    yield kind, day


def left_out(new: FileSeen, earlier: FileSeen, kind: str, history: History) -> list[date]:
    """Return the days that a new file lacks, and for which an earlier file counts."""
    days = map(date.fromisoformat, sorted({*earlier.days.get(kind, ())} - {*new.days.get(kind, ())}))
    return [day for day in days if holds(history.input(kind, day), earlier.key)]


def holds(given: Input | None, key: str) -> bool:
    """Tell whether a file counts for a day, or repeats rows that do."""
    return given is not None and any(source.key == key for source in given.sources + given.copies)


def _input(kind: str, day: date, facts: Day, decided: dict[Slice, Line], before: Input | None) -> Input:
    """Say what the day is made of once the decisions are taken."""
    chosen = counting(decided)
    sources = tuple(each.source for each in chosen)
    unchanged = before is not None and before.sources == sources
    repeats = [each for each in facts.offered if decided[each].decision == "duplicate"]
    repeats += (
        each
        for each in (*facts.copies, *facts.current)
        if each not in chosen
        and not (each.overwritten and each not in facts.current)
        and (unchanged or (each.source.rows and each.absent_from(chosen, "row").is_empty()))
    )
    keys = {source.key for source in sources}
    copies = {each.source.key: each.source for each in repeats if each.source.key not in keys}
    stale = [each.source.key for each in facts.offered if decided[each].decision == "stale"]
    return Input(kind, day, sources, tuple(copies.values()), tuple(stale))
