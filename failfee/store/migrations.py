"""The ledger's format version, and the steps that bring an older home up to it."""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

FORMAT = 1

STORAGE_VERSION = "v1.4.0"
"""DuckDB's own file format. It is fixed so that an upgrade of DuckDB does not lock out older tools."""

STEPS: dict[int, Callable[["DuckDBPyConnection"], None]] = {}
"""Format -> the step that turns it into the next.

All steps run in one transaction, after a copy of the ledger has been put aside. A step may add tables and
columns, but must leave `entries` and every hashed value as they are. A new format needs a step here, and a
small home of the old format in tests/store/homes/.
"""
