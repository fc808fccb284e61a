"""What a user can set besides the fee rules."""

from collections.abc import Mapping
from dataclasses import dataclass, field

WAIT_SECONDS = 30
"""How long a command waits for a busy home, unless told otherwise."""

DATE_ORDERS = ("DMY", "MDY", "YMD")


@dataclass(frozen=True)
class SavedMapping:
    """A mapping that applies only to tables with exactly these headers. The local page saves them."""

    headers: tuple[str, ...]
    columns: Mapping[str, str] = field(default_factory=dict)
    """Our column name -> the user's header."""
    ignore_columns: tuple[str, ...] = ()


@dataclass(frozen=True)
class ReadSettings:
    """The `[columns]`, `[values]` and `[input]` tables. What is not set is worked out from each file."""

    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Our column name -> the user's headers for it."""
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """Our column name -> the user's code -> our code."""
    date_order: str | None = None
    decimal_mark: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    time_zone: str | None = None
    """The zone of times that state none."""
    implied_decimals: int | Mapping[str, int] | None = None
    """The decimals in an amount that has no decimal mark: for every amount, or by our column name."""
    ignore: tuple[str, ...] = ()
    """Patterns for the names of files to pass over."""
    ignore_columns: tuple[str, ...] = ()
    """The user's headers that are known not to be any of our columns."""
    own_cuid: str | None = None
    """`[participant] cuid`: our side of trades that name only a counterparty."""
    saved_mappings: tuple[SavedMapping, ...] = ()
