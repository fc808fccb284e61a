"""The lines of a file that are not rows of data: blank ones, rules, repeated headers, titles and trailers."""

import re
from collections.abc import Iterator, Sequence

import polars as pl

from failfee.domain.errors import Problem
from failfee.read.grid import Row
from failfee.read.header import Header
from failfee.read.words import folded, unaccented

_COUNT = r"([0-9]{1,3}(?:[, ][0-9]{3})+|[0-9]{1,18})"
_THINGS = r"(?:records?|rows?|lines?|trades?|enregistrements?|lignes?)"
_LABEL = (
    r"(?:trailer|trlr?|footer|eof|end of (?:file|report)|count"
    r"|records|rows|lines|trades|enregistrements|lignes)"
)
_WORD = rf"(?:(?:{_LABEL}|{_THINGS}|total|number|no|of|nombre|de|d)[\W_]*)"
_TRAILERS = [
    re.compile(pattern)
    for pattern in (
        rf"\W*{_WORD}{{0,4}}{_LABEL}[\W_]*{_WORD}{{0,4}}(?<=[\W_]){_COUNT}(?: {_THINGS})?\W*",
        rf"\W*(?:total\W+)?{_COUNT} {_THINGS}(?: selected| affected)?\W*",
        rf"(?:t |trl|trailer){_COUNT}",
        r"\W*(?:trailer|eof|end|fin|end of (?:file|report|data)|fin du (?:fichier|rapport))()\W*",
    )
]
_TITLE = re.compile(r".*\b(?:extract|file|daily|month\W?end|monthly)\b.*")
_RULE = r"[\s\-=_\x1a\ufeff]*"


class Furniture:
    """Sorts out such lines as they go by, and checks each trailer's count against the rows above it."""

    def __init__(self, header: Header, *, titled: bool) -> None:
        self._file = header.grid.source.name
        self._words = [word for word in map(folded, header.row.cells) if word]
        self._first_word = next(name for name in header.names if name).lower()
        self._titled = titled
        self.titles = [Row(row.line, [_joined(row.cells)]) for row in header.above]
        self.rows = 0
        self.trailer_count: int | None = None
        self._trailers: list[tuple[Row, int | None]] = []
        self._rows_at_trailer = 0
        self._last_trailer: Row | None = None

    def takes(self, row: Row) -> bool:
        """Whether the row is one of these lines. A title or a trailer is noted."""
        text = _joined(row.cells)
        if row.fault or len(text) > 50_000:
            return False
        if re.fullmatch(_RULE, text) or [word for word in map(folded, row.cells) if word] == self._words:
            return True
        plain = unaccented(text) if len(text) < 200 else ""
        if match := next(filter(None, (trailer.fullmatch(plain) for trailer in _TRAILERS)), None):
            count = int(re.sub("[, ]", "", match[1])) if match[1] else None
            self._trailers.append((Row(row.line, [text]), count))
            return True
        if self._titled and _TITLE.fullmatch(plain) and sum(bool(cell.strip()) for cell in row.cells) < 4:
            self.titles.append(Row(row.line, [text]))
            return True
        return False

    def among(self, cells: pl.DataFrame, lines: pl.Series) -> list[int]:
        """The lines of those rows that are such lines. Only the few that might be are looked at singly."""
        text = cells.select(pl.concat_str(pl.all(), separator=" ", ignore_nulls=True)).to_series()
        blank = text.str.contains(f"^{_RULE}$")
        text = text.str.strip_chars_start("\ufeff \t").str.to_lowercase()
        might = text.str.starts_with(self._first_word) | text.str.contains(
            r"^\W*(?:t[\sro]|foot|eof|end|fin|count|n[ou]|rec|row|li[ng]|enr|[0-9, ]+ (?:r[eo]|li|tr|en))"
        )
        if self._titled:
            might |= text.str.contains("extract|file|daily|month")
        might &= ~blank
        rows = zip(lines.filter(might), cells.filter(might).iter_rows(), strict=True)
        taken = [line for line, row in rows if self.takes(Row(line, [cell or "" for cell in row]))]
        return [*lines.filter(blank), *taken]

    def count(self, lines: pl.Series) -> Iterator[Problem]:
        """Count a chunk's rows of data, given their lines, and check the trailers noted among them."""
        for row, stated in sorted(self._trailers, key=lambda trailer: trailer[0].line):
            above = self.rows + int((lines < row.line).sum())
            found = above - self._rows_at_trailer
            if stated is not None and stated not in (found, above):
                message = (
                    f"the trailer counts {stated} rows, but the file has {found}, header and trailer apart;"
                    " rows were lost or added, so get the file again"
                )
                yield Problem(self._file, row.line, None, row.cells[0], message)
            self._rows_at_trailer, self._last_trailer = above, row
            self.trailer_count = self.trailer_count if stated is None else above
        self._trailers.clear()
        self.rows += len(lines)

    def finish(self) -> Iterator[Problem]:
        if (row := self._last_trailer) and self.rows > self._rows_at_trailer:
            message = f"{self.rows - self._rows_at_trailer} more rows follow this trailer; get the file again"
            yield Problem(self._file, row.line, None, row.cells[0], message)


def _joined(cells: Sequence[str]) -> str:
    return " ".join(cell.strip() for cell in cells if cell.strip())
