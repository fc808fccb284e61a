"""Decides which slices make up a day's trades or positions. The first line that matches decides.

Nothing here reads a file, the store or the clock. docs/intake.md prints the same table.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from failfee.home.intake.deciding.slices import Slice, same_rows

Mode = Literal["add", "replace"] | None


@dataclass(frozen=True)
class Day:
    """What a run is offered for one kind and day, and what the store holds of that day."""

    offered: Sequence[Slice]
    current: Sequence[Slice] = ()
    copies: Sequence[Slice] = ()
    """Slices that repeat current rows. One that is given again can stand in for them."""
    superseded: Sequence[Sequence[Slice]] = ()
    """Each earlier state of the day."""
    mode: Mode = None

    @property
    def held(self) -> list[Slice]:
        return [*self.current, *self.copies]

    def holds_rows_of(self, offered: Slice) -> bool:
        """Tell whether it repeats a held slice, or the whole day."""
        return offered.repeats(self.held) or (bool(self.current) and same_rows([offered], self.current))


@dataclass
class _State:
    day: Day
    unchanged: bool
    """The day would be left with the rows that it has."""
    counting: list[Slice] = field(default_factory=list)


class Line(NamedTuple):
    condition: str
    decision: str
    matches: Callable[[Slice, _State], bool]


OFFERED = (
    Line("has superseded rows, and is not forced", "stale", lambda s, x: _is_stale(s, x.day)),
    Line("brings nothing that the day does not have", "duplicate", lambda s, x: x.unchanged),
    Line("repeats another file of this run", "duplicate", lambda s, x: _repeats_an_offered_one(s, x)),
    Line(
        "has rows that were taken before, and conflicts with an accepted one",
        "stale",
        lambda s, x: _is_known(s, x.day) and s.conflicts(x.counting),
    ),
    Line("brings new rows", "accepted", lambda s, x: True),
)
HELD = (
    Line("belongs to a day for which nothing is accepted", "kept", lambda s, x: x.unchanged),
    Line("conflicts with one that counts", "replaced", lambda s, x: s.conflicts(x.counting)),
    Line("is asked to stay by --add", "kept", lambda s, x: x.day.mode == "add"),
    Line("is asked to go by --replace", "replaced", lambda s, x: x.day.mode == "replace"),
    Line("was overwritten", "replaced", lambda s, x: s.overwritten),
    Line("is given again", "kept", lambda s, x: s.given),
    Line("holds positions, which the new ones join", "kept", lambda s, x: _is_joined(s, x.day)),
    Line("is not given again", "replaced", lambda s, x: True),
)
CONFLICTS = HELD[1]
BY_DEFAULT = HELD[4:]
"""The lines that decide when neither --add nor --replace is given."""


def resolve(day: Day) -> dict[Slice, Line]:
    """Return the line that decides each offered slice, each current one, and each copy that is given."""
    fresh = [each for each in day.offered if not _is_stale(each, day)]
    if _is_displaced(day) or any(each.named or not each.repeats(day.held) for each in fresh):
        decided = _decide(day, unchanged=False)
        if not (day.current and same_rows(counting(decided), day.current)):
            return decided
    return _decide(day, unchanged=True)


def counting(decided: dict[Slice, Line]) -> list[Slice]:
    """Return the slices that make up the day."""
    return [each for each, line in decided.items() if line.decision in ("accepted", "kept")]


def _decide(day: Day, *, unchanged: bool) -> dict[Slice, Line]:
    """Decide the slices with new rows first, then the current, then the superseded; large before small."""
    current = {each.source.key for each in day.current}
    offered = sorted(
        day.offered,
        key=lambda s: (_is_known(s, day), s.taken_before, s.source.key not in current, -s.source.rows),
    )
    held = [*day.current, *(each for each in day.copies if each.given and not unchanged)]
    state, decided = _State(replace(day, offered=offered), unchanged), {}
    for slices, lines in ((offered, OFFERED), (held, HELD)):
        for each in slices:
            decided[each] = next(line for line in lines if line.matches(each, state))
            state.counting = counting(decided)
    return decided


def _is_known(offered: Slice, day: Day) -> bool:
    return offered.taken_before or day.holds_rows_of(offered)


def _is_stale(offered: Slice, day: Day) -> bool:
    return (
        offered.source.rows > 0
        and any(offered.repeats(then) or same_rows([offered], then) for then in day.superseded)
        and not (day.holds_rows_of(offered) or offered.forced or _is_displaced(day))
    )


def _is_displaced(day: Day) -> bool:
    """Tell whether other rows were put in the place of a file that counts. Whoever does that means it."""
    return any(each.overwritten and not each.repeats(day.offered) for each in day.held)


def _repeats_an_offered_one(offered: Slice, state: _State) -> bool:
    """Tell whether it copies an accepted slice, or is a piece of a day that also came whole."""
    if offered.repeats(state.counting):
        return True
    pieces: list[Slice] = []
    for other in state.day.offered:
        if other not in state.counting and not other.repeats([*state.counting, *pieces]):
            pieces.append(other)
    return len(state.counting) == 1 and same_rows(pieces, state.counting)


def _is_joined(held: Slice, day: Day) -> bool:
    """Positions come seller by seller. Only an empty file, named in a restatement, replaces them all."""
    return held.kind == "positions" and not any(each.named and not each.source.rows for each in day.offered)
