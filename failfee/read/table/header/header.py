"""Finding the header among a file's first rows, and telling the kind of table from it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import cached_property

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.settings import ReadSettings
from failfee.read import limits
from failfee.read.formats.grid import Grid, Row
from failfee.read.layouts.columns import Column, Kind, StandIn
from failfee.read.layouts.kinds import CDS, INPUTS, TRADES
from failfee.read.layouts.names import usual_names, words_of
from failfee.read.layouts.one_sided import is_own_cuid, stand_ins
from failfee.read.layouts.registry import all_kinds, mappable_columns
from failfee.read.problems import refusal
from failfee.read.table.header.matching import Matching
from failfee.read.table.header.sample import Sample
from failfee.read.values.dates import Date
from failfee.read.values.spelling import folded

_SETTLED_ON = Column("settled_on", Date())
_TITLE_BLOCK_ROWS = 10


class Header:
    """A row, taken as the header of some kind of table."""

    def __init__(self, sample: Sample, kind: Kind, above: Sequence[Row]) -> None:
        self.sample, self.kind, self.above = sample, kind, above
        self.grid, self.row, self.below, self.names = sample.grid, sample.row, sample.below, sample.names
        candidates = mappable_columns(kind)
        needed = [c.name for c in candidates if c.required and c.name != kind.dated_by]
        self._matching = Matching(sample, range(len(self.names)), candidates, needed)
        folders = Matching(sample, range(len(self.names), len(sample.labels)), candidates, needed)
        found = {*self._matching.places, *folders.places}
        self.stand_ins = [each for each in stand_ins(kind) if _is_used(each, found)]
        self.columns = self._columns_to_read()
        """The kind's columns, with those that stand in for some of them."""
        read = [column.name for column in self.columns]
        self.places = {name: self._matching.places[name] for name in read if name in self._matching.places}
        """Each of our columns that the row has -> its positions, of which there should be one."""
        self.date_places = self._matching.date_places
        self._folder_places = {folders.places[name][-1] for name in read if name in folders.places}
        self.folders = {
            name: sample.labels[folders.places[name][-1]] for name in read if name in folders.places
        }
        """Each of our columns that a `column=value` folder gives -> the folder's name for it."""

    def _columns_to_read(self) -> list[Column]:
        replaced = {name for each in self.stand_ins for name in each.gives}
        columns = {column.name: column for column in self.kind.columns if column.name not in replaced}
        columns |= {column.name: column for each in self.stand_ins for column in each.columns}
        own = self.sample.settings.own_cuid
        return [replace(c, default=own) if own and is_own_cuid(c) else c for c in columns.values()]

    @property
    def width(self) -> int:
        return self.sample.width

    @property
    def named_width(self) -> int:
        return self.sample.named_width

    def has(self, name: str) -> bool:
        return name in self.places or name in self.folders

    @cached_property
    def absent(self) -> list[Column]:
        return [column for column in self.columns if not self.has(column.name)]

    @cached_property
    def needs(self) -> list[tuple[str, ...]]:
        """The groups of columns of which the header must have one."""
        required = [(c.name,) for c in self.columns if c.required and c.name != self.kind.dated_by]
        return [*required, *self.kind.one_of]

    @property
    def needs_little(self) -> bool:
        """Whether almost any table has what this kind needs, as with a list of ISINs."""
        return sum(len(group) <= 3 for group in self.needs) < 2

    @cached_property
    def missing(self) -> list[Column]:
        lacking = {group[0] for group in self.needs if not any(map(self.has, group))}
        return [column for column in self.columns if column.name in lacking]

    @cached_property
    def unread(self) -> dict[int, str]:
        """The headers, and the folders, that feed no column, by their position in `sample`."""
        used = {*self.date_places.values(), *(place for places in self.places.values() for place in places)}
        used |= self._folder_places
        return {place: label for place, label in enumerate(self.sample.labels) if label and place not in used}

    @property
    def ignored(self) -> list[str]:
        return [label for place, label in self.unread.items() if place < len(self.names)]

    @cached_property
    def unexplained(self) -> dict[int, str]:
        """Those of `unread` that `[input] ignore_columns` does not list."""
        listed = {folded(name) or name for name in self.sample.settings.ignore_columns}
        return {
            place: label for place, label in self.unread.items() if (folded(label) or label) not in listed
        }

    @property
    def is_likely(self) -> bool:
        """Whether this is meant as such a header, even if it lacks something."""
        others = [folded(name) for name in self.ignored]
        near = sum(bool(get_close_matches(folded(c.name), others, cutoff=0.7)) for c in self.missing)
        return not self.missing or len(self.places) + near >= max(2, len(self.needs) / 3)

    @cached_property
    def blotter_sign(self) -> str | None:
        """What shows that a table of trades has one row for each trade, and not for each trade and day."""
        if self.kind is not TRADES:
            return None
        lacking = [name for name in ("status", "business_date") if not self.has(name)]
        names = usual_names(_SETTLED_ON).names
        days = [label for label in self.unexplained.values() if words_of(label) in names]
        if len(lacking) == 2:
            days += [self.names[place] for place in self.places.get("settled_at", ())]
        return f"it has {days[0]!r} but no {' or '.join(lacking)}" if days and lacking else None

    @property
    def merit(self) -> tuple[int, int, int]:
        """How much of the row this kind explains. A column that it needs counts twice."""
        plain = self._matching.plain & self.places.keys()
        return len(self.places) + len(self.needs) - len(self.missing), len(plain), -len(self.missing)

    def is_contender(self, whole: Sequence["Header"]) -> bool:
        """Whether this header, faults and all, may be preferred to kinds that the row has every column of.

        Trades that lack a column must not pass for positions, whose few columns they also have. But books
        hold fees, however many of a trade's columns they have too.
        """
        if self.needs_little:
            return all(other.needs_little for other in whole) and not self.missing
        if self.blotter_sign:
            return not any(other.kind.name == "blotter" for other in whole)
        if not self.missing:
            return True
        read = {place for places in self.places.values() for place in places}
        fees = {place for h in whole if "fee" in h._matching.named for place in h.places.get("fee", ())}
        if self.kind is TRADES and self.has("par"):
            return len(self.missing) == 1 or (2 * len(self.missing) <= len(self.needs) and fees <= read)
        return len(self.missing) <= 1 and fees <= read


