"""Whatever the text, polars splits it as the rule for one line does."""

import random
from io import BytesIO

import pytest

from failfee.domain.errors import InputRefused
from failfee.read.formats.delimited import Delimited, delimited_grids
from failfee.read.formats.grid import Shape
from failfee.read.sources.source import Source

PLAIN = ["", "a", "12.50", "é", " b ", "x^", "#", "\ufeff", "\0"]
QUOTED = ['""', '"a"', '"a,b"', '"a""b"', '"a\nb"', ' "a" ', '="05"', 'a"b', '"a"b', '"']


def random_file(rng):
    """Return three columns, in which most lines are whole, so that a few odd ones have somewhere to hide."""
    cells = PLAIN + rng.choice([[], [], QUOTED[:4], QUOTED])
    widths = rng.choice([[3], [3] * 6 + [0, 2, 4]])
    ends = rng.choice([["\n"], ["\n"], ["\r\n"], ["\n", "\r\n", "\r"]])
    lines = (",".join(rng.choices(cells, k=rng.choice(widths))) + rng.choice(ends) for _ in range(5))
    return ("a,b,c\n" + "".join(lines)).encode()


def rows_of(content):
    """Return the rows that are not blank, and the lines that do not fit, or else the refusal."""
    grid = delimited_grids(Source("t.csv", lambda: BytesIO(content), ".csv"), content, None)[0]
    try:
        chunks = list(grid.chunks(Shape(1, 3)))
    except InputRefused as refused:
        return str(refused)
    rows = [row for each in chunks for row in zip(each.lines, each.cells.fill_null("").rows(), strict=True)]
    return [row for row in rows if any(row[1])], [row for each in chunks for row in each.misfits]


@pytest.mark.parametrize("seed", range(3))
def test_both_paths_agree_on_every_text(monkeypatch, seed):
    rng = random.Random(seed)
    files = [random_file(rng) for _ in range(80)]
    in_bulk = [rows_of(content) for content in files]
    monkeypatch.setattr(Delimited, "_whole_rows", lambda *_: None)
    monkeypatch.setattr(Delimited, "_record", lambda *_: "no such line")
    monkeypatch.delattr(Delimited, "_parse")
    for content, found in zip(files, in_bulk, strict=True):
        assert found == rows_of(content), content
