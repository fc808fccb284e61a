"""What every format is turned into: rows of text with their line numbers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from failfee.read.sources.source import Source
from failfee.read.values.cell_type import CellType


class Row(NamedTuple):
    line: int
    cells: Sequence[str]
    fault: str | None = None
    """Why the line could not be split into cells."""


class Chunk(NamedTuple):
    cells: pl.DataFrame
    """Text columns named by their position, from "0". A blank cell is empty or null."""
    lines: pl.Series
    misfits: Sequence[Row] = ()
    """The rows that have another number of cells."""


@dataclass(frozen=True)
class Shape:
    """Where the rows are, once the header has been found."""

    header_line: int
    width: int
    types: Mapping[int, CellType] = field(default_factory=dict)
    """The type wanted at each position, for formats whose cells are not text already."""


class Grid(ABC):
    """One way to see a source as rows and columns."""

    format: str
    separator: str | None = None
    ragged = False
    """Rows end at their last filled cell, as in a worksheet, so their length says nothing."""
    cut_line: int | None = None
    """The last line, once it has been read, if no line end follows it."""

    def __init__(self, source: Source) -> None:
        self.source = source

    @property
    def encoding(self) -> str | None:
        return None

    @abstractmethod
    def head(self) -> list[Row]:
        """Return the first rows that are not empty, among which the header is looked for."""

    @abstractmethod
    def chunks(self, shape: Shape) -> Iterator[Chunk]:
        """Yield every row below the header."""


def text_schema(width: int) -> dict[str, pl.DataType]:
    return {str(position): pl.String() for position in range(width)}


def chunk_of(rows: Iterable[Row], width: int) -> Chunk:
    """Gather rows that were split one by one into a chunk."""
    fitting: list[Row] = []
    misfits: list[Row] = []
    for row in rows:
        (fitting if len(row.cells) == width and not row.fault else misfits).append(row)
    columns = zip(*(row.cells for row in fitting), strict=True) if fitting else [()] * width
    cells = pl.DataFrame(
        pl.Series(str(position), column, pl.String) for position, column in enumerate(columns)
    )
    return Chunk(cells, pl.Series("line", [row.line for row in fitting], pl.Int64), misfits)


def numbered(first: int, count: int) -> pl.Series:
    return pl.int_range(first, first + count, dtype=pl.Int64, eager=True).alias("line")
