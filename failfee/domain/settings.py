"""What a user can set besides the fee rules."""

from collections.abc import Mapping
from dataclasses import dataclass, field

WAIT_SECONDS = 30
"""How long a command waits for a busy home, unless told otherwise."""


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
