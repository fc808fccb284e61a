"""Finds the header among a file's first rows, and tells the kind of table from it."""

import re
from collections.abc import Iterable, Iterator, Sequence

from failfee.domain.errors import InputRefused
from failfee.domain.settings import ReadSettings
from failfee.read import limits
from failfee.read.formats.grid import Grid
from failfee.read.layouts.columns import Kind
from failfee.read.layouts.kinds import CDS, INPUTS, TRADES
from failfee.read.layouts.names import usual_names, wordings_of, words_of
from failfee.read.layouts.registry import all_kinds, mappable_columns
from failfee.read.problems import refusal
from failfee.read.table.header.header import Header
from failfee.read.table.header.sample import Sample
from failfee.read.values.spelling import folded

_TITLE_BLOCK_ROWS = 10
_QUERY = re.compile(r"(?i)\s*(?:\S+> |\d+  \s*\w|(?:\S+ )?select\s+[\w.]*[_.])")
"""A spool repeats its query, whose list of columns would pass for a header."""


def find_header(grids: Iterable[Grid], kinds: Sequence[Kind], settings: ReadSettings) -> Header | None:
    """Return the first row that is a whole header, or else the one that comes nearest."""
    nearest: Header | None = None
    for grid in grids:
        headers = _headers(grid, kinds, settings)
        for header in headers:
            if not header.missing:
                return _unless_a_title(header, headers)
            nearest = max(nearest or header, header, key=lambda each: each.merit)
    return nearest


def _unless_a_title(header: Header, later: Iterator[Header]) -> Header:
    """Prefer a later header to a title with usual names in it, such as `Participant,PTML,Ledger,PTM20`."""
    if len(header.needs) > 3 or header.merit[1] == len(header.places):
        return header
    near = (each for each in later if each.row in header.below[:_TITLE_BLOCK_ROWS])
    return next((each for each in near if not each.missing and each.merit > header.merit), header)


def _headers(grid: Grid, kinds: Sequence[Kind], settings: ReadSettings) -> Iterator[Header]:
    """Give the best reading of each row that may be a header."""
    columns = [column for kind in kinds for column in mappable_columns(kind)]
    saved = (header for mapping in settings.saved_mappings for header in mapping.columns.values())
    spelled = {folded(name) for column in columns for name in (column.name, *column.aliases, *column.vague)}
    spelled |= {folded(name) for names in (*settings.columns.values(), saved) for name in names}
    worded = {words for c in columns for words in (*usual_names(c).names, *usual_names(c).weak)}
    head = grid.head()
    for number, row in enumerate(head[: limits.TITLE_ROWS + 1]):
        cells = [cell for cell in row.cells[: limits.COLUMNS] if folded(cell)]
        parts = (part for wording in wordings_of(cells) for part in wording)
        is_known = any(folded(cell) in spelled for cell in cells) or any(words_of(p) in worded for p in parts)
        if is_known and not _QUERY.match(row.cells[0]):
            sample = Sample(grid, row, head[number + 1 :], settings)
            headers = [Header(sample, kind, head[:number]) for kind in kinds]
            if len(kinds) > 1:
                headers = [h for h in headers if not h.needs_little or len(h.places) > len(h.ignored)]
            if headers:
                yield _best(headers)


def _best(headers: Sequence[Header]) -> Header:
    whole = [header for header in headers if not header.missing]
    if any(header.kind is TRADES and not header.blotter_sign for header in whole):
        headers = [header for header in whole if header.kind in (TRADES, CDS)]  # `check` agrees with `run`.
    best = max(headers, key=lambda header: (bool(whole) and _is_contender(header, whole), header.merit))
    alike = [header.kind.name for header in whole if header.merit == best.merit and header.kind in INPUTS]
    if len(alike) > 1:
        message = f"has the columns of both {' and '.join(alike)}; give each kind a file of its own"
        raise refusal(best.source.name, message, best.row.line)
    return best


def _is_contender(header: Header, whole: Sequence[Header]) -> bool:
    """Tell whether a header, faults and all, may be preferred to kinds that the row has every column of.

    Trades that lack a column must not pass for positions, whose few columns they also have. But books
    hold fees, however many of a trade's columns they have too.
    """
    if header.needs_little:
        return all(other.needs_little for other in whole) and not header.missing
    if header.blotter_sign:
        return not any(other.kind.name == "blotter" for other in whole)
    if not header.missing:
        return True
    read = {place for places in header.places.values() for place in places}
    fees = {place for h in whole if "fee" in h.matching.named for place in h.places.get("fee", ())}
    if header.kind is TRADES and header.has("par"):
        return len(header.missing) == 1 or (2 * len(header.missing) <= len(header.needs) and fees <= read)
    return len(header.missing) <= 1 and fees <= read


def other_kind(grid: Grid, settings: ReadSettings) -> str | None:
    """Say which command reads a table that the nightly run cannot, if it is a whole one of another kind."""
    header = find_header([grid], all_kinds(), settings)
    if not header or header.missing or header.kind in INPUTS:
        return None
    return f"is a table of {header.kind.name}, and no extract; give it to `failfee {header.kind.read_by}`"


def check_header(header: Header) -> None:
    """Refuse a header that is too wide, or that is for another command. `Table` checks each column."""
    file, line = header.source.name, header.row.line
    if len(header.row.cells) > limits.COLUMNS:
        message = f"has more than the limit of {limits.COLUMNS:,} columns; remove unused ones"
        raise refusal(file, message, line)
    if header.blotter_sign:
        message = (
            f"looks like a blotter, with one row for each trade: {header.blotter_sign}. Work out its fees"
            " with `failfee accrue`. If it is a daily extract, add what it lacks, or map it under [columns]"
        )
        column = "business_date" if header.has("status") else "status"
        raise InputRefused([header.problem(message, line, column)])
    is_incomplete = header.kind is TRADES and header.missing
    if is_incomplete and (other := other_kind(header.grid, header.settings)):
        lacking = ", ".join(column.name for column in header.missing)
        raise refusal(file, f"{other}. As trades, it would lack {lacking}", line)
