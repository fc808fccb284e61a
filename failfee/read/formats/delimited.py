"""CSV and its relatives.

polars pads a short row without a word, so what it splits is used only if every row is shown to be whole.
Any other line is split here, one at a time. No row is dropped, and each keeps its true line number.
"""

import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import polars as pl

from failfee.read import limits
from failfee.read.formats.grid import Chunk, Grid, Row, Shape, chunk_of, numbered, text_schema
from failfee.read.problems import refusal
from failfee.read.sources.decoding import BadText, Decoder, not_utf8
from failfee.read.sources.source import Source

SEPARATORS = ",;\t|"
_LINE_END = re.compile(rb"\r\n?|\n")
_HEAD_BYTES = 2**16
_HEAD_ROWS = limits.TITLE_ROWS + 20
_UNCLOSED = (
    "a quote opens here and never closes (the limit for a row is 1 MB), so the file may be cut short;"
    " get it again, or close the quote"
)
_STRAY = 'a quote is out of place; quote the whole field, and double any quote inside it ("")'
_LIKE_A_MARK = (BOM_UTF8, b"x^", b"x\x01", b"x\x9c", b"x\xda", b"\x1f\x8b", b"(\xb5")
"""At the start of its input, polars drops the first of these, and takes the rest for compressed data."""
_QUOTED = r'"((?:[^"]++|"")*+)"'
_INSIDE_QUOTES = re.compile(r'(?:[^"]++|"")*+')


def delimited_grids(source: Source, start: bytes, encoding: str | None) -> list[Grid]:
    """Return the file under each separator that it may have. The header decides between them."""
    decoder = Decoder(source, start, encoding)
    lines: list[str] = []
    size = 0
    try:
        for block in decoder.blocks(_HEAD_BYTES):
            lines += _lines(block.decode(errors="replace"))
            size += len(block)
            if len(lines) > 2 * _HEAD_ROWS or size > 4 * limits.ROW_BYTES:
                break
    except BadText as error:
        raise refusal(source.name, str(error), len(lines) + error.lines + 1) from None
    if declared := re.fullmatch(r'"?sep=([\t!#-/:-@\[-`{-~])"?[,;\t| ]*', lines[0] if lines else "", re.I):
        return [Delimited(source, decoder, declared[1], ["", *lines[1:]])]
    text = "".join(lines[:_HEAD_ROWS])
    separators = sorted((s for s in SEPARATORS if s in text), key=text.count, reverse=True)
    return [Delimited(source, decoder, separator, lines) for separator in separators or ","]


def _lines(text: str) -> list[str]:
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\n").split("\n")


def _count_lines(block: bytes) -> int:
    ends = block.count(b"\n") + block.count(b"\r") - block.count(b"\r\n")
    return ends + (block[-1:] not in b"\r\n")


