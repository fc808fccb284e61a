import gzip
from datetime import date

import polars as pl
import pytest

from failfee import InputRefused
from failfee.read import duplicate_problems, limits, open_tables, problems_csv
from tests.read.forms import (
    CLEAN,
    HEADER,
    ROWS,
    changed,
    many_rows,
    only_problem,
    problems,
    saved,
    text,
    trades,
    zipped,
)

MAY_25 = date(2021, 5, 25)


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("net_amount", "36384062.505", "more than 2 decimals"),
        ("net_amount", "-1.00", "negative"),
        ("net_amount", "(1.00)", "negative"),
        ("net_amount", "12,34.5", "not an amount"),
        ("net_amount", "10000000000000", "too large"),
        ("par", "0", "above 0"),
        ("par", "", "blank"),
        ("par", "NULL", "blank"),
        ("settled_par", "37000000.01", "more than par"),
        ("isin", "CA135087K941", "check digit"),
        ("isin", "135087K94", "not an ISIN"),
        ("transaction_id", "7.65E+04", "Excel"),
        ("transaction_id", "7,65E+04", "Excel"),
        ("transaction_id", "#N/A", "Excel error"),
        ("transaction_id", "T\x001", "control character"),
        ("transaction_id", "T" * 1001, "limit"),
        ("seller_cuid", "../../x", "letters and digits"),
        ("buyer_cuid", "x';drop", "letters and digits"),
        ("buyer_cuid", "straße", "letters and digits"),
        ("status", "Matched", "[values]"),
        ("ccp", "#N/A", "Excel error"),
        ("settled_at", "2021-05-25", "no time of day"),
        ("value_date", "2021-02-30", "no such date"),
    ],
)
def test_a_bad_cell_is_named_with_its_line_and_day(tmp_path, column, value, words):
    problem = only_problem(saved(tmp_path, changed(**{column: value})))
    assert (problem.line, problem.column, problem.value or "") == (3, column, value)
    assert words in problem.message and problem.business_date == MAY_25


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        (text([HEADER, ROWS[0][:-1], *ROWS[1:]]), 2, "too few fields, 13 where the header has 14"),
        (text([HEADER, ROWS[0], [*ROWS[1], "x"], ROWS[2]]), 3, "too many fields, 15"),
        (text([HEADER, ROWS[0], [*ROWS[1], ""], ROWS[2]]), 3, "too many fields, 15"),
        (text([[*HEADER, ""], [*ROWS[0], ""], [*ROWS[1], "x"]]), 3, "has no header"),
        (CLEAN[:-9], 4, "cut short"),
        (CLEAN.replace("NULL", '"NULL'), 3, "never closes"),
        (CLEAN.replace("NULL", '"NULL"x'), 3, "out of place"),
        (CLEAN.replace("Trésorerie", '"Trésorerie').replace("NULL", 'NULL"'), 2, "takes in the rows below"),
        (CLEAN + "Trailer record count 4\n", 5, "counts 4 rows, but the file has 3"),
        (CLEAN + "Trailer record count 1,003" + "," * 12, 5, "counts 1003 rows"),
        (text([HEADER, ROWS[0], ["Trailer record count 1"], *ROWS[1:]]), 3, "2 more rows follow"),
        (CLEAN + "FUNDS\n", 5, "too few fields"),
        (text([ROWS[0], HEADER, *ROWS[1:]]), 1, "above the header"),
        (",".join(HEADER[:11])[:-4], 1, "cut short"),
        (CLEAN.encode("utf-16")[:-1], 4, "cut short"),
        (gzip.compress(CLEAN.encode())[:-9], None, "cut short"),
        (zipped(a=CLEAN)[:-9], None, "cut short"),
        (text(ROWS), 1, "no known kind"),
        ("", None, "empty"),
        (b"%PDF-1.7\n", None, "format that is not read"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 45 else "",
)
def test_a_broken_file_is_refused_at_its_true_line(tmp_path, content, line, words):
    problem = only_problem(saved(tmp_path, content, "trades_20210525.csv"))
    assert problem.line == line and words in problem.message


