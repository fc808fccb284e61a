"""Goes from a path to its tables, and says why anything else in it is passed over or refused."""

from failfee.read.opening.tables import NO_SETTINGS, open_tables, read_table, shown_name, tables_in

__all__ = ["NO_SETTINGS", "open_tables", "read_table", "shown_name", "tables_in"]
