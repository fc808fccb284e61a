"""Opens a path, and gives the tables in it.

Each file, member of an archive and sheet ends in one of three ways: it is a table, it is passed over with a
reason, or it is refused.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path, PurePath

import polars as pl

from failfee.domain.errors import InputRefused
from failfee.domain.settings import ReadSettings
from failfee.read import limits
from failfee.read.layouts.columns import Kind
from failfee.read.layouts.kinds import CDS, INPUTS
from failfee.read.opening.detecting import grids_of, is_xls, zipped_workbook_format
from failfee.read.opening.unread import Seen, Unread, refuse_if_rows, table_header, unread
from failfee.read.problems import Problems, refusal
from failfee.read.sources import sniffing
from failfee.read.sources.files import STANDARD_INPUT, Input, PathLike, printable, spooled
from failfee.read.sources.names import file_role, folder_role, ignoring_pattern
from failfee.read.sources.passed_over import SIDE_FILES, Passed, PassedOver, log_passed
from failfee.read.sources.sniffing import Guess
from failfee.read.sources.source import Source
from failfee.read.sources.unpacking import Zip, file_source, gunzipped
from failfee.read.table.header import Header, check_header
from failfee.read.table.table import Table

NO_SETTINGS = ReadSettings()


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
        """Yield a source's tables. Raises `Unread` only if it is no table and cannot hold rows."""
        if len(source.packing) > limits.ARCHIVE_DEPTH:
            raise refusal(source.name, f"is packed over the limit of {limits.ARCHIVE_DEPTH} times; unpack it")
        try:
            if role:
                raise Unread(PassedOver.by_name(source.name, role), "rename it if it is meant to be read")
            yield from self._by_content(source)
        except Unread as error:
            if error.passed.taken_for != "archive":  # Its members have been judged one by one.
                refuse_if_rows(source, error)
            raise

    def _by_content(self, source: Source) -> Iterator[Table]:
        if source.start.startswith(b"\x1f\x8b"):
            yield from self.tables(gunzipped(source), None)
        elif source.start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._in_zip(Zip(source))
        elif is_xls(source):
            yield from self._in_workbook(source, "xls")
        else:
            grids = grids_of(source, self.settings.encoding)
            yield self._table(table_header(grids, self.kinds, self.settings, self.seen))

    def _table(self, header: Header) -> Table:
        self.seen(header.grid, header)
        check_header(header)
        return Table(header, self.settings, self.business_date)

    def _in_zip(self, archive: Zip) -> Iterator[Table]:
        names = archive.parts.keys()
        if file_format := zipped_workbook_format(archive):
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
        return self.tables(source, file_role(path.name, path.parts[:-1]))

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
