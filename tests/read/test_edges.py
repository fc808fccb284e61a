"""Files on the line between what is accepted and what is refused."""

from datetime import UTC, date, datetime

import openpyxl
import pyarrow
import pyarrow.parquet
import pytest

from failfee.read import Amount, Date, Timestamp, YesNo, limits, open_tables
from tests.read.formats.test_typed_formats import TYPED, with_cell, workbook
from tests.read.forms import (
    CLEAN,
    HEADER,
    ROWS,
    changed,
    column_of,
    faults_of,
    is_the_extract,
    many_rows,
    only_problem,
    problems,
    saved,
    text,
    trades,
)


def ending_in(name, cells):
    """The extract with that column last, holding those cells, and without a final line end."""
    place = HEADER.index(name)
    rows = zip([HEADER, *ROWS], [name, *cells], strict=True)
    return text([[*row[:place], *row[place + 1 :], cell] for row, cell in rows]).removesuffix("\n")


def with_extra(name, cell):
    """The extract with another column where `settled_at` was."""
    return [[name if h == "settled_at" else h for h in HEADER], *([*r[:10], cell, *r[11:]] for r in ROWS)]


@pytest.mark.parametrize(
    ("column", "whole", "cut"),
    [
        ("value_date", "2021-05-25", "2021-05-2"),
        ("value_date", "25-May-2021", "25-May-20"),
        ("settled_at", "2021-05-25 19:30:45", "2021-05-25 19:30"),
        ("settled_at", "7:45 PM", "7:45"),
        ("net_amount", "34113437.50", "341134"),
        ("net_amount", "34113437.50", "34113437.5"),
    ],
)
def test_a_file_cut_inside_its_last_field_is_refused(tmp_path, column, whole, cut):
    problem = only_problem(saved(tmp_path, ending_in(column, [whole, whole, cut])))
    assert (problem.line, problem.column, problem.value) == (4, column, cut)
    assert "cut short" in problem.message
    assert trades(saved(tmp_path, ending_in(column, [whole, whole, cut]) + "\n")).height == 3


@pytest.mark.parametrize(
    ("column", "cells"),
    [
        ("value_date", ["2021-05-25", "25-May-2021", "20210525"]),
        ("value_date", ["25-05-2021", "25-05-2021", "2021-05-25"]),
        ("value_date", ["12/25/2021", "12/25/2021", "5/3/2021"]),
        ("settled_at", ["10:15:00", "10:15:00", "9:15:00"]),
        ("net_amount", ["100.25", "100.75", "34113437.5"]),
        ("net_amount", ["100.50", "100.00", "7.25"]),
    ],
)
def test_a_whole_last_field_needs_no_line_end(tmp_path, column, cells):
    assert trades(saved(tmp_path, ending_in(column, cells))).height == 3


def test_a_cut_that_would_not_show_gets_a_warning(tmp_path):
    for end, count in (("", 1), ("\n", 0), ("\nTrailer record count 3", 0)):
        (table,) = open_tables(saved(tmp_path, ending_in("status", ["C", "S", "D"]) + end))
        list(table.batches())
        assert sum("line 4: has no line end" in warning for warning in table.warnings) == count


def test_a_row_cut_after_its_id_is_no_trailer(tmp_path):
    rows = [[*row[1:], row[0]] for row in [HEADER, *ROWS]]
    assert "too few" in only_problem(saved(tmp_path, text(rows) + "T3")).message


@pytest.mark.parametrize("short", ["", "{},{}"])
@pytest.mark.parametrize("extra", [",", ",x", "\n"])
def test_a_short_row_and_a_long_one_do_not_cancel_out(tmp_path, short, extra):
    lines = CLEAN.splitlines()
    lines[1], lines[3] = lines[1].rpartition(",")[0] if short else "", lines[3] + extra
    path = saved(tmp_path, "\n".join(lines) + "\n")
    if faulty := [2] * bool(short) + [4] * (extra != "\n"):
        assert [problem.line for problem in problems(path)] == faulty
    else:
        assert trades(path)["line"].to_list() == [3, 4]


def test_a_row_that_starts_like_compressed_data_is_text(tmp_path):
    rows = [["note", *HEADER], *(["x^2", *row] for row in ROWS)]
    assert is_the_extract(trades(saved(tmp_path, rows)))


@pytest.mark.parametrize(
    "note", ["z" * (limits.ROW_BYTES + 1), ("z" * 999 + "\n") * 1100], ids=["one", "many"]
)
def test_a_huge_field_is_refused_far_down_an_unread_column(tmp_path, note):
    rows = [[*row, "note"] for row in many_rows(900)]
    problem = only_problem(saved(tmp_path, [*rows, [*ROWS[0], note]]))
    assert problem.line == 902 and "limit" in problem.message


def test_a_bad_byte_far_down_has_its_true_line_under_titles(tmp_path):
    content = ("Title\n\n" + text(many_rows(1500))).replace("é", "e").encode() + b"\x81\n"
    assert only_problem(saved(tmp_path, content)).line == 1504


