"""What every type of cell provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar

import polars as pl

from failfee.read.values.ambiguity import Conventions

Shortcut = Callable[[pl.Series], pl.Series]


class CellType(ABC):
    """What a column holds. `read` is the rule; `shortcuts` only get the same values sooner."""

    holds: ClassVar[str] = "text"
    """`text`, `choices`, `numbers`, `dates` or `times`."""
    repeats = False
    """There are few distinct values, as a rule, so shortcuts are used only if that turns out wrong."""

    @property
    @abstractmethod
    def dtype(self) -> pl.DataType:
        """The column's type in a batch. `read_table` turns Enum and Categorical into String."""

    @abstractmethod
    def read(self, text: str, conventions: Conventions) -> object:
        """The value of one cell, trimmed and not blank. Raises `Unreadable`."""

    def shortcuts(self, conventions: Conventions) -> Sequence[Shortcut]:
        """Whole-column readers of common shapes, which leave null whatever they are not sure of.

        A type without any is read once for each distinct value.
        """
        return ()


def only(values: pl.Series, where: pl.Series) -> pl.Series:
    """The values, null wherever the condition is false."""
    if where.all():
        return values
    return values.zip_with(where.fill_null(False), pl.Series([None], dtype=values.dtype))
