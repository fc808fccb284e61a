"""The store's format version, and the steps that bring an older home up to it."""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

FORMAT = 2

STORAGE_VERSION = "v1.4.0"
"""DuckDB's own file format. It is fixed so that an upgrade of DuckDB does not lock out older tools."""


def _add_attachments(connection: "DuckDBPyConnection") -> None:
    connection.execute("CREATE TABLE ledger.attachments (sha256 VARCHAR NOT NULL, content VARCHAR NOT NULL)")


STEPS: dict[int, Callable[["DuckDBPyConnection"], None]] = {1: _add_attachments}
"""Format -> the step that turns it into the next.

All steps run in one transaction, after a copy of the store has been put aside. A step may add tables and
columns, but must leave `entries` and every hashed value as they are. A command that only reads does not
migrate, so it must cope with every format. A new format needs a step here, and a small home in
tests/store/homes/.
"""
