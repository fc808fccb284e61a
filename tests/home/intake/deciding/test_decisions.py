"""The decision table, line by line, on slices that exist only in memory."""

import polars as pl
import pytest

from failfee.home.intake.deciding.decisions import HELD, OFFERED, Day, resolve
from failfee.home.intake.deciding.slices import Slice
from failfee.store.records import Part, Source
from tests.support import ROOT

LINES = (*OFFERED, *HELD)


def piece(name, rows, kind="trades", **facts):
    """`rows` such as "A1 B2" are the trade A with the amount 1, and B with 2."""
    keys, amounts = ([row[place] for row in rows.split()] for place in (0, 1))
    columns = {"transaction_id": keys, "cuid": keys, "isin": keys, "amount": amounts}
    frame = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))
    return Slice(kind, Source(name, name, (Part(name, "", len(keys)),)), lambda: [frame], **facts)


A, B, WHOLE = piece("a", "A1 B1"), piece("b", "C1"), piece("whole", "C1 A1 B1")
GIVEN_A = piece("a", "A1 B1", given=True)
FIX, LATE, EMPTY = piece("fix", "A2 B1"), piece("late", "D1"), piece("empty", "")
OLD, NAMED = piece("old", "A0"), {"named": True, "forced": True}

CASES = {
    "a first extract": (Day([A]), {"a": 5}),
    "a day in parts": (Day([A, B]), {"a": 5, "b": 5}),
    "a copy in the same run": (Day([A, piece("copy", "B1 A1")]), {"a": 5, "copy": 3}),
    "a day whole and in parts": (Day([A, B, WHOLE]), {"whole": 5, "a": 3, "b": 3}),
    "one part again": (Day([piece("copy", "C1")], [A, B]), {"copy": 2, "a": 6, "b": 6}),
    "the parts joined": (Day([WHOLE], [A, B]), {"whole": 2, "a": 6, "b": 6}),
    "the day split": (Day([A, B], [WHOLE]), {"a": 2, "b": 2, "whole": 6}),
    "an empty part": (Day([EMPTY], [GIVEN_A]), {"empty": 2, "a": 6}),
    "superseded rows": (Day([OLD], [A], superseded=[[piece("x", "A0")]]), {"old": 1, "a": 6}),
    "a superseded day, joined": (Day([WHOLE], [FIX], superseded=[[A, B]]), {"whole": 1, "fix": 6}),
    "superseded rows, named": (
        Day([piece("old", "A0", **NAMED)], [A], superseded=[[OLD]]),
        {"old": 5, "a": 7},
    ),
    "superseded rows, put back": (
        Day([OLD], [piece("a", "Z1", overwritten=True)], superseded=[[OLD]]),
        {"old": 5, "a": 10},
    ),
    "an old file named beside a correction": (
        Day([piece("a", "A1 B1", taken_before=True, **NAMED), FIX], [A]),
        {"fix": 5, "a": 7},
    ),
    "a superseded file named beside a correction": (
        Day([piece("old", "A0", taken_before=True, **NAMED), FIX], [B], superseded=[[OLD]]),
        {"fix": 5, "old": 4, "b": 13},
    ),
    "the day again beside its correction": (
        Day([WHOLE, FIX], [GIVEN_A, piece("b", "C1", given=True)]),
        {"fix": 5, "whole": 4, "a": 7, "b": 11},
    ),
    "a correction of one part": (Day([FIX], [A, B], mode="add"), {"fix": 5, "a": 7, "b": 8}),
    "--replace": (Day([LATE], [GIVEN_A], mode="replace"), {"late": 5, "a": 9}),
    "a day emptied": (Day([EMPTY], [GIVEN_A], mode="replace"), {"empty": 5, "a": 9}),
    "a late part under the same name": (
        Day([LATE], [piece("a", "A1", overwritten=True)], mode="add"),
        {"late": 5, "a": 8},
    ),
    "a late part in the inbox": (Day([LATE], [GIVEN_A]), {"late": 5, "a": 11}),
    "a late part alone": (Day([LATE], [A]), {"late": 5, "a": 13}),
    "a copy that stands in": (
        Day([LATE], [A], [piece("copy", "A1 B1", given=True)]),
        {"late": 5, "a": 13, "copy": 11},
    ),
    "positions that agree": (
        Day([piece("q", "A1 C1", "positions")], [piece("p", "A1 B1", "positions")]),
        {"q": 5, "p": 12},
    ),
    "positions that contradict": (
        Day([piece("q", "A2", "positions")], [piece("p", "A1 B1", "positions")]),
        {"q": 5, "p": 7},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_first_line_that_matches_decides(case):
    day, numbers = CASES[case]
    assert {each.source.name: LINES.index(line) + 1 for each, line in resolve(day).items()} == numbers


def test_every_line_has_a_case():
    assert {n for _, numbers in CASES.values() for n in numbers.values()} == set(range(1, len(LINES) + 1))


def test_a_first_extract_is_not_read_to_be_decided():
    unreadable = Slice("trades", A.source, lambda: pytest.fail("its rows were read"))
    assert resolve(Day([unreadable]))[unreadable].decision == "accepted"


def test_the_manual_prints_the_same_table():
    rows = [
        f"| {number} | is {'offered' if line in OFFERED else 'held'} | {line.condition} | {line.decision} |"
        for number, line in enumerate(LINES, 1)
    ]
    assert "|---|\n" + "\n".join(rows) + "\n\n" in (ROOT / "docs/intake.md").read_text(encoding="utf-8")
