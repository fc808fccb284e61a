"""The lines of a file that are not rows of data: blank ones, rules, repeated headers, titles and trailers."""

import re
from collections.abc import Iterator, Sequence

import polars as pl

from failfee.domain.errors import Problem
from failfee.read.formats.grid import Row
from failfee.read.table.header import Header
from failfee.read.values.spelling import folded, unaccented

_COUNT = r"([0-9]{1,3}(?:[, ][0-9]{3})+|[0-9]{1,18})"
_THINGS = r"(?:(?:rec|record|row|line|trade|transaction|enregistrement|ligne)(?:s|\(s\))?)"
_DONE = r"(?:selected|affected|exported|written|returned)"
_LABEL = (
    r"(?:trailer|trlr?|footer|eof|end of (?:file|report)|count"
    r"|records|rows|lines|trades|transactions|enregistrements|lignes)"
)
_WORD = rf"(?:(?:{_LABEL}|{_THINGS}|{_DONE}|total|number|no|of|nombre|nb|de|d)[\W_]*)"
_TRAILERS = [
    re.compile(pattern)
    for pattern in (
        rf"\W*{_WORD}{{0,4}}{_LABEL}[\W_]*{_WORD}{{0,4}}(?<=[\W_]){_COUNT}(?: {_THINGS})?\W*",
        rf"\W*(?:total\W+)?{_COUNT} {_THINGS}(?: {_DONE})?\W*",
        r"total\W+([0-9]{1,4})",  # a larger total is likelier to be a sum
        rf"(?:t |trl|trailer){_COUNT}",
        r"\W*(?:trailer|eof|end|fin|end of (?:file|report|data)|fin du (?:fichier|rapport))()\W*",
    )
]
_DATED = re.compile(r"\b20[0-9]{2}-?[01][0-9]-?[0-3][0-9]\b[ ,;|]*")
_TITLE = re.compile(r".*\b(?:extract|file|daily|month\W?end|monthly)\b.*")
_RULE = r"[\s\-=_\x1a\ufeff]*"


class NonDataRows:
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
        if match := self._trailer(plain):
            count = int(re.sub("[, ]", "", match[1])) if match[1] else None
            self._trailers.append((Row(row.line, [text]), count))
            return True
        if self._titled and _TITLE.fullmatch(plain) and sum(bool(cell.strip()) for cell in row.cells) < 4:
            self.titles.append(Row(row.line, [text]))
            return True
        return False

    @staticmethod
    def _trailer(text: str) -> re.Match[str] | None:
        # A count of 20 million looks like a date, so one is taken out only if a count is left.
        undated = _DATED.sub("", text, count=1)
        texts = [undated, text] if re.search("[0-9]", undated) else [text]
        return next((match for t in texts for shape in _TRAILERS if (match := shape.fullmatch(t))), None)

    def among(self, cells: pl.DataFrame, lines: pl.Series) -> list[int]:
        """The lines of those rows that are such lines. Only the few that might be are looked at singly."""
        text = cells.select(pl.concat_str(pl.all(), separator=" ", ignore_nulls=True)).to_series()
        blank = text.str.contains(f"^{_RULE}$")
        text = text.str.strip_chars_start("\ufeff \t").str.to_lowercase()
        might = text.str.starts_with(self._first_word) | text.str.contains(
            r"^\W*(?:t[\sro]|foot|eof|end|fin|count|n[bou]|rec|row|li[ng]|enr|[0-9, ]+ (?:r[eo]|li|tr|en))"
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