def _is_used(stand_in: StandIn, found: set[str]) -> bool:
    theirs = sum(column.name in found for column in stand_in.columns if not is_own_cuid(column))
    return theirs > len(found & stand_in.gives.keys())


def find_header(grids: Iterable[Grid], kinds: Sequence[Kind], settings: ReadSettings) -> Header | None:
    """Return the first row that is a whole header, or else the one that comes nearest."""
    nearest: Header | None = None
    for grid in grids:
        headers = _headers(grid, kinds, settings)
        for header in headers:
            if not header.missing:
                return _unless_a_title(header, headers)
            nearest = max(nearest or header, header, key=lambda each: each.merit)
    return nearest


def _unless_a_title(header: Header, later: Iterator[Header]) -> Header:
    """`Participant,PTML,Ledger,PTM20` above a table is a title, though it has two of the usual names."""
    if len(header.needs) > 3 or header.merit[1] == len(header.places):
        return header
    near = (each for each in later if each.row in header.below[:_TITLE_BLOCK_ROWS])
    return next((each for each in near if not each.missing and each.merit > header.merit), header)


def _headers(grid: Grid, kinds: Sequence[Kind], settings: ReadSettings) -> Iterator[Header]:
    """Give the best reading of each row that may be a header."""
    columns = [column for kind in kinds for column in mappable_columns(kind)]
    saved = (header for mapping in settings.saved_mappings for header in mapping.columns.values())
    spelled = {folded(name) for column in columns for name in (column.name, *column.aliases, *column.vague)}
    spelled |= {folded(name) for names in (*settings.columns.values(), saved) for name in names}
    worded = {words for c in columns for words in (*usual_names(c).names, *usual_names(c).weak)}
    head = grid.head()
    for number, row in enumerate(head[: limits.TITLE_ROWS + 1]):
        cells = [cell for cell in row.cells[: limits.COLUMNS] if folded(cell)]
        if any(folded(cell) in spelled for cell in cells) or any(words_of(cell) in worded for cell in cells):
            sample = Sample(grid, row, head[number + 1 :], settings)
            headers = [Header(sample, kind, head[:number]) for kind in kinds]
            if len(kinds) > 1:
                headers = [h for h in headers if not h.needs_little or len(h.places) > len(h.ignored)]
            if headers:
                yield _best(headers)


def _best(headers: Sequence[Header]) -> Header:
    whole = [header for header in headers if not header.missing]
    if any(header.kind is TRADES and not header.blotter_sign for header in whole):
        headers = [header for header in whole if header.kind in (TRADES, CDS)]  # `check` agrees with `run`.
    best = max(headers, key=lambda header: (bool(whole) and header.is_contender(whole), header.merit))
    alike = [header.kind.name for header in whole if header.merit == best.merit and header.kind in INPUTS]
    if len(alike) > 1:
        message = f"has the columns of both {' and '.join(alike)}; give each kind a file of its own"
        raise refusal(best.grid.source.name, message, best.row.line)
    return best


def other_kind(grid: Grid, settings: ReadSettings) -> str | None:
    """Say which command reads a table that the nightly run cannot, if it is a whole one of another kind."""
    header = find_header([grid], all_kinds(), settings)
    if not header or header.missing or header.kind in INPUTS:
        return None
    return f"is a table of {header.kind.name}, and no extract; give it to `failfee {header.kind.read_by}`"


def check_header(header: Header) -> None:
    """Refuse a header that is too wide, or that is for another command. `Table` checks each column."""
    file, line = header.grid.source.name, header.row.line
    if len(header.row.cells) > limits.COLUMNS:
        message = f"has more than the limit of {limits.COLUMNS:,} columns; remove unused ones"
        raise refusal(file, message, line)
    if header.blotter_sign:
        message = (
            f"looks like a blotter, with one row for each trade: {header.blotter_sign}. Work out its fees"
            " with `failfee accrue`. If it is a daily extract, add what it lacks, or map it under [columns]"
        )
        column = "business_date" if header.has("status") else "status"
        raise InputRefused([Problem.about(file, message, line=line, column=column)])
    is_incomplete = header.kind is TRADES and header.missing
    if is_incomplete and (other := other_kind(header.grid, header.sample.settings)):
        lacking = ", ".join(column.name for column in header.missing)
        raise refusal(file, f"{other}. As trades, it would lack {lacking}", line)
