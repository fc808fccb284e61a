"""Putting what a run has read beside what the store holds, for the decision table to judge."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

from failfee.home.intake.decisions import Day, Line, counting, resolve
from failfee.home.intake.request import Request
from failfee.home.intake.scanning.contents import parts_by_day
from failfee.home.intake.scanning.scan import Intake, NewFile
from failfee.home.intake.slices import Slice
from failfee.store.history import History
from failfee.store.records import Input, Source
from failfee.store.store import Store


@dataclass(frozen=True)
class Resolved:
    """The decisions on one kind and day."""

    day: Day
    decided: dict[Slice, Line]
    before: Input | None
    after: Input

    def dropped(self) -> list[Slice]:
        """Return the current slices whose files stop counting."""
        staying = {source.key for source in self.after.sources}
        return [each for each in self.day.current if each.source.key not in staying]


def resolve_days(store: Store, intake: Intake, request: Request) -> list[Resolved]:
    """Decide every kind and day for which a file offers something."""
    history = store.history
    offers: dict[tuple[str, date], list[Slice]] = {}
    for file in intake.new:
        for day, offered in _slices_of(file, store, intake, request):
            offers.setdefault((offered.kind, day), []).append(offered)
    given = intake.given_keys
    overwritten = {file.overwrites.key for file in intake.new if file.overwrites} - given

    def held(kind: str, day: date, source: Source) -> Slice:
        # A seller's positions come under one name, whatever folder they are sent to.
        namesake = kind == "positions" and any(new.source.name == source.name for new in offers[kind, day])
        is_given = source.key in given
        is_overwritten = source.key in overwritten or (namesake and not is_given)
        return Slice.of(store.archive, kind, day, source, given=is_given, overwritten=is_overwritten)

    resolved = []
    for (kind, day), slices in sorted(offers.items()):
        facts, hold = Day(slices, mode=request.mode), partial(held, kind, day)
        if before := history.input(kind, day):
            facts = replace(
                facts,
                current=list(map(hold, before.sources)),
                copies=list(map(hold, before.copies)),
                superseded=[list(map(hold, then.sources)) for then in history.superseded(kind, day)],
            )
        decided = resolve(facts)
        resolved.append(Resolved(facts, decided, before, _input(kind, day, facts, decided, before)))
    return resolved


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


def left_out(file: NewFile, intake: Intake, history: History) -> Iterator[tuple[str, date]]:
    """Give the days that this file lacks, although the file that it has overwritten counts for them."""
    if not file.overwrites or file.refused or file.overwrites.key in intake.given_keys:
        return
    for kind, days in file.overwrites.days.items():
        for day in map(date.fromisoformat, sorted(set(days) - set(file.seen.days.get(kind, ())))):
            if holds(history.input(kind, day), file.overwrites.key):
                yield kind, day


def _emptied(file: NewFile, intake: Intake, history: History) -> Iterator[tuple[str, date]]:
    """A file that takes another's place speaks for every day from its first to its last."""
    for kind, day in left_out(file, intake, history):
        if (days := file.seen.days.get(kind)) and days[0] < str(day) < days[-1]:
            yield kind, day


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
