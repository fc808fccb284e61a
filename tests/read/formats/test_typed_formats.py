import gzip
import io
from datetime import date, datetime, time
from decimal import Decimal
from zoneinfo import ZoneInfo

import openpyxl
import polars as pl
import pytest
import xlsxwriter

from failfee.read import FAIL_RATES, PARTICIPANTS, open_tables, read_table
from tests.read.forms import HEADER, ROWS, changed, is_the_extract, only_problem, saved, trades, zipped


def typed(rows):
    """The cells as Excel would hold them, the amounts with a float's noise."""

    def cell(name, value):
        if not isinstance(value, str) or not value:
            return value or None
        if name.endswith("_date"):
            return date.fromisoformat(value)
        if name == "settled_at":
            return datetime.fromisoformat(value)
        return float(value) * (1 - 2**-52) if name in ("par", "net_amount", "settled_par") else value

    return [rows[0], *([cell(*pair) for pair in zip(rows[0], row, strict=True)] for row in rows[1:])]


TYPED = typed([HEADER, *ROWS])


def workbook(formats=None, hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
        for cell, number_format in (formats or {}).items():
            sheet[cell].number_format = number_format
    book.save(out := io.BytesIO())
    return out.getvalue()


def with_cell(name, value):
    rows = [list(row) for row in TYPED]
    rows[2][HEADER.index(name)] = value
    return rows


def frame():
    return pl.DataFrame(TYPED[1:], HEADER, orient="row")


def parquet(rows):
    rows.write_parquet(out := io.BytesIO())
    return out.getvalue()


FORMS = {
    "workbook of text": lambda: workbook(a=[HEADER, *ROWS]),
    "workbook of numbers and dates": lambda: workbook(a=TYPED),
    "table away from the corner": lambda: workbook(a=[["Report"], [], *([None, *row] for row in TYPED)]),
    "a time alone": lambda: workbook(a=with_cell("settled_at", time(19, 30))),
    "an unformatted date": lambda: workbook(a=with_cell("value_date", 44341)),
    "a date as a number": lambda: workbook(a=with_cell("value_date", 20210525)),
    "a Boolean": lambda: workbook(a=with_cell("ccp", True)),
    "noise from a subtraction": lambda: workbook(a=with_cell("net_amount", 36384062.5000002)),
    "an ID padded by its format": lambda: workbook(
        {"B2": "000000"}, a=[HEADER, [TYPED[1][0], 54926, *TYPED[1][2:]], *TYPED[2:]]
    ),
    "an unformatted time": lambda: workbook(a=with_cell("settled_at", 0.8125)),
    "an unformatted timestamp": lambda: workbook(a=with_cell("settled_at", 44341.8125)),
    "a unit that looks like a date": lambda: workbook({"G2": "#,##0.00 CAD", "G3": "0.00 \\$ CAD"}, a=TYPED),
    "a CSV left in column A": lambda: workbook(a=[[",".join(row)] for row in (HEADER, *ROWS)]),
    "a trailer": lambda: workbook(a=[*TYPED, ["Trailer record count", 3]]),
    "notes and a hidden copy": lambda: workbook(hidden=["old"], notes=[["Read me"]], a=TYPED, old=TYPED),
    "a day on two sheets": lambda: workbook(a=TYPED[:2], b=[HEADER, *TYPED[2:]]),
    "workbook in a zip": lambda: zipped(a=workbook(a=TYPED)),
    "Parquet of text": lambda: parquet(pl.DataFrame(ROWS, HEADER, orient="row")),
    "Parquet of floats and dates": lambda: parquet(frame()),
    "Parquet as pandas writes it": lambda: parquet(
        frame().cast({"value_date": pl.Datetime("ns"), "status": pl.Categorical, "isin": pl.Binary})
    ),
    "Parquet of decimals and zones": lambda: parquet(
        frame().with_columns(
            par=pl.Series([33_000_000, 37_000_000, 50_000_000]),
            settled_par=pl.Series([None, Decimal("0.000"), Decimal("1000.050")]),
            settled_at=pl.Series(
                [None, datetime(2021, 5, 25, 16, 30, tzinfo=ZoneInfo("America/Vancouver")), None]
            ),
            ccp=pl.Series([False, True, None]),
            nested=pl.Series([[1], [2], [3]]),
        )
    ),
    "Parquet in gzip": lambda: gzip.compress(parquet(frame())),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_reads_as_the_clean_one(tmp_path, form):
    assert is_the_extract(trades(saved(tmp_path, FORMS[form](), "whatever.dat")))


def test_a_workbook_from_a_mac_with_inline_texts(tmp_path):
    options = {"date_1904": True, "constant_memory": True, "default_date_format": "d-mmm-yy"}
    with xlsxwriter.Workbook(tmp_path / "a.xlsx", options) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(TYPED):
            sheet.write_row(number + 4, 0, row)
    assert is_the_extract(rows := trades(tmp_path / "a.xlsx")) and rows["line"].to_list() == [6, 7, 8]


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("net_amount", 1.005, "more than 2 decimals"),
        ("settled_at", date(2021, 5, 25), "no time of day"),
        ("settled_at", "#N/A", "#N/A"),
        ("submitter_internal_account", "#N/A", "#N/A"),
        ("transaction_id", "#REF!", "#REF!"),
        ("par", date(2021, 3, 1), "turned into a date"),
        ("settled_par", "=F3/2", "never calculated"),
        ("transaction_id", 12345678901234567, "Excel"),
        ("transaction_id", date(2021, 3, 1), "turned into a date"),
    ],
)
def test_a_cell_that_excel_spoilt_is_refused(tmp_path, name, value, words):
    problem = only_problem(saved(tmp_path, workbook(a=with_cell(name, value))))
    assert problem.line == 3 and words in str(problem)