class Delimited(Grid):
    format = "csv"
    separator: str

    def __init__(self, source: Source, decoder: Decoder, separator: str, first_lines: list[str]) -> None:
        super().__init__(source)
        self.separator = separator
        self._decoder = decoder
        self._unended = False
        mark = re.escape(separator)
        self._field = re.compile(rf' *{_QUOTED} *|(?! *")(="[^"]*"(?={mark}|$)|[^{mark}]*)')
        # Excel leaves a file in one column if the separator is not its own. When it saves that, it quotes
        # the lines that need it, and if any line spilt into further columns, pads the others to that width.
        excels = ",;".replace(separator, "")
        self._in_one_cell = re.compile(rf'{_QUOTED}(?:[{excels}](?:{_QUOTED}|[^"{excels}]*+))*+')
        widest = max((line.count(separator) for line in first_lines), default=0)
        top = next((line for line in first_lines if 2 * line.count(separator) > widest), "")
        self._padding = excels if top.endswith(tuple(excels)) else ""
        self._first_lines = [self._out_of_one_cell(line, 2) for line in first_lines]

    @property
    def encoding(self) -> str:
        return self._decoder.name

    def head(self) -> list[Row]:
        return self._head

    @cached_property
    def _head(self) -> list[Row]:
        return list(islice(self._first_rows(), _HEAD_ROWS))

    def _first_rows(self) -> Iterator[Row]:
        place = 0
        while place < len(self._first_lines):
            row, after = self._split(self._first_lines, place, 1)
            place = place + 1 if row.fault else after
            if any(cell.strip() for cell in row.cells):
                yield row

    def chunks(self, shape: Shape) -> Iterator[Chunk]:
        header, last_line = self._split(self._first_lines, shape.header_line - 1, 1)
        above = shape.header_line if header.fault else last_line  # a quoted header may take several lines
        line, open_record = above + 1, b""
        try:
            for portion, cells in self._portions(above, shape.width):
                if open_record and len(portion) > limits.ROW_BYTES and b'"' not in portion:
                    break
                if cells is None or open_record:
                    chunk, count, open_record = self._chunk(open_record + portion, line, shape.width)
                else:
                    chunk, count = Chunk(cells, numbered(line, cells.height)), cells.height
                line += count
                self.cut_line = line - 1 if self._unended else None
                if len(open_record) > limits.ROW_BYTES:
                    break
                yield chunk
        except BadText as error:
            line += open_record.count(b"\n") + error.lines
            raise refusal(self.source.name, str(error), line) from None
        if open_record:
            raise refusal(self.source.name, _UNCLOSED, line)

    def _portions(self, above: int, width: int) -> Iterator[tuple[bytes, pl.DataFrame | None]]:
        """Yield what is below the header in pieces, each with its cells if every line is a whole row."""
        # A cell takes 16 bytes of memory however short it is, so short lines go in smaller pieces.
        most = 2 * limits.BATCH_CELLS // max(width, 20)
        for block in self._below(above):
            cells = None if self._is_blank(block) else self._whole_rows(block, width, most)
            if cells is not None or self._is_blank(block) or _count_lines(block) <= most:
                yield block, cells
                continue
            for match in re.finditer(rb"(?:[^\r\n]*+(?:\r\n?+|\n)){1,%d}+|[^\r\n]+" % (most // 2), block):
                yield match[0], self._whole_rows(match[0], width, most)

    def _below(self, above: int) -> Iterator[bytes]:
        """Yield the blocks, without their first `above` lines."""
        try:
            for block in self._decoder.blocks(limits.BLOCK_BYTES):
                self._unended = not block.endswith((b"\n", b"\r"))
                start = 0
                while above and start < len(block):
                    end = _LINE_END.search(block, start)
                    start, above = end.end() if end else len(block), above - 1
                yield block[start:]
        except BadText as error:
            error.lines -= above
            raise

    def _is_blank(self, block: bytes) -> bool:
        return re.fullmatch(rb"[ \r\n%s]*+" % re.escape(self.separator.encode()), block) is not None

    def _whole_rows(self, block: bytes, width: int, most: int) -> pl.DataFrame | None:
        """Return a block's cells, if each of its lines is a well-formed row and they are under `most`."""
        if width < 2 or self._padding or not block.endswith(b"\n"):
            return None
        try:
            if b'"' in block:
                rows = f"^(?:{self._record(width)}\r?\n)+$"
                whole = pl.Series([block]).cast(pl.String).str.contains(rows).item()
                cells = self._parse(block, width, most) if whole else None
                return cells if cells is not None and cells.height < most else None
            cells = self._parse(block, width, most)
        except (pl.exceptions.ComputeError, pl.exceptions.SchemaError):  # a long row, or not UTF-8
            return None
        # No row is long. So none is short if the cells, and a byte after each, account for every byte.
        filled = cells.select(pl.sum_horizontal(pl.all().str.len_bytes().sum())).item()
        returns = block.count(b"\r") if b"\r" in block else 0
        whole = returns in (0, cells.height) and filled + cells.height * width + returns == len(block)
        return cells if whole and cells.height < most else None

    def _chunk(self, block: bytes, line: int, width: int) -> tuple[Chunk, int, bytes]:
        """Return a block's rows, the count of their lines, and what is left inside an open quote."""
        if self._is_blank(block):
            return chunk_of([], width), _count_lines(block), b""
        try:
            lines = _lines(block.decode())
        except UnicodeDecodeError as error:
            raise not_utf8(error) from None
        return self._irregular([self._out_of_one_cell(text, width) for text in lines], line, width)

    def _out_of_one_cell(self, line: str, width: int) -> str:
        """Return a line as it was before Excel saved it from a single column."""
        line = line.rstrip(self._padding)
        if line.startswith('"') and self._in_one_cell.fullmatch(line) and width > 1:
            inner = re.sub(_QUOTED, lambda field: field[1].replace('""', '"'), line)
            return inner if inner.count(self.separator) >= width - 1 else line
        return line

    def _record(self, width: int) -> str:
        """Return the pattern of a record on one line, quoted as RFC 4180 has it."""
        separator = f"\\x{ord(self.separator):02x}"
        field = f'(?:"(?:[^"\r\n]|"")*"|[^"\r\n{separator}]*)'
        return f"{field}(?:{separator}{field}){{{width - 1}}}"

    def _parse(self, block: bytes, width: int, most: int | None = None) -> pl.DataFrame:
        if block.startswith(_LIKE_A_MARK):
            filler = self.separator.encode() * (width - 1) + b" \n"
            return self._parse(filler + block, width, most and most + 1)[1:]
        quote = '"' if b'"' in block else None  # not looking for quotes is quicker
        return pl.read_csv(
            block,
            has_header=False,
            separator=self.separator,
            quote_char=quote,
            schema=text_schema(width),
            n_rows=most,
        )

    def _irregular(self, lines: list[str], first: int, width: int) -> tuple[Chunk, int, bytes]:
        texts = pl.Series(lines, dtype=pl.String)
        whole = texts.str.contains(f"^{self._record(width)}$") & (texts != "")
        rows, continued = [], list[int]()
        done, count = 0, len(lines)
        for place in (~whole & (texts != "")).arg_true():
            if place >= done:
                row, done = self._split(lines, place, first)
                if row.fault == _UNCLOSED:
                    continued += range(place, len(lines))
                    count = place
                    break
                if done > place + 1:
                    row = _unless_swallowing(row, self.separator, width)
                    continued += range(place + 1, done)
                rows.append(row)
        chunk = chunk_of(rows, width)
        whole = whole.scatter(continued, False) if continued else whole
        if whole.any():
            cells = self._parse(texts.filter(whole).str.join("\n").item().encode() + b"\n", width)
            both = cells.with_columns(numbered(first, len(lines)).filter(whole))
            if chunk.cells.height:
                both = pl.concat([both, chunk.cells.with_columns(chunk.lines)]).sort("line")
            chunk = Chunk(both.drop("line"), both["line"], chunk.misfits)
        return chunk, count, "".join(f"{line}\n" for line in lines[count:]).encode()

    def _split(self, lines: list[str], place: int, first: int) -> tuple[Row, int]:
        """Return the record that starts at `lines[place]`, and the place after it."""
        text, after = lines[place], place + 1
        if '"' not in text:
            return Row(first + place, text.split(self.separator, limits.COLUMNS + 1)), after
        cells: list[str] = []
        position = 0
        while True:
            match = self._field.match(text, position)
            if match is None:
                end = next(
                    (n for n in range(after, len(lines)) if not _INSIDE_QUOTES.fullmatch(lines[n])), None
                )
                if end is None:
                    return Row(first + place, [*cells, text[position:]], _UNCLOSED), len(lines)
                text, position, after = "\n".join([text[position:], *lines[after : end + 1]]), 0, end + 1
                continue
            cells.append(match[2] if match[1] is None else match[1].replace('""', '"'))
            position = match.end() + 1
            if match.end() == len(text) or len(cells) > limits.COLUMNS + 1:
                return Row(first + place, cells), after
            if text[match.end()] != self.separator:
                return Row(first + place, cells, _STRAY), place + 1


def _unless_swallowing(row: Row, separator: str, width: int) -> Row:
    """Two stray quotes in one column make the rows between them look like a single field."""
    if sum(map(len, row.cells)) > limits.ROW_BYTES:
        limit = limits.ROW_BYTES // limits.MB
        return row._replace(
            fault=f"a quoted field here is over the limit of {limit} MB for a row; shorten it"
        )
    if width > 2 and any("\n" in cell and cell.count(separator) >= width - 1 for cell in row.cells):
        return row._replace(fault="a quote opens here and takes in the rows below; remove it, or close it")
    return row
