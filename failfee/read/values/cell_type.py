"""What every type of cell provides, and how a rule for one cell is applied to a whole column."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import polars as pl

from failfee.read.problems import Unreadable
from failfee.read.values.ambiguity import Conventions

BulkReader = Callable[[pl.Series], pl.Series]
"""Reads a column at once, and leaves null every cell that it is not sure of."""

_REMEMBERED = 100_000
_FEW = 6
_HINTING_ROWS = 200
_MANY_ROWS = 5_000


class CellType(ABC):
    """What a column holds. `read` is the rule, and `bulk_reader` only gets the same values sooner."""

    holds: ClassVar[str] = "text"
    """`text`, `choices`, `numbers`, `dates` or `times`."""

    @property
    @abstractmethod
    def dtype(self) -> pl.DataType:
        """The column's type in a batch. `read_table` turns Enum and Categorical into String."""

    @abstractmethod
    def read(self, text: str, conventions: Conventions) -> object:
        """Return the value of one cell, which is trimmed and not empty. Raises `Unreadable`."""

    def bulk_reader(self, conventions: Conventions) -> BulkReader | None:
        """Return a reader of whole columns. A type without one is read once for each distinct value."""
        return None


class Cells(NamedTuple):
    values: pl.Series
    """Null where a cell is blank or faulty."""
    faults: pl.Series | None
    """What is wrong with each cell. None if nothing is."""


class Lookup:
    """Applies a rule once to each distinct text, and remembers its answers from batch to batch."""

    def __init__(self, rule: Callable[[str], object], dtype: pl.DataType) -> None:
        self._rule, self._dtype = rule, dtype
        self._none = pl.Series([None], dtype=dtype)
        self._values: dict[str, object] = {}
        self._faults: dict[str, str] = {}

    @property
    def is_varied(self) -> bool:
        """Whether it has met so many texts that a bulk reader would be quicker."""
        return len(self._values) > _MANY_ROWS

    def __call__(self, cells: pl.Series) -> Cells:
        if len(self._values) > _REMEMBERED or self._faults:
            self._values, self._faults = {}, {}
        if not self._values:
            self._learn(cells.head(_MANY_ROWS))
        if len(self._values) <= _FEW and len(cells) > _MANY_ROWS and (found := self._among_few(cells)):
            return found
        places = cells.cast(self._texts, strict=False)
        if places.null_count() > cells.null_count():
            self._learn(cells.filter(places.is_null()))
            places = cells.cast(self._texts)
        places = places.to_physical()
        faults = pl.Series([self._faults.get(text) for text in self._values]) if self._faults else None
        return Cells(self._answers.gather(places), None if faults is None else faults.gather(places))

    def _among_few(self, cells: pl.Series) -> Cells | None:
        """Compare the column with each known text, which costs a tenth of looking its cells up."""
        values, matched = self._none, cells.null_count()
        for place, text in enumerate(self._values):
            same = cells == text
            values = self._answers[place : place + 1].zip_with(same, values)
            matched += int(same.sum())
        return Cells(values, None) if matched == len(values) == len(cells) and not self._faults else None

    def _learn(self, cells: pl.Series) -> None:
        for text in cells.unique().drop_nulls().to_list():
            try:
                self._values[text] = self._rule(text)
            except Unreadable as fault:
                self._values[text], self._faults[text] = None, str(fault)
        self._texts = pl.Enum(pl.Series(list(self._values), dtype=pl.String))
        self._answers = pl.Series(list(self._values.values()), dtype=self._dtype)


def first_texts(cells: pl.Series) -> list[str]:
    """Return the first cells that are not empty, which hint at how the column is written."""
    return [text for text in cells.head(_HINTING_ROWS).to_list() if text]


def only(values: pl.Series, where: pl.Series) -> pl.Series:
    """Return the values, with null wherever the condition is false."""
    if where.all():
        return values
    return values.zip_with(where, pl.Series([None], dtype=values.dtype))
