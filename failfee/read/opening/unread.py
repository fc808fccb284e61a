"""Decides whether a file that is no table of ours is passed over or refused, and for what cause."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import PurePath

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.settings import ReadSettings
from failfee.read.formats.grid import Grid, Row
from failfee.read.layouts.columns import Kind
from failfee.read.layouts.kinds import INPUTS
from failfee.read.problems import NotATable, refusal
from failfee.read.sources import sniffing
from failfee.read.sources.isins import has_isin, holds_isins
from failfee.read.sources.mentions import DATE_IN_TEXT
from failfee.read.sources.passed_over import SIDE_FILES, PassedOver
from failfee.read.sources.sniffing import Guess
from failfee.read.sources.source import Source
from failfee.read.table.header import Header, find_header, other_kind
from failfee.read.values.spelling import folded, unaccented

Seen = Callable[[Grid, Header | None], object]

TABLE_SUFFIXES = re.findall(r"\S+", ".csv .tsv .psv .tab .xlsx .xlsm .xlsb .xls .ods .parquet .pq .gz .zip")
_UNREAD_SUFFIXES = re.findall(r"\S+", ".numbers .7z .rar .bz2 .xz .zst .tar .tgz")
_SETTINGS = re.compile(r".*\.(?:toml|ini|ya?ml)")
_PROSE = re.compile(r".*\.(?:md|rst|log|html?|py|sh|bat|cmd|ps1|sql|eml)|(?:readme|lisezmoi)(?:\.\w+)?")
_SIDE_WORDS = {
    "manifest": re.compile(r"manifest|file[-_ ]?list"),
    "checksum": re.compile(r"checksum|(?<![a-z])(?:md5|sha\d+|hashes)"),
    "control file": re.compile(
        r"(?<![a-z])(?:ctr?l|controle?|counts?|trigger|done|ready|trailer|audit|totals)(?![a-z])"
    ),
}
_CONTROL_FIELD = re.compile(
    r"(?:data|source|nom(?:du)?)?(?:file|fichier)(?:name|size)?|checksum|md5(?:sum)?|sha\d+(?:sum)?"
    r"|(?:rec|record|row|line)s?(?:count|cnt)|(?:num|no|nb|number|total)(?:of)?(?:records|rows|lignes)"
    r"|(?:hash|control)total"
)
_DATA_FILE = re.compile(r"\w\.(?:csv|tsv|psv|txt|dat|xls[xmb]?|parquet|gz|zip)\b", re.I)
_DIGITS_OF_A_DATE = re.compile(r"(?<!\d)\d{6}(?:\d\d)?(?!\d)")
_IGNORE = "If it is not input, add it to ignore under [input] in the rules file"


class Unread(NotATable):
    """A source is no table. `passed` is its record, if it is then passed over."""

    def __init__(self, passed: PassedOver, advice: str = "") -> None:
        super().__init__([Problem.about(passed.name, f"{passed.reason}; {advice}")])
        self.passed, self.advice = passed, advice


def unread(source: Source, guess: Guess) -> InputRefused:
    """Make the error for a source that is not read. One that is named like a table is never passed over."""
    if guess.taken_for == "table" or source.suffix in TABLE_SUFFIXES + _UNREAD_SUFFIXES:
        return refusal(source.name, f"{guess.reason}; {guess.advice}")
    if (role := _side_role(source)) and guess.taken_for != "encrypted":
        return _side_file(source, role)
    passed = PassedOver(source.name, guess.taken_for, guess.reason, doubtful=guess.taken_for == "encrypted")
    return Unread(passed, guess.advice)


def refuse_if_rows(source: Source, error: Unread) -> None:
    """Refuse a source that would be passed over, if it may hold rows."""
    if sign := _sign_of_rows(source, error.passed.taken_for):
        cause = f"{error.passed.reason}, and may hold rows, as {sign}"
        raise refusal(source.name, f"{cause}; {error.advice}. {_IGNORE}")


def _sign_of_rows(source: Source, taken_for: str) -> str | None:
    start, name = source.start, unaccented(PurePath(source.name).name)
    is_side_file = taken_for in SIDE_FILES or name.startswith(("~$", ".~lock.", "._"))
    if start.startswith(b"PAR1"):
        return None if taken_for in SIDE_FILES else "it is Parquet"
    encrypted = taken_for == "encrypted" or sniffing.binary_guess(start, "") is sniffing.ENCRYPTED
    empty = taken_for == "empty" or not start.strip(b" \t\r\n\0")
    dated = source.dated.day or DATE_IN_TEXT.search(name) or _DIGITS_OF_A_DATE.search(name)
    if (empty or encrypted) and dated and not is_side_file:
        return "its name has a date"
    return "there are ISINs in it" if taken_for != "settings" and holds_isins(source) else None


def table_header(grids: Sequence[Grid], kinds: Sequence[Kind], settings: ReadSettings, seen: Seen) -> Header:
    """Find the header of a table, or raise an error that says what the source is instead."""
    source, head = grids[0].source, grids[0].head()
    name = PurePath(source.name).name.lower()
    header = find_header(grids, kinds, settings)
    if not header or header.missing or header.above:
        if _SETTINGS.fullmatch(name):
            raise unread(source, Guess("settings", "is a file of settings, not a table"))
        if _PROSE.fullmatch(name):
            raise unread(source, Guess("prose", "is not a table"))
    if header and not header.missing:
        return header
    nearly_whole = header and header.is_likely and len(header.missing) == 1
    role = _side_role(source) or (None if nearly_whole else _side_role_by_content(head))
    if role and not any(has_isin(*row.cells) for row in head):
        raise _side_file(source, role)
    if header and header.is_likely:
        return header
    if guess := _other_layout(grids[0], kinds):
        raise unread(source, guess)
    if source.suffix in TABLE_SUFFIXES or any(map(is_tabular, grids)):
        seen(grids[0], None)
        raise _unknown_kind(grids[0], kinds, settings)
    raise unread(source, Guess("prose", "is not a table"))


def _side_file(source: Source, role: str) -> Unread:
    return Unread(PassedOver.by_name(source.name, role), "give the file that it goes with")


def _side_role(source: Source) -> str | None:
    name = unaccented(PurePath(source.name).name)
    return next((role for role, words in _SIDE_WORDS.items() if words.search(name)), None)


def _side_role_by_content(head: Sequence[Row]) -> str | None:
    """Recognise a list of files, or a few lines of counts and checksums."""
    listed = sum(any(map(_DATA_FILE.search, row.cells)) for row in head)
    fields = [folded(word) for row in head[:10] for cell in row.cells for word in re.split("[=:]", cell)]
    if listed and listed >= len(head) - 2 and all(len(row.cells) < 9 for row in head):
        return "manifest"
    return "control file" if len(head) <= 10 and any(map(_CONTROL_FIELD.fullmatch, fields)) else None


def _other_layout(grid: Grid, kinds: Sequence[Kind]) -> Guess | None:
    """Recognise text in columns that we do not split. With our headers on it, it is surely a table."""
    head = grid.head()
    if not (grid.separator and head):
        return None
    lines = [grid.separator.join(row.cells) for row in head]
    guess = sniffing.layout_guess(lines, min(len(row.cells) for row in head[len(head) // 2 :]))
    words = {folded(word) for line in lines[:10] for word in re.split(r"\W+", line)}
    ours = any(all(folded(column.name) in words for column in kind.needed) for kind in kinds)
    return guess._replace(taken_for="table") if guess and ours else guess


def _unknown_kind(grid: Grid, kinds: Sequence[Kind], settings: ReadSettings) -> InputRefused:
    head = grid.head()
    row = max(head, key=lambda row: len(row.cells), default=None)
    kinds = INPUTS if set(INPUTS) <= set(kinds) else kinds
    needs = "; ".join(map(_needs, kinds))
    message = (
        f"is a table of no known kind, or its header is missing ({needs})."
        f" Map your own headers under [columns] in the rules file. {_IGNORE}"
    )
    if kinds is INPUTS:
        message = other_kind(grid, settings) or message
    if any(folded(row.cells[0]) == "observations" for row in head):
        message = "is a Valet download of another series; download V39079, the target for the overnight rate"
    line, found = (row.line, ", ".join(row.cells[:40])) if row else (None, None)
    return InputRefused([Problem.about(grid.source.name, message, line=line, value=found)])


def _needs(kind: Kind) -> str:
    choices = (
        " or ".join(group if len(group) < 5 else [*group[:3], "another column"]) for group in kind.one_of
    )
    return f"{kind.name} need {', '.join([*(column.name for column in kind.needed), *choices])}"


def is_tabular(grid: Grid) -> bool:
    """Tell whether most rows have the same number of cells, and those are not the clauses of sentences."""
    head = grid.head()
    if grid.format in ("parquet", "valet json") or not head:
        return bool(head)
    width, count = Counter(len(row.cells) for row in head).most_common(1)[0]
    wordy = any(len(cell.split()) > 4 or cell.endswith(".") for cell in head[0].cells)
    return width > 1 and count > max(1, len(head) * 0.6) and (not wordy or count > 5)
