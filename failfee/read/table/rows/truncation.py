"""Tells whether a file that lacks its final line end was cut inside its last field.

`2021-05-25` cut to `2021-05-2` is still a date, and `19:30:45` cut to `19:30` is on time. The only sign of
such a cut is that the cell looks like the beginning of the other values in its column.
"""

import re
from collections.abc import Iterator, Mapping

import polars as pl

from failfee.domain.errors import Problem
from failfee.read.formats.grid import Chunk
from failfee.read.table.header.header import Header
from failfee.read.values.cell_type import CellType
from failfee.read.values.dates import Date
from failfee.read.values.spelling import folded

_COMPARED_ROWS = 200


def cut_cell(header: Header, chunk: Chunk, types: Mapping[int, CellType]) -> Iterator[Problem]:
    """Yield the problem with a chunk's last cell, if the file ends in it and it looks unfinished."""
    place = chunk.cells.width - 1
    if place not in types or not len(chunk.lines) or chunk.lines[-1] != header.grid.cut_line:
        return
    rows = chunk.cells.tail(_COMPARED_ROWS)
    *above, last = ((cell or "").strip() for cell in rows.to_series(place))
    # The file's first rows count too, because the last line may be in a chunk by itself.
    first = [row.cells for row in header.below if row.line < chunk.lines[0] and len(row.cells) == rows.width]
    above = [cell for cell in (*above, *(cells[place].strip() for cells in first)) if re.search(r"\d", cell)]
    if types[place].holds == "numbers":
        unfinished = _lacks_decimals(last, above)
    else:
        alike = [p for p, cell in types.items() if p != place and type(cell) is type(types[place])]
        beside = [cell.strip() for cell in rows.select(pl.nth(alike)).row(-1) if cell] if alike else []
        unfinished = types[place].holds == "dates" and _stops_early(last, above or beside)
    if unfinished and re.search(r"\d", last):
        message = (
            "is shorter than the other values in this column, and no line end follows, so the file may be"
            " cut short; get it again, or end the line if it is whole"
        )
        yield header.problem(message, chunk.lines[-1], header.names[place], last)


def cut_header(header: Header) -> Iterator[Problem]:
    """Yield the problem with a file that ends inside its header, which would otherwise be an empty day."""
    last, names = folded(header.names[-1]), [folded(column.name) for column in header.columns]
    is_whole = last in map(folded, header.places)
    if header.grid.cut_line == header.row.line and not is_whole and any(n.startswith(last) for n in names):
        yield header.problem("is cut short in its header; get it again", header.row.line)


def unended_warning(header: Header, types: Mapping[int, CellType]) -> Iterator[str]:
    """Warn of a last line without its end, if a cut would not show: `DK` cut to `D` is still a status."""
    line, place = header.grid.cut_line, header.sample.width - 1
    if line and place in types and not isinstance(types[place], Date) and not header.source.packing:
        advice = f"check that its {header.names[place]} is not cut short"
        yield f"{header.source.name}, line {line}: has no line end; {advice}"


def _outline(text: str) -> str:
    """Return `9/9/9999 9:99 a` for `5/25/2021 10:15 AM`. An hour, day or month may have one digit or two."""
    text = re.sub(r"[^\W\d]+", "a", re.sub(r"\d", "9", text))
    return re.sub(r"(?<!9)99(?=[-/:])", "9", text)


def _stops_early(cell: str, others: list[str]) -> bool:
    if cell.isdigit() and len(cell) == 5 and cell >= "5":  # 9:30:00 as a number, beside 153000
        return False
    outlines = set(map(_outline, others))
    beginnings = _outline(cell), _outline(cell + ":")
    return _outline(cell) not in outlines and any(other.startswith(beginnings) for other in outlines)


def _lacks_decimals(cell: str, others: list[str]) -> bool:
    """A last decimal of 0 shows that the others are padded to their length, and not so by chance."""
    fixed = len(others) > 1 and all(re.search(r"[.,]\d\d$", other) for other in others)
    padded = fixed and any(other.endswith("0") for other in others)
    return padded and cell != "0" and not re.search(r"[.,]\d\d", cell)
