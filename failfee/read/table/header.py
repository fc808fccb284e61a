"""Finding the header among a file's first rows, and telling the kind of table from it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.settings import ReadSettings
from failfee.read import limits
from failfee.read.formats.grid import Grid, Row
from failfee.read.layouts.columns import Column, Kind
from failfee.read.problems import Unreadable, refusal
from failfee.read.values.ambiguity import Conventions
from failfee.read.values.spelling import folded, one_slip_apart, trimmed

_SHORTEST_MISTYPED = 6
_LIKE_A_DATE = re.compile(r"\d ?[:h] ?\d|\d[-/]\w|\d [^\W\d]{2}|^20\d\d[01]\d[0-3]\d|^4\d{4}[.,]\d{3}")


@dataclass(frozen=True)
class Header:
    """A row, taken as the header of some kind of table."""

    grid: Grid
    kind: Kind
    row: Row
    places: dict[str, list[int]]
    """Each of our columns that the row has -> its positions, of which there should be one."""
    above: Sequence[Row]
    below: Sequence[Row]

    @property
    def names(self) -> list[str]:
        return [trimmed(cell) for cell in self.row.cells]

    @property
    def missing(self) -> list[Column]:
        return [column for column in self.kind.needed if column.name not in self.places]

    @property
    def ignored(self) -> list[str]:
        used = {place for places in self.places.values() for place in places}
        return [name for place, name in enumerate(self.names) if name and place not in used]

    @property
    def is_likely(self) -> bool:
        """Whether this is meant as such a header, even if it lacks something."""
        others = [folded(name) for name in self.ignored]
        near = sum(
            bool(get_close_matches(folded(column.name), others, cutoff=0.7)) for column in self.missing
        )
        return not self.missing or len(self.places) + near >= max(2, len(self.kind.needed) / 3)

    @property
    def named_width(self) -> int:
        return max(place for place, name in enumerate(self.names, 1) if name)

    @property
    def width(self) -> int:
        """The cells in a row. Either the header or the rows may end in empty ones that the other lacks."""
        named = self.named_width
        if self.grid.ragged:
            return named
        rows = [row.cells for row in self.below if len(row.cells) >= named]
        lengths = {len(cells) for cells in rows}
        if len(lengths) == 1 and not any(cell.strip() for cells in rows for cell in cells[named:]):
            return min(lengths.pop(), limits.COLUMNS)
        return len(self.row.cells)


def find_header(grids: Iterable[Grid], kinds: Sequence[Kind], settings: ReadSettings) -> Header | None:
    """The first row that is a whole header, or else the one that comes nearest."""
    tiers = {kind: _tiers(kind, settings) for kind in kinds}
    known = {word for tier in tiers.values() for _, words in tier for word in words}
    nearest: Header | None = None
    for grid in grids:
        head = grid.head()
        for number, row in enumerate(head[: limits.TITLE_ROWS + 1]):
            words = [folded(cell) for cell in row.cells]
            if known.isdisjoint(words):
                continue
            headers = [
                Header(grid, kind, row, _places(words, tiers[kind]), head[:number], head[number + 1 :])
                for kind in kinds
            ]
            best = max(headers, key=_merit)
            if not best.missing:
                _check_one_kind(best, headers)
                return best
            nearest = max(nearest or best, best, key=_merit)
    return nearest


def _merit(header: Header) -> tuple[int, int]:
    return len(header.places), -len(header.missing)


def _check_one_kind(best: Header, headers: Sequence[Header]) -> None:
    if len(kinds := [header.kind.name for header in headers if _merit(header) == _merit(best)]) > 1:
        message = f"has the columns of both {' and '.join(kinds)}; give each kind a file of its own"
        raise refusal(best.grid.source.name, message, best.row.line)


def _tiers(kind: Kind, settings: ReadSettings) -> list[tuple[str, set[str]]]:
    """Each column's headers, the strongest claims first: the user's own, then ours, then aliases."""
    theirs = {folded(ours): headers for ours, headers in settings.columns.items()}
    return [
        *((c.name, {folded(name) for name in theirs.get(folded(c.name), ())} - {""}) for c in kind.columns),
        *((c.name, {folded(c.name)}) for c in kind.columns),
        *((c.name, {folded(alias) for alias in c.aliases}) for c in kind.columns),
    ]


def _places(words: Sequence[str], tiers: Sequence[tuple[str, set[str]]]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    taken: set[int] = set()
    for name, headers in tiers:
        if name not in places and not headers.isdisjoint(words):
            found = [place for place, word in enumerate(words) if word in headers and place not in taken]
            if found:
                places[name] = found
                taken.update(found)
    return places


def check_header(header: Header) -> None:
    """Refuse a header that lacks a column, has one twice, or has one mistyped."""
    file, line = header.grid.source.name, header.row.line
    if len(header.row.cells) > limits.COLUMNS:
        raise refusal(
            file, f"has more than the limit of {limits.COLUMNS:,} columns; remove unused ones", line
        )
    ignored = {folded(name): name for name in header.ignored}
    problems = []
    for column in header.kind.columns:
        word, places = folded(column.name), header.places.get(column.name, [])
        if len(places) > 1:
            numbers = " and ".join(str(place + 1) for place in places)
            message = f"duplicate column: it stands at positions {numbers}; remove or rename all but one"
        elif column in header.missing:
            near = get_close_matches(word, ignored, n=1, cutoff=0.4)
            message = f"missing from this {header.kind.name} table; " + (
                _did_you_mean(column, ignored[near[0]])
                if near
                else "add it, or map your header under [columns]"
            )
        elif not places and (slips := _slips(header, column, ignored)):
            # Taken for an extra column, `setled_at` would turn every settled trade into a fail.
            message = (
                f"is missing, and a header is one letter off; {_did_you_mean(column, ignored[slips[0]])}"
            )
        else:
            continue
        problems.append(Problem(file, line, column.name, None, message))
    if problems:
        raise InputRefused(problems)


def _slips(header: Header, column: Column, ignored: Mapping[str, str]) -> list[str]:
    """The headers that are one letter off the column's, unless their cells show them to be something else."""
    word = folded(column.name)
    return [
        other
        for other, name in ignored.items()
        if len(word) >= _SHORTEST_MISTYPED
        and one_slip_apart(other, word)
        and other.rstrip("0123456789") != word
        and _may_hold(header, header.names.index(name), column)
    ]