def test_a_stray_cell_in_the_far_corner_is_refused_without_filling_the_sheet(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write("XFD1048576", "x")
    assert only_problem(tmp_path / "a.xlsx").line == 1_048_576


def test_a_percentage_is_read_as_excel_shows_it(tmp_path):
    rows = [["business_date", "fail_rate_pct"], [date(2021, 5, 25), 0.0319], [date(2021, 5, 26), 3.125]]
    rates = read_table(saved(tmp_path, workbook({"B2": "0.00%"}, a=rows)), FAIL_RATES)
    assert rates["fail_rate_e12"].to_list() == [3_190_000_000_000, 3_125_000_000_000]


def test_every_sheet_of_a_known_kind_is_a_table_and_the_others_are_named(tmp_path):
    people = [["cuid", "ledger"], ["PTML", 20]]
    path = saved(tmp_path, workbook(Trades=TYPED, People=people, Pivot=[["a", "b"], [1, 2]]), "a.xlsx")
    first, second = open_tables(path)
    assert (first.name, second.kind) == (f"{path}[Trades]", PARTICIPANTS) and "'Pivot'" in first.warnings[0]
    assert next(second.batches()).select("cuid", "ledger", "line").rows() == [("PTML", "20", 2)]


def test_the_setting_picks_a_sheet(tmp_path):
    path = saved(tmp_path, workbook(Draft=changed(status="X"), Final=TYPED))
    assert is_the_extract(trades(path, sheet="final"))
    assert "did you mean 'Final'" in only_problem(path, sheet="Finale").message


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (pl.col("net_amount").cast(pl.Float32), "lose cents"),
        (pl.col("settled_at").cast(pl.Date), "no time of day"),
        (pl.Series("value_date", [2**31 - 1] * 3).cast(pl.Date), "out of range"),
        (pl.Series("settled_at", [2**63 - 1] * 3).cast(pl.Datetime), "out of range"),
        (pl.concat_list("status"), "export it as text"),
        (pl.Series("settled_par", [None, float("nan"), None]), "not an amount"),
    ],
)
def test_a_parquet_type_that_loses_something_is_refused(tmp_path, column, words):
    assert words in only_problem(saved(tmp_path, parquet(frame().with_columns(column)))).message
