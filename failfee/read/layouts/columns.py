"""How a table is declared: a `Kind` is a list of `Column`s, and each has a type."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import polars as pl

from failfee.read.values.cell_type import CellType


@dataclass(frozen=True)
class Column:
    """One column of a table. It is required, and no cell may be blank, unless it says otherwise.

    Column("par", Amount("positive"))                        # comes out as par_cents
    Column("currency", Choice("CAD", "USD"), default="CAD")  # may be blank or absent
    Column("repo_tag", Text(), optional=True)                # blank or absent is null
    """

    name: str
    """The header, which is matched in any case and spacing, and the name that `[columns]` knows it by."""
    type: CellType
    _: KW_ONLY
    default: str | None = None
    """What a blank or absent cell means, written as it would be in the file."""
    optional: bool = False
    aliases: tuple[str, ...] = ()
    """Other headers, taken when the file does not have `name`. The usual names in `headers.toml` follow."""
    vague: tuple[str, ...] = ()
    """Headers that are taken only where no plainer one stands, the earlier ones first."""
    like: str | None = None
    """The entry of `headers.toml` that holds its usual names, if that is not `name`."""
    decides_money: bool = False
    """A table is refused if it lacks this column and has an unread one that looks like it."""
    blank_means: str = "blank"
    """What the receipt says of it when it is absent and has no default: words, or the value assumed."""
    output: str | None = None
    """The name in the frame, if it is not `name`, or `name_cents` for an `Amount`."""

    @property
    def required(self) -> bool:
        return self.default is None and not self.optional

    @property
    def field(self) -> str:
        return self.output or self.name + getattr(self.type, "suffix", "")


@dataclass(frozen=True, eq=False)
class RowRule:
    """A check across the cells of a row. `broken` is over the frame's columns; null counts as kept."""

    column: str
    broken: pl.Expr
    message: str


@dataclass(frozen=True, eq=False)
class StandIn:
    """Columns that a table may have in place of others, as a CUSIP in place of an ISIN."""

    columns: tuple[Column, ...]
    gives: Mapping[str, pl.Expr]
    """Each column that is replaced -> how it is worked out."""
    rules: tuple[RowRule, ...] = ()


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of table. Its frame has each column's `field`, in this order, and then `line`.

    PRICES = Kind("prices", [Column("isin", Isin()), Column("price", Fixed(6))], key=("isin",))
    """

    name: str
    columns: Sequence[Column]
    _: KW_ONLY
    key: tuple[str, ...] = ()
    """Columns that identify a row: identical repeats are taken once, and conflicting ones refused."""
    dated_by: str | None = None
    """A date column that, when blank or absent, takes the date given or the one in a title or the name."""
    rules: tuple[RowRule, ...] = ()
    one_of: tuple[tuple[str, ...], ...] = ()
    """Groups of optional columns. A header must have at least one column of each group."""
    read_by: str = ""
    """The commands that read it, for `check` to name."""

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    @property
    def needed(self) -> list[Column]:
        """The columns that a header must have."""
        return [column for column in self.columns if column.required and column.name != self.dated_by]

    @property
    def schema(self) -> pl.Schema:
        """The frame that `read_table` gives."""
        types = {column.field: column.type.dtype for column in self.columns}
        texts = {name: pl.String() for name, dtype in types.items() if dtype in (pl.Enum, pl.Categorical)}
        return pl.Schema({**types, **texts, "line": pl.Int64()})