def test_a_short_row_and_a_long_one_do_not_cancel_out(tmp_path):
    found = problems(saved(tmp_path, [HEADER, ROWS[0], ROWS[1][:-1], [*ROWS[2], "x"]]))
    assert [(problem.line, problem.business_date) for problem in found] == [(3, MAY_25), (4, MAY_25)]


def test_a_file_cut_short_puts_every_day_in_doubt(tmp_path):
    assert only_problem(saved(tmp_path, CLEAN[:-9])).business_date is None


def test_a_missing_column_suggests_the_nearest_header(tmp_path):
    problem = only_problem(saved(tmp_path, CLEAN.replace("net_amount", "Amount")))
    assert problem.column == "net_amount" and 'net_amount = "Amount"' in problem.message


def test_a_mistyped_optional_column_is_not_taken_for_an_extra_one(tmp_path):
    problem = only_problem(saved(tmp_path, CLEAN.replace("settled_at", "setled_at")))
    assert problem.column == "settled_at" and "'setled_at'" in problem.message


def test_a_column_that_stands_twice_is_refused(tmp_path):
    assert "positions 6 and 13" in only_problem(saved(tmp_path, CLEAN.replace("ccp", "PAR"))).message


def test_good_rows_are_given_before_the_refusal(tmp_path):
    (table,) = open_tables(saved(tmp_path, changed(status="X")))
    batches = table.batches()
    assert next(batches)["line"].to_list() == [2, 4]
    with pytest.raises(InputRefused):
        next(batches)


def test_problems_past_the_limit_are_counted_and_every_faulty_day_keeps_one(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "KEPT_PROBLEMS", 25)
    rows = many_rows(60)
    for row in rows[1:]:
        row[7] = "X"
    rows[-1][0] = "2021-05-21"
    with pytest.raises(InputRefused) as refused:
        trades(saved(tmp_path, rows))
    kept = refused.value.problems
    assert (len(kept), refused.value.unlisted, kept[-1].business_date) == (25, 35, date(2021, 5, 21))
    assert "... and 40 more" in str(refused.value)


def test_reading_stops_when_endless_rows_do_not_fit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "KEPT_PROBLEMS", 25)
    monkeypatch.setattr(limits, "BLOCK_BYTES", 1000)
    last = problems(saved(tmp_path, CLEAN + "2021-05-25\n" * 5000))[-1]
    assert "was not read" in last.message and last.line < 200 and last.business_date is None


def test_a_repeated_id_names_both_places():
    def table(*rows):
        return pl.DataFrame(rows, ["business_date", "transaction_id", "line"], orient="row")

    a = table((MAY_25, "T1", 2), (date(2021, 5, 26), "T1", 3), (MAY_25, "T1", 4))
    first, second = duplicate_problems({"a.csv": a, "b.csv": table((MAY_25, "T1", 7), (MAY_25, "t1", 8))})
    assert (first.file, first.line) == ("a.csv", 4) and "at line 2" in first.message
    assert (second.file, second.line) == ("b.csv", 7) and "at a.csv, line 2" in second.message


def test_the_problems_file_holds_no_formula(tmp_path):
    written = problems_csv(problems(saved(tmp_path, changed(par="=1+1")))).decode()
    assert written.startswith("file,line,column,value,message\r\n") and ",3,par,'=1+1," in written


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("FILE_BYTES", 100, CLEAN),
        ("FILE_BYTES", 1000, gzip.compress(text(many_rows(30)).encode())),
        ("FREELY_UNPACKED_BYTES", 1000, gzip.compress(CLEAN.encode() + b"\n" * 10**6)),
        ("FREELY_UNPACKED_BYTES", 1000, zipped(a=CLEAN + "\n" * 10**6)),
        ("COLUMNS", 13, CLEAN),
        ("ROW_BYTES", 1000, CLEAN + "x" * 200_000),
        ("ARCHIVE_MEMBERS", 1, zipped(a=CLEAN, b=CLEAN)),
        ("ARCHIVE_DEPTH", 1, gzip.compress(zipped(a=CLEAN))),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 45 else "",
)
def test_past_a_limit_the_file_is_refused(tmp_path, monkeypatch, limit, value, content):
    monkeypatch.setattr(limits, limit, value)
    assert "limit" in only_problem(saved(tmp_path, content)).message