def _may_hold(header: Header, place: int, column: Column) -> bool:
    cells = {trimmed(row.cells[place]) for row in header.below if place < len(row.cells)} - {"", "NULL"}
    if not cells:
        return header.grid.format == "parquet" or len(header.above) + len(header.below) > limits.TITLE_ROWS
    if column.type.holds == "dates":
        return any(_LIKE_A_DATE.search(cell) for cell in cells)
    for cell in cells:
        with suppress(Unreadable):
            column.type.read(cell[: limits.FIELD_CHARACTERS], Conventions(ReadSettings()))
            return True
    return column.type.holds == "numbers" and any(re.fullmatch(r"[\d\s$,.]+", cell) for cell in cells)


def _did_you_mean(column: Column, theirs: str) -> str:
    key = column.name if column.name.isidentifier() else f'"{column.name}"'
    setting = f'{key} = "{theirs[:80]}"'
    return f"did you mean {theirs[:80]!r}? Rename it, or put {setting} under [columns] in the rules file"


def header_warnings(header: Header) -> list[str]:
    """Headers that are passed over although they resemble a column that the table lacks."""
    absent = {folded(c.name): c.name for c in header.kind.columns if c.name not in header.places}
    return [
        f"{header.grid.source.name}: column {name[:80]!r} is not read; if it is {absent[near[0]]},"
        " map it under [columns] in the rules file"
        for name in header.ignored
        if (near := get_close_matches(folded(name), absent, n=1, cutoff=0.8))
    ]
