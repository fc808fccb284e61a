"""From a path to the tables in it. A file is known by its content, whatever its name.

Each file, member of an archive and sheet ends in one of three ways: it is a table, it is passed over with a
reason, or it is refused.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path, PurePath

import polars as pl

from failfee.domain.errors import InputRefused
from failfee.domain.settings import ReadSettings
from failfee.read import limits
from failfee.read.formats.delimited import delimited_grids
from failfee.read.formats.grid import Grid
from failfee.read.layouts.columns import Kind
from failfee.read.layouts.kinds import CDS, INPUTS
from failfee.read.opening.unread import TABLE_SUFFIXES, Seen, Unread, refuse_if_rows, table_header, unread
from failfee.read.problems import NotATable, Problems, refusal
from failfee.read.sources import sniffing
from failfee.read.sources.decoding import marked_encoding
from failfee.read.sources.files import STANDARD_INPUT, Input, PathLike, printable, spooled
from failfee.read.sources.names import file_role, folder_role, ignoring_pattern
from failfee.read.sources.passed_over import SIDE_FILES, Passed, PassedOver, log_passed
from failfee.read.sources.sniffing import Guess
from failfee.read.sources.source import Source
from failfee.read.sources.unpacking import Zip, file_source, gunzipped, read_whole, seekable
from failfee.read.table.header import Header, check_header
from failfee.read.table.table import Table

NO_SETTINGS = ReadSettings()
_START_BYTES = 4096


def open_tables(
    path: PathLike,
    settings: ReadSettings = NO_SETTINGS,
    *,
    business_date: date | None = None,
    name: str | None = None,
    found: Input | None = None,
    passed: Passed = log_passed,
    seen: Seen = lambda *_: None,
) -> Iterator[Table]:
    """Give the tables of the nightly run in one regular file. The arguments are those of `tables_in`."""
    kinds, name = (*INPUTS, CDS), name or str(path)
    tables = tables_in(
        Path(path), name, kinds, settings, business_date, found=found, passed=passed, seen=seen
    )
    for table in tables:
        if table.kind is CDS:
            raise refusal(table.name, "is a CDS fee file, not an extract; check it with `failfee validate`")
        yield table


def read_table(
    path: PathLike, kind: Kind, settings: ReadSettings = NO_SETTINGS, *, business_date: date | None = None
) -> pl.DataFrame:
    """Read one whole table of that kind, checked, with its `line` numbers. `path` may be `-` or a pipe.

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
        return tables[0].frame()


def shown_name(path: PathLike) -> str:
    return "standard input" if str(path) == STANDARD_INPUT else str(path)


def tables_in(
    path: Path,
    name: str,
    kinds: Sequence[Kind],
    settings: ReadSettings,
    business_date: date | None = None,
    *,
    found: Input | None = None,
    passed: Passed = log_passed,
    seen: Seen = lambda *_: None,
) -> Iterator[Table]:
    """Give the tables of any of those kinds, and tell `passed` of whatever is not read.

    `name` is shown in problems and searched for a date. `business_date` is for rows that have none.
    A file that is no table raises `NotATable`, unless `found` shows that nobody asked for it by name.
    Any other fault raises `InputRefused`. `seen` is told of each table first, even one that is then refused.
    """
    opener = _Opener(kinds, settings, business_date, passed, seen)
    try:
        yield from opener.tables(file_source(path, printable(name)), found.role if found else None)
    except Unread as error:
        if not found or (found.named and (found.alone or error.passed.taken_for not in SIDE_FILES)):
            raise
        passed(error.passed)


