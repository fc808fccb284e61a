"""Finds the header, and decides which column each of its cells names and which day the rows are for."""

from failfee.read.table.header.finding import check_header, find_header, other_kind
from failfee.read.table.header.header import Header

__all__ = ["Header", "check_header", "find_header", "other_kind"]
