"""The steps that bring an older home up to the format that this release writes."""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

STORAGE_VERSION = "v1.4.0"
"""DuckDB's own file format. It is fixed so that an upgrade of DuckDB does not lock out older tools."""


def _add_attachments(connection: "DuckDBPyConnection") -> None:
    connection.execute("CREATE TABLE ledger.attachments (sha256 VARCHAR NOT NULL, content VARCHAR NOT NULL)")


STEPS: dict[int, Callable[["DuckDBPyConnection"], None]] = {1: _add_attachments}
"""Format -> the step that turns it into the next.

All steps run in one transaction, after a copy of the store has been put aside. A step may add tables and
columns, but must leave `entries` and every hashed value as they are. A command that only reads does not
migrate, so it must cope with every format. A new format needs a step here, its names in formats.py, and a
small home in tests/store/homes/.
"""
