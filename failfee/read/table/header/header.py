"""A row, taken as the header of one kind of table."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

from failfee.domain.errors import Problem
from failfee.read.formats.grid import Row
from failfee.read.layouts.columns import Column, Kind, StandIn
from failfee.read.layouts.kinds import TRADES
from failfee.read.layouts.names import usual_names, words_of
from failfee.read.layouts.one_sided import is_own_cuid, stand_ins
from failfee.read.layouts.registry import mappable_columns
from failfee.read.table.header.matching import Matching
from failfee.read.table.header.sample import Sample
from failfee.read.values.dates import Date
from failfee.read.values.spelling import folded

_SETTLED_ON = Column("settled_on", Date())


class Remark(NamedTuple):
    """A line that is no row of data, with its cells run together."""

    line: int
    text: str

    @classmethod
    def of(cls, row: Row) -> "Remark":
        return cls(row.line, " ".join(cell.strip() for cell in row.cells if cell.strip()))


class Header:
    """Says which cell of the row feeds which column, and which columns and cells are left over."""

    def __init__(self, sample: Sample, kind: Kind, above: Sequence[Row]) -> None:
        self.sample, self.kind, self.above = sample, kind, above
        self.grid, self.row, self.below, self.names = sample.grid, sample.row, sample.below, sample.names
        self.source, self.settings = sample.grid.source, sample.settings
        candidates = mappable_columns(kind)
        needed = [c.name for c in candidates if c.required and c.name != kind.dated_by]
        self.matching = Matching(sample, range(len(self.names)), candidates, needed)
        folders = Matching(sample, range(len(self.names), len(sample.labels)), candidates, needed)
        found = {*self.matching.places, *folders.places}
        self.stand_ins = [each for each in stand_ins(kind) if _is_used(each, found)]
        self.columns = self._columns_to_read()
        """The kind's columns, with those that stand in for some of them."""
        read = [column.name for column in self.columns]
        self.places = {name: self.matching.places[name] for name in read if name in self.matching.places}
        """Each of our columns that the row has -> its positions, of which there should be one."""
        self._folder_places = {folders.places[name][-1] for name in read if name in folders.places}
        self.folders = {
            name: sample.labels[folders.places[name][-1]] for name in read if name in folders.places
        }
        """Each of our columns that a `column=value` folder gives -> the folder's name for it."""

    def _columns_to_read(self) -> list[Column]:
        replaced = {name for each in self.stand_ins for name in each.gives}
        columns = {column.name: column for column in self.kind.columns if column.name not in replaced}
        columns |= {column.name: column for each in self.stand_ins for column in each.columns}
        own = self.settings.own_cuid
        return [replace(c, default=own) if own and is_own_cuid(c) else c for c in columns.values()]

    @cached_property
    def titles(self) -> list[Remark]:
        return [Remark.of(row) for row in self.above]

    def problem(
        self, message: str, line: int | None = None, column: str | None = None, value: str | None = None
    ) -> Problem:
        return Problem.about(self.source.name, message, line=line, column=column, value=value)

    def fed_by(self, column: Column) -> str:
        """Return the header that feeds a column, both if a timestamp is in two, or else its folder."""
        if column.name not in self.places:
            key = self.folders.get(column.name)
            return f"{key}={self.source.folder_values[key]}/" if key else ""
        places = (self.matching.date_places.get(column.name), self.places[column.name][0])
        return " + ".join(self.names[place] for place in places if place is not None)

    def has(self, name: str) -> bool:
        return name in self.places or name in self.folders

    @property
    def lacks_dates(self) -> bool:
        return self.kind.dated_by is not None and not self.has(self.kind.dated_by)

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
        used = {
            *self.matching.date_places.values(),
            *(place for places in self.places.values() for place in places),
        }
        used |= self._folder_places
        return {place: label for place, label in enumerate(self.sample.labels) if label and place not in used}

    @property
    def ignored(self) -> list[str]:
        return [label for place, label in self.unread.items() if place < len(self.names)]

    @cached_property
    def unexplained(self) -> dict[int, str]:
        """Those of `unread` that `[input] ignore_columns` does not list."""
        listed = {folded(name) or name for name in self.settings.ignore_columns}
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
        plain = self.matching.plain & self.places.keys()
        return len(self.places) + len(self.needs) - len(self.missing), len(plain), -len(self.missing)


def _is_used(stand_in: StandIn, found: set[str]) -> bool:
    theirs = sum(column.name in found for column in stand_in.columns if not is_own_cuid(column))
    return theirs > len(found & stand_in.gives.keys())
