"""From a path to the tables in it. A file is known by its content, whatever its name."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path, PurePath

import polars as pl

from failfee.domain.errors import InputRefused, Problem, suggestion
from failfee.domain.settings import ReadSettings
from failfee.read import limits
from failfee.read.formats.delimited import delimited_grids
from failfee.read.formats.grid import Grid
from failfee.read.layouts.columns import Kind
from failfee.read.layouts.kinds import CDS, INPUTS
from failfee.read.problems import NotATable, not_a_table, refusal
from failfee.read.sources.decoding import marked_encoding
from failfee.read.sources.files import STANDARD_INPUT, PathLike, spooled
from failfee.read.sources.source import Source
from failfee.read.sources.unpacking import Zip, file_source, gunzipped, seekable
from failfee.read.table.header import Header, check_header, find_header
from failfee.read.table.table import Table
from failfee.read.values.spelling import folded

NO_SETTINGS = ReadSettings()

_TABLE_SUFFIXES = {".csv", ".tsv", ".psv", ".tab", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq", ".gz", ".zip"}
_PROSE_SUFFIXES = {
    ".md",
    ".rst",
    ".toml",
    ".ini",
    ".yaml",
    ".yml",
    ".log",
    ".html",
    ".htm",
    ".py",
    ".sh",
    ".eml",
}
_UNREAD_SUFFIXES = {".xls", ".xlsb", ".ods", ".numbers", ".7z", ".rar", ".bz2", ".xz", ".zst", ".tar", ".tgz"}
_FORMATS = "CSV, xlsx or Parquet, or those in .gz or .zip"


def open_tables(
    path: PathLike,
    settings: ReadSettings = NO_SETTINGS,
    *,
    business_date: date | None = None,
    name: str | None = None,
) -> Iterator[Table]:
    """The tables of the nightly run in one regular file: an archive or a workbook may hold several.

    `name` is shown in problems and searched for a date. `business_date` is for rows that have none.
    Raises `NotATable` for a file that is no table at all, and `InputRefused` for any other fault.
    """
    for table in tables_in(Path(path), name or str(path), (*INPUTS, CDS), settings, business_date):
        if table.kind is CDS:
            raise refusal(table.name, "is a CDS fee file, not an extract; check it with `failfee validate`")
        yield table


def read_table(
    path: PathLike, kind: Kind, settings: ReadSettings = NO_SETTINGS, *, business_date: date | None = None
) -> pl.DataFrame:
    """One whole table of that kind, checked, with its `line` numbers. `path` may be `-` or a pipe.

    Text comes out as String, and timestamps in UTC. Raises `InputRefused` with every problem.
    """
    name = shown_name(path)
    with spooled(path) as file:
        tables = list(tables_in(file, name, [kind], settings, business_date))
        if len(tables) > 1:
            names = ", ".join(table.name for table in tables[:5])
            raise refusal(
                name, f"holds several {kind.name} tables ({names}); give one, or set sheet under [input]"
            )
        return pl.concat([kind.schema.to_frame(), *(rows.cast(kind.schema) for rows in tables[0].batches())])


def shown_name(path: PathLike) -> str:
    return "standard input" if str(path) == STANDARD_INPUT else str(path)


def tables_in(
    path: Path, name: str, kinds: Sequence[Kind], settings: ReadSettings, business_date: date | None = None
) -> Iterator[Table]:
    """The tables of any of those kinds. There is at least one, or the file is refused."""
    name = name.encode(errors="backslashreplace").decode()
    for header, warnings in _Opener(kinds, settings).headers(file_source(path, name)):
        check_header(header)
        table = Table(header, settings, business_date)
        table.warnings += warnings
        yield table


Found = Iterator[tuple[Header, list[str]]]


class _Opener:
    def __init__(self, kinds: Sequence[Kind], settings: ReadSettings) -> None:
        self._kinds = kinds
        self._settings = settings

    def headers(self, source: Source) -> Found:
        """The header of each table in the source, with warnings about what was passed over beside it."""
        if len(source.packing) > limits.ARCHIVE_DEPTH:
            raise refusal(source.name, f"is packed over the limit of {limits.ARCHIVE_DEPTH} times; unpack it")
        with source.open() as file:
            start = file.read(4096)
        if start.startswith(b"\x1f\x8b"):
            yield from self.headers(gunzipped(source))
        elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._in_zip(Zip(source))
        else:
            yield self._single(source, start), []

    def _single(self, source: Source, start: bytes) -> Header:
        if start.startswith(b"PAR1"):
            from failfee.read.formats.parquet import Parquet

            return self._header([Parquet(seekable(source))])
        encoding, mark = marked_encoding(start)
        text = start[mark:].decode(encoding or "latin-1", errors="replace")
        if not text.strip() and len(start) < 4096:
            raise _no_table(source, "is empty, without even a header; get it again")
        binary = len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:512])) > 4 or start.startswith(b"%PDF")
        if binary and not (self._settings.encoding and source.suffix in _TABLE_SUFFIXES):
            raise _no_table(
                source, f"is damaged, protected, or in a format that is not read; give {_FORMATS}"
            )
        if re.match(r'\s*(?:\{\s*["}]|\[\s*[\[{])', text) or (
            source.suffix == ".json" and '"observations"' in text
        ):
            from failfee.read.formats.valet import Valet

            return self._header([Valet(source, encoding)])
        try:
            grids = delimited_grids(source, start, self._settings.encoding)
        except InputRefused as error:
            if source.suffix in _TABLE_SUFFIXES or re.search("[,;\t|].*[,;\t|]", text.partition("\n")[0]):
                raise
            raise NotATable(error.problems) from None
        return self._header(grids)

    def _header(self, grids: Sequence[Grid]) -> Header:
        source = grids[0].source
        header = find_header(grids, self._kinds, self._settings)
        prose = source.suffix in _PROSE_SUFFIXES or PurePath(source.name).stem.lower() in (
            "readme",
            "lisezmoi",
        )
        if prose and (header is None or header.above or header.missing):
            raise not_a_table(source.name, f"is not a table; give {_FORMATS}")
        if header and header.is_likely:
            return header
        if not (source.suffix in _TABLE_SUFFIXES or any(map(_is_tabular, grids))):
            raise not_a_table(source.name, f"is not a table; give {_FORMATS}")
        raise self._unknown_kind(grids[0])

    def _unknown_kind(self, grid: Grid) -> InputRefused:
        head = grid.head()
        row = max(head, key=lambda row: len(row.cells), default=None)
        kinds = [kind for kind in self._kinds if kind is not CDS] or self._kinds
        needs = "; ".join(f"{kind.name} need {', '.join(c.name for c in kind.needed)}" for kind in kinds)
        message = (
            f"is a table of no known kind, or its header is missing ({needs})."
            " Map your own headers under [columns] in the rules file"
        )
        if any(folded(row.cells[0]) == "observations" for row in head):
            message = (
                "is a Valet download of another series; download V39079, the target for the overnight rate"
            )
        found = ", ".join(row.cells[:40]) if row else None
        return InputRefused([Problem(grid.source.name, row.line if row else None, None, found, message)])

    def _in_zip(self, archive: Zip) -> Found:
        names = {member.filename for member in archive.members}
        if "xl/workbook.xml" in names:
            yield from self._in_workbook(archive)
            return
        if names & {"[Content_Types].xml", "mimetype"}:
            raise _no_table(archive.source, f"is a document in a format that is not read; give {_FORMATS}")
        found = False
        for source in archive.sources():
            try:
                yield from self.headers(source)
                found = True
            except NotATable:
                continue
        if not found:
            raise (not_a_table if names else refusal)(archive.source.name, f"holds no table; give {_FORMATS}")

    def _in_workbook(self, archive: Zip) -> Found:
        from failfee.read.formats.workbook import worksheets

        name, sheets = archive.source.name, worksheets(archive)
        wanted = (self._settings.sheet or "").strip().casefold()
        chosen = [sheet for sheet in sheets if sheet.title.strip().casefold() == wanted]
        visible = [sheet for sheet in sheets if not sheet.hidden and sheet.head()]
        if wanted and not chosen and len(visible) > 1:
            hint = suggestion(self._settings.sheet or "", [sheet.title for sheet in sheets])
            raise refusal(name, f"has no sheet {self._settings.sheet!r}, which [input] names; {hint}")
        if not (chosen or visible):
            raise refusal(name, "is empty, without even a header; get it again")
        found = {sheet: find_header([sheet], self._kinds, self._settings) for sheet in chosen or visible}
        headers = [header for header in found.values() if header and header.is_likely]
        likely = [header.grid for header in headers]
        if any(not header.missing for header in headers):
            # A summary beside the table shares a few of its headers. A sheet with most of them is meant.
            headers = [h for h in headers if 2 * len(h.missing) <= len(h.kind.needed)]
        read = [header.grid for header in headers]
        unread = [] if chosen else [s for s in sheets if s not in read and (s in likely or _is_tabular(s))]
        warnings = [
            f"{name}: sheet {sheet.title!r} is hidden or of no known kind, and is not read"
            for sheet in unread
        ]
        for header in headers or [self._header([max(found, key=lambda sheet: len(sheet.head()))])]:
            yield header, warnings
            warnings = []


def _no_table(source: Source, message: str) -> InputRefused:
    """A file that is named like a table is never passed over."""
    named_as_table = source.suffix in _TABLE_SUFFIXES | _UNREAD_SUFFIXES
    return (refusal if named_as_table else not_a_table)(source.name, message)


def _is_tabular(grid: Grid) -> bool:
    """Most rows have the same number of cells, and those are not the clauses of sentences."""
    head = grid.head()
    if grid.format in ("parquet", "valet json") or not head:
        return bool(head)
    width, count = Counter(len(row.cells) for row in head).most_common(1)[0]
    wordy = sum(len(cell.split()) > 4 or cell.endswith(".") for cell in head[0].cells)
    return width > 1 and count > max(1, len(head) * 0.6) and (not wordy or count > 5)