def test_blocks_of_blank_lines_keep_the_count_of_lines(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 512)
    assert only_problem(saved(tmp_path, CLEAN + " ,\r\n\n" * 1000 + "x\n")).line == 2005


@pytest.mark.parametrize(
    "trailer",
    [
        "({} row(s) affected)",
        "TRAILER,20210525,{}",
        "Trailer 2021-05-25 record count {}",
        "Total number of transactions: {}",
        "TOTAL,{}",
        "Nb de lignes : {}",
    ],
)
def test_a_trailer_is_checked_in_other_wordings(tmp_path, trailer):
    assert is_the_extract(trades(saved(tmp_path, CLEAN + trailer.format(3) + "\n")))
    assert "counts 4 rows" in only_problem(saved(tmp_path, CLEAN + trailer.format(4) + "\n")).message


@pytest.mark.parametrize(
    ("name", "cell"),
    [("settled_amt", "1000.50"), ("settled_amt", ""), ("submitted", "yes"), ("repo_tag2", "x")],
)
def test_an_extra_column_may_be_one_letter_off_ours_if_it_holds_something_else(tmp_path, name, cell):
    (table,) = open_tables(saved(tmp_path, with_extra(name, cell)))
    assert next(table.batches()).height == 3 and name in table.warnings[0]


@pytest.mark.parametrize("cell", ["19:45", "2021-05-25", "7 PM", "44341.8125"])
def test_a_mistyped_settled_at_is_known_by_its_cells(tmp_path, cell):
    assert only_problem(saved(tmp_path, with_extra("setled_at", cell))).column == "settled_at"


def test_a_date_with_an_offset_has_no_time_of_day(tmp_path):
    faults = faults_of(tmp_path, Timestamp(), ["2021-05-25-04:00", "2021-05-25+00:00", "2021-05-25Z"])
    assert ["no time of day" in message for message in faults.values()] == [True] * 3


@pytest.mark.parametrize("cell", ["7 PM", "19 h", "2021-05-25 7pm"])
def test_a_whole_hour_needs_no_minutes(tmp_path, cell):
    rows = trades(saved(tmp_path, changed(settled_at=cell)))
    assert rows["settled_at"][1] == datetime(2021, 5, 25, 23, tzinfo=UTC)


def test_cells_as_databases_pandas_and_accountants_write_them(tmp_path):
    days = ["25MAY2021:00:00:00", "2021-05-25-00.00.00.000000", "2021-05-25 00:00:00 UTC", "le 25 mai 2021"]
    assert column_of(tmp_path, Date(), days) == [date(2021, 5, 25)] * 4
    assert column_of(tmp_path, Amount(), [" $-   ", " -   $ "]) == [0, 0]
    assert column_of(tmp_path, YesNo(), ["1.0", "0,0"]) == [True, False]


def test_parquet_nan_is_blank_text_and_any_offset_is_a_zone(tmp_path):
    columns = {name: [row[place] for row in ROWS] for place, name in enumerate(HEADER)}
    nan, india = float("nan"), pyarrow.timestamp("s", "+05:30")
    columns["settled_par"], columns["repo_tag"] = [None, None, 1000.05], [nan] * 3
    columns["settled_at"] = pyarrow.array([None, datetime(2021, 5, 25, 23, 30, tzinfo=UTC), None], india)
    columns["value_date"] = pyarrow.array([datetime(2021, 5, 24, 18, 30, tzinfo=UTC)] * 3, india)
    pyarrow.parquet.write_table(pyarrow.table(columns), tmp_path / "extract.parquet")
    rows = trades(tmp_path / "extract.parquet")
    assert is_the_extract(rows) and rows["repo_tag"].null_count() == 3


def test_a_summary_sheet_and_a_unit_in_a_format_do_not_stop_a_workbook(tmp_path):
    content = workbook({"G2": "#,##0.00 CAD"}, Summary=[["ISIN", "Status", "Par"]], Trades=TYPED)
    (table,) = open_tables(saved(tmp_path, content, "extract.xlsx"))
    assert is_the_extract(next(table.batches())) and "'Summary'" in table.warnings[0]


def test_a_sheet_that_lacks_one_column_is_refused_beside_a_whole_one(tmp_path):
    content = workbook(Morning=TYPED, Evening=[row[:2] + row[3:] for row in TYPED])
    assert only_problem(saved(tmp_path, content, "extract.xlsx")).column == "isin"


def test_midnight_in_an_iso_date_cell_is_no_time_of_day(tmp_path):
    book = openpyxl.Workbook(iso_dates=True)
    for row in with_cell("settled_at", datetime(2021, 5, 25)):
        book.active.append(row)
    book.save(tmp_path / "extract.xlsx")
    assert "no time of day" in only_problem(tmp_path / "extract.xlsx").message