@dataclass(frozen=True)
class _Opener:
    kinds: Sequence[Kind]
    settings: ReadSettings
    business_date: date | None
    passed: Passed
    seen: Seen

    def tables(self, source: Source, role: str | None) -> Iterator[Table]:
        """Raises `Unread` only for a source that is no table and cannot hold rows."""
        if len(source.packing) > limits.ARCHIVE_DEPTH:
            raise refusal(source.name, f"is packed over the limit of {limits.ARCHIVE_DEPTH} times; unpack it")
        with source.open() as file:
            start = file.read(_START_BYTES)
        try:
            if role:
                raise Unread(PassedOver.by_name(source.name, role), "rename it if it is meant to be read")
            yield from self._by_content(source, start)
        except Unread as error:
            if error.passed.taken_for != "archive":  # Its members have been judged one by one.
                refuse_if_rows(source, start, error)
            raise

    def _by_content(self, source: Source, start: bytes) -> Iterator[Table]:
        if start.startswith(b"\x1f\x8b"):
            yield from self.tables(gunzipped(source), None)
        elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._in_zip(Zip(source))
        elif start.startswith(b"\xd0\xcf\x11\xe0") and _is_xls(source):
            yield from self._in_workbook(source, "xls")
        else:
            yield self._table(table_header(self._grids(source, start), self.kinds, self.settings, self.seen))

    def _table(self, header: Header) -> Table:
        self.seen(header.grid, header)
        check_header(header)
        return Table(header, self.settings, self.business_date)

    def _grids(self, source: Source, start: bytes) -> Sequence[Grid]:
        if start.startswith(b"PAR1"):
            from failfee.read.formats.parquet import Parquet

            return [Parquet(seekable(source))]
        encoding, mark = marked_encoding(start)
        text = start[mark:].decode(encoding or "latin-1", errors="replace")
        if not text.strip() and len(start) < _START_BYTES:
            raise unread(source, Guess("empty", "is empty, without even a header", "get it again"))
        if guess := sniffing.binary_guess(start, source.suffix) or sniffing.markup_guess(text):
            raise unread(source, guess)
        garbled = len(re.findall(r"[\x00\x02-\x08\x0e-\x19]", text[:512])) > 4 or sniffing.is_ebcdic(start)
        if garbled and not (
            self.settings.encoding and (source.suffix in TABLE_SUFFIXES or sniffing.is_ebcdic(start))
        ):
            raise unread(source, sniffing.garbled_guess(start))
        try:
            if re.match(r'\s*(?:\{\s*["}]|\[\s*[\[{])', text) or (
                source.suffix == ".json" and '"observations"' in text
            ):
                from failfee.read.formats.valet import Valet

                return [Valet(source, encoding)]
            return delimited_grids(source, start, self.settings.encoding)
        except NotATable:
            guess = Guess("document", "is JSON, but not a Valet download of the target rate")
            raise unread(source, guess) from None
        except InputRefused as error:
            first_line = text.partition("\n")[0]
            if source.suffix in TABLE_SUFFIXES or re.search(r"[,;\t|].*[,;\t|]|^\s*[\[{]", first_line):
                raise
            reason, _, advice = error.problems[0].message.partition("; ")
            raise unread(source, Guess("binary", f"cannot be read as text ({reason})", advice)) from None

    def _in_zip(self, archive: Zip) -> Iterator[Table]:
        names = archive.parts.keys()
        if file_format := _workbook_format(archive):
            yield from self._in_workbook(archive.source, file_format)
            return
        if names & {"[content_types].xml", "mimetype"}:
            raise unread(archive.source, Guess("document", "is a document in a format that is not read"))
        count, problems = 0, Problems()
        for path, source in archive.sources():
            try:
                for table in self._member(path, source):
                    count += 1
                    yield table
            except Unread as error:
                self.passed(error.passed)
            except InputRefused as error:
                problems.add(error.problems, error.unlisted)
        problems.raise_any()
        if not names:
            raise refusal(archive.source.name, "is an empty archive, and holds no table; get it again")
        if not count:
            raise Unread(
                PassedOver(archive.source.name, "archive", "holds no table"), f"give {sniffing.FORMATS}"
            )

    def _member(self, path: PurePath, source: Source) -> Iterator[Table]:
        whole = PurePath(source.name)
        for part in (whole, *whole.parents[: len(path.parts) - 1]):
            if pattern := ignoring_pattern(part, self.settings.ignore):
                raise Unread(PassedOver.ignored(source.name, pattern))
        if role := next(filter(None, map(folder_role, path.parent.parts)), None):
            raise Unread(PassedOver.by_name(source.name, role))
        return self.tables(source, file_role(path))

    def _in_workbook(self, source: Source, file_format: str) -> Iterator[Table]:
        from failfee.read.formats.workbook.book import Book
        from failfee.read.opening.sheets import sheet_headers

        tables, problems = [], Problems()
        book = Book(source, file_format)
        headers, passed = sheet_headers(book, self.kinds, self.settings, self.seen, problems)
        for header in headers:
            try:
                tables.append(self._table(header))
            except InputRefused as error:
                problems.add(error.problems, error.unlisted)
        for sheet in passed:
            if sheet.doubtful and tables:
                tables[0].warnings.append(str(sheet))
            if not (sheet.doubtful and self.passed is log_passed):  # The caller logs a table's warnings.
                self.passed(sheet)
        yield from tables
        problems.raise_any()


def _workbook_format(archive: Zip) -> str | None:
    if archive.start_of("mimetype").startswith(b"application/vnd.oasis.opendocument.spreadsheet"):
        return "ods"
    return (
        "xlsx"
        if "xl/workbook.xml" in archive.parts
        else "xlsb"
        if "xl/workbook.bin" in archive.parts
        else None
    )


def _is_xls(source: Source) -> bool:
    """Whether an old Office file lists a workbook's stream, as a letter or a saved e-mail does not."""
    content = read_whole(source, limits.WHOLE_BYTES, "a workbook; save it as CSV")
    return any(f"{stream}\0".encode("utf-16-le") in content for stream in ("Workbook", "WORKBOOK", "Book"))
