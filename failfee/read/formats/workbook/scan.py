"""Holds what a scan finds in a sheet: its size, its merges, and the cells whose value alone would mislead."""

import re
from dataclasses import dataclass, field

from failfee.read import limits
from failfee.read.problems import refusal

PERCENT = "percent"
UNIT = "unit"
"""A number in a format such as `0.00 USD`, which the library takes for a date."""
USD = "USD"
"""A number that only its format shows to be in US dollars."""
UNCALCULATED = "holds a formula that was never calculated; open the workbook in Excel and save it"
ERROR = "holds an error such as #N/A; mend its formula"
BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}


@dataclass
class Scan:
    """Rows and columns count from 0."""

    name: str
    size: int = 0
    """The bytes that the sheet takes, unpacked."""
    rows: int = 0
    columns: int = 0
    merges: list[tuple[int, int, int, int]] = field(default_factory=list)
    """The top, left, bottom and right of each."""
    marks: dict[int, dict[int, str]] = field(default_factory=dict)
    """Column -> row -> one of the constants above, or the zeros that a number is padded to."""

    def reach(self, row: int, column: int) -> None:
        """Note a filled cell. The library would allocate the whole rectangle up to it."""
        if row < self.rows and column < self.columns:
            return
        self.rows, self.columns = max(self.rows, row + 1), max(self.columns, column + 1)
        most = min(limits.SHEET_CELLS, max(limits.SPARSE_SHEET_CELLS, self.size))
        if self.rows * self.columns > most:
            message = (
                f"cell {cell_name(row, column)} stretches the sheet over the limit of {most:,} cells;"
                " delete it if it is a stray one, or save the sheet as CSV"
            )
            raise refusal(self.name, message, row + 1)

    def mark(self, row: int, column: int, mark: str | None) -> None:
        if mark:
            self.marks.setdefault(column, {})[row] = mark


def format_mark(number_format: str) -> str | None:
    """Say what a number format changes in the meaning of a number, if anything."""
    literals = r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general'
    code = re.sub(literals, "", number_format[:255].lower()).split(";")[0]
    if re.search(r"USD|US ?\$|\$ ?US", re.sub(r'["\\]', "", number_format)):
        return USD
    if "%" in code:
        return PERCENT
    if re.fullmatch("0{2,40}", code):
        return code
    # In a date, zeros only follow the seconds.
    return UNIT if re.search("[ymdhs]", code) and re.search("[#0]", re.sub(r"s\]?[.,]0+", "", code)) else None


def cell_name(row: int, column: int) -> str:
    return f"{column_name(column)}{row + 1}"


def column_name(column: int) -> str:
    return (column_name(column // 26 - 1) if column > 25 else "") + chr(ord("A") + column % 26)
