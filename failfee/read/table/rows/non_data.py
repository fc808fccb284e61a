"""Tells apart the lines that are not rows of data: rules, repeated headers, titles, notes and trailers."""

import re
from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from failfee.domain.errors import Problem
from failfee.read.formats.grid import Row
from failfee.read.layouts.kinds import CDS
from failfee.read.sources.mentions import title_dates
from failfee.read.table.header import remarks
from failfee.read.table.header.header import Header, Remark
from failfee.read.table.rows import wordings
from failfee.read.values.ambiguity import Conventions
from failfee.read.values.spelling import folded, unaccented

_ISIN = r"[A-Za-z]{2}[0-9]{3}[0-9A-Za-z]{6}[0-9](?:[^0-9A-Za-z]|$)"
_TITLE = re.compile(r".*\b(?:extract|file|daily|month\W?end|monthly)\b.*")
_MOST_CELLS = 8
_SENTENCE_WORDS = 6


class NonDataRows:
    """Sorts out such lines as they go by, and checks what they say against the rows."""

    def __init__(self, header: Header, day: date | None) -> None:
        self._header, self._day = header, day
        self._words = [word for word in map(folded, header.row.cells) if word]
        self._first_place = next(place for place, name in enumerate(header.names) if name)
        self._needed = [header.places[c.name][0] for c in header.kind.needed if c.name in header.places]
        self.titles = list(header.titles)
        self._page_titles = {wordings.same_on_each_page(unaccented(title.text)) for title in self.titles}
        first = self._first_place
        starts = {row.cells[first] for row in header.below if self._fills_a_row(row.cells)}
        self._rows_start_with_words = any(_is_wordy(cell) for cell in starts - {header.row.cells[first]})
        self.rows = 0
        self.trailer_count: int | None = None
        self._waiting: list[tuple[Remark, tuple[int, ...] | None]] = []
        """The trailers with their counts, and the notes, whose place among the rows is not yet known."""
        self._notes: list[tuple[Remark, int]] = []
        """Each note, with the number of rows above it."""
        self._rows_at_trailer = self._section_rows = 0
        self._last_trailer: Remark | None = None

    def takes(self, row: Row) -> bool:
        """Tell whether the row is one of these lines. A title, a note or a trailer is remembered."""
        _, text = line = Remark.of(row)
        if row.fault or len(text) > 50_000 or re.search(_ISIN, text):
            return False
        if re.fullmatch(wordings.RULE, text) or [w for w in map(folded, row.cells) if w] == self._words:
            return True
        plain = unaccented(text[:2000])
        filled, whole = sum(bool(cell.strip()) for cell in row.cells), self._fills_a_row(row.cells)
        tagged = not whole and filled <= _MOST_CELLS and len(self._needed) > 2
        if len(plain) < 200 and (counts := wordings.trailer(plain, tagged=tagged)) is not None:
            self._waiting.append((line, counts))
        elif self._header.kind is CDS and filled < 4 and len(plain) < 200 and _TITLE.fullmatch(plain):
            self.titles.append(line)
        elif whole:
            return False
        elif wordings.same_on_each_page(plain) in self._page_titles - {""}:
            return True
        elif (
            wordings.TOOL_LINE.fullmatch(plain) or wordings.FAILURE.search(plain) or self._is_note(row.cells)
        ):
            self._waiting.append((line, None))
        else:
            return False
        return True

    def _fills_a_row(self, cells: Sequence[str]) -> bool:
        fits = self._header.grid.ragged or len(cells) == self._header.sample.width
        return fits and all(place < len(cells) and cells[place].strip() for place in self._needed)

    def _is_note(self, cells: Sequence[str]) -> bool:
        """Tell whether the cells are a sentence, or a label and its values, which no part of a row is."""
        places = [place for place, cell in enumerate(cells) if cell.strip()]
        first, values = cells[places[0]].strip(), [cells[place] for place in places[1:]]
        if len(first.split()) >= _SENTENCE_WORDS and _is_wordy(first) and not values:
            return True
        if places[-1] - places[0] > len(values) or sum(not _is_wordy(value) for value in values) > 4:
            return wordings.BOILERPLATE.search(unaccented(" ".join(cells))) is not None and len(places) < 4
        if wordings.BOILERPLATE.search(unaccented(first)):
            return True
        if self._rows_start_with_words or places[0] > self._first_place:
            return ":" in first and _is_wordy(first)
        return _is_wordy(first) or wordings.FOOTER_LABEL.fullmatch(unaccented(first)) is not None

    def among(self, cells: pl.DataFrame, lines: pl.Series) -> list[int]:
        """Give the line numbers of such lines. Only the rows that might be one are looked at singly."""
        text = cells.select(pl.concat_str(pl.all(), separator=" ", ignore_nulls=True)).to_series()
        blank = text.str.contains(f"^{wordings.RULE}$")
        numbers = cells.select(pl.sum_horizontal(pl.all().str.contains(r"^\s*[0-9]"))).to_series()
        might = ~blank & ~text.str.contains(_ISIN) & (numbers < _MOST_CELLS)
        rows = zip(lines.filter(might), cells.filter(might).iter_rows(), strict=True)
        taken = [line for line, row in rows if self.takes(Row(line, [cell or "" for cell in row]))]
        return [*lines.filter(blank), *taken]

    def count(self, lines: pl.Series) -> Iterator[Problem]:
        """Count a chunk's rows of data, given their lines, and check the trailers among them."""
        for row, counts in sorted(self._waiting, key=lambda waiting: waiting[0].line):
            above = self.rows + int((lines < row.line).sum())
            if counts is None:
                self._notes.append((row, above))
                continue
            found = above - self._rows_at_trailer
            self._section_rows = found or self._section_rows
            empty_section = counts == (0,) and not found and self.trailer_count == above
            if counts and {self._section_rows, above}.isdisjoint(counts) and not empty_section:
                yield self._miscount(row, counts[0], self._section_rows)
            self._rows_at_trailer, self._last_trailer = above, row
            self.trailer_count = above if counts else self.trailer_count
        self._waiting.clear()
        self.rows += len(lines)

    def finish(self) -> Iterator[Problem]:
        """Check what can only be judged once every row has been counted."""
        if (trailer := self._last_trailer) and self.rows > self._rows_at_trailer:
            more = self.rows - self._rows_at_trailer
            yield self._problem(trailer, f"{more} more rows follow this trailer; get the file again")
        notes = [(note, unaccented(note.text[:2000]), above == self.rows) for note, above in self._notes]
        last = [(note, text) for note, text, is_last in notes if is_last]
        footers = {wordings.same_on_each_page(text) for _, text in last}
        faults = [self._problem(note, f) for note, text, _ in notes if (f := self._fault_of(text, footers))]
        yield from faults or self._check_counts(last)

    def _check_counts(self, footers: list[tuple[Remark, str]]) -> Iterator[Problem]:
        """Check the counts of rows and pages in the titles and footers, unless a trailer has given one."""
        stated = [(note, count) for note, text in footers for count in wordings.mentioned_counts(text)]
        titles = ((title, wordings.count_in_title(unaccented(title.text))) for title in self._header.titles)
        stated += [(title, n) for title, n in titles if n is not None and self._header.kind is not CDS]
        pages = [(note, more) for note, text in footers if (more := wordings.promises_more(text)) is not None]
        if self.trailer_count is not None:
            return
        if pages and pages[-1][1]:
            yield self._problem(pages[-1][0], "says that more rows follow, but none do; get the whole file")
        elif any(count == self.rows for _, count in stated):
            self.trailer_count = self.rows
        elif stated:
            yield self._miscount(*stated[0], self.rows)

    def _fault_of(self, note: str, footers: set[str]) -> str | None:
        header = self._header
        if wordings.FAILURE.search(note):
            return "the tool that wrote the file reports a failure, so rows may be missing; get it again"
        checks = (remarks.gives_scale, remarks.contradicts_currency, remarks.contradicts_zone)
        if any(check(header, note) for check in checks):
            return "this note may change what the rows mean; put it in the cells or settings, and remove it"
        stated = {
            each.day for each in title_dates(note, Conventions(header.settings)) if each.role == "stated"
        }
        if header.lacks_dates and stated - {self._day, header.source.dated.plain_day, None}:
            return "this note gives a business date that the name does not; put it in the name or in a column"
        every_page = wordings.TOOL_LINE.fullmatch(note) or wordings.BOILERPLATE.search(note)
        if not (every_page or wordings.same_on_each_page(note) in footers):
            return "this line is among the rows, so it may be a damaged row or a heading; mend or remove it"
        return None

    def _miscount(self, remark: Remark, stated: int, found: int) -> Problem:
        speaker = "title" if remark.line < self._header.row.line else "trailer"
        message = (
            f"the {speaker} counts {stated} rows, but the file has {found}, header and trailer apart;"
            " rows were lost or added, so get the file again"
        )
        return self._problem(remark, message)

    def _problem(self, remark: Remark, message: str) -> Problem:
        return self._header.problem(message, remark.line, value=remark.text)


def _is_wordy(cell: str) -> bool:
    """Tell whether a cell has two words or more, and is not a row that has lost its separators."""
    if re.match(r"\s*\d+[-/.]?\d|\s*[A-Z0-9]+ [A-Z]+\d", cell) or re.search(r"\w[;|\t]\w", cell):
        return False
    return len(re.findall(r"[^\W\d_]{2,}", cell[:2000])) > 1
