"""How a user's own files map onto our layouts: the `[columns]`, `[values]` and `[input]` tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class ReadSettings:
    """Everything is optional: what is not set is worked out from each file."""

    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Our column name -> the user's headers for it."""
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """Our column name -> the user's code -> our code."""
    date_order: str | None = None
    decimal_mark: str | None = None
    encoding: str | None = None
    sheet: str | None = None
