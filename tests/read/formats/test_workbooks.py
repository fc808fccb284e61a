"""The guards on workbooks, in each format.

synthetic.xls and synthetic.ods are what LibreOffice made of `synthetic_xlsx()`, with `soffice --convert-to`.
"""

import io
import re
import struct
import zipfile
from datetime import date, time
from functools import cache
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from failfee.read import FAIL_RATES, ReadSettings, open_tables, read_table
from tests.read.formats.test_typed_formats import TYPED, with_cell, workbook
from tests.read.forms import HEADER, ROWS, is_the_extract, only_problem, saved, trades, zipped

SHEET = "xl/worksheets/sheet1.xml"
RATES = [
    ["business_date", "fail_rate_pct"],
    [date(2021, 5, 25), 0.03123456789012],
    [date(2021, 5, 26), 3.125],
]


def merged(content, **merges):
    book = openpyxl.load_workbook(io.BytesIO(content))
    for title, areas in merges.items():
        for area in areas.split():
            book[title].merge_cells(area)
    book.save(out := io.BytesIO())
    return out.getvalue()


@cache
def synthetic_xlsx():
    content = workbook(
        plain=[["Synthetic data"], [], *([None, *row] for row in TYPED)],
        time=with_cell("settled_at", time(19, 30)),
        down=TYPED,
        across=TYPED,
        error=with_cell("submitter_internal_account", "=NA()"),
        formula=[*with_cell("par", "=37*1000000")[:3], [*TYPED[3][:10], '=IF(1,"",1)', *TYPED[3][11:]]],
        rates=RATES,
    )
    book = openpyxl.load_workbook(io.BytesIO(merged(content, down="A2:A4 M3:M4", across="K3:L3")))
    book["rates"]["B2"].number_format = "0.000%"
    book.save(out := io.BytesIO())
    return out.getvalue()


def xlsb(rows, merges=(), percent=()):
    """Write the fewest records that make an xlsb, since no tool at hand writes one."""

    def packed(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + packed(number >> 7)

    def record(kind, body=b""):
        return packed(kind) + packed(len(body)) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    def cell(row, column, value):
        start = struct.pack("<II", column, (row, column) in percent)
        if isinstance(value, float):
            return record(5, start + struct.pack("<d", value))
        if value == "#N/A":
            return record(3, start + b"\x2a")
        return record(6, start + wide(str(value))) if value else b""

    cells = b"".join(
        record(0, struct.pack("<I13x", row)) + b"".join(cell(row, *each) for each in enumerate(values))
        for row, values in enumerate(rows)
    )
    size = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1))
    areas = b"".join(record(176, struct.pack("<4I", *area)) for area in merges)
    styles = b"".join(record(47, struct.pack("<HH12x", 0, number_format)) for number_format in (0, 10))
    parts = {
        "xl/workbook.bin": record(156, struct.pack("<II", 0, 1) + wide("r1") + wide("a"))
        + record(144)
        + record(132),
        "xl/_rels/workbook.bin.rels": '<a><Relationship Id="r1" Target="worksheets/1.bin"/></a>',
        "xl/styles.bin": record(617, struct.pack("<I", 2)) + styles + record(618),
        "xl/worksheets/1.bin": record(129) + size + record(145) + cells + record(146) + areas + record(130),
    }
    return zipped(**parts)


def rewritten(content, change, part=SHEET):
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = {name: archive.read(name) for name in archive.namelist()}
    changed = change(parts[part])
    assert changed != parts[part]
    return zipped(**{**parts, part: changed})


def written(fill):
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([HEADER, *ROWS]):
            sheet.write_row(number, 0, row)
        fill(sheet)
    return out.getvalue()


@pytest.fixture(params=["xlsx", "xls", "ods"])
def synthetic(request, tmp_path):
    if request.param == "xlsx":
        return saved(tmp_path, synthetic_xlsx(), "synthetic.xlsx")
    return Path(__file__).with_name(f"synthetic.{request.param}")


def test_each_format_reads_as_the_clean_file(synthetic):
    rows = trades(synthetic, sheet="plain")
    assert is_the_extract(rows) and rows["line"].to_list() == [4, 5, 6]
    assert is_the_extract(trades(synthetic, sheet="time"))


def test_a_value_merged_down_belongs_to_each_row(synthetic):
    rows = trades(synthetic, sheet="down")
    assert rows.select("business_date", "ccp").rows() == [(date(2021, 5, 25), ccp) for ccp in "NYY"]


def test_a_merge_across_columns_is_refused_by_name(synthetic):
    assert "K3:L3 are merged" in only_problem(synthetic, sheet="across").message


def test_a_percentage_keeps_all_its_decimals(synthetic):
    rates = read_table(synthetic, FAIL_RATES, ReadSettings(sheet="rates"))
    assert rates["fail_rate_e12"].to_list() == [3_123_456_789_012, 3_125_000_000_000]


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_a_calculated_formula_gives_its_value_and_an_error_is_refused(suffix):
    path = Path(__file__).with_name(f"synthetic.{suffix}")
    assert is_the_extract(trades(path, sheet="formula"))
    assert "#N/A" in str(only_problem(path, sheet="error"))


def test_an_xlsb_has_the_same_guards(tmp_path):
    assert is_the_extract(trades(saved(tmp_path, xlsb([HEADER, *ROWS]))))
    down = saved(tmp_path, xlsb([HEADER, *ROWS], merges=[(2, 3, 12, 12)]))
    assert trades(down)["ccp"].to_list() == ["N", "Y", "Y"]
    rates = read_table(saved(tmp_path, xlsb(RATES, percent=[(1, 1)])), FAIL_RATES)
    assert rates["fail_rate_e12"].to_list() == [3_123_456_789_012, 3_125_000_000_000]
    assert "#N/A" in str(only_problem(saved(tmp_path, xlsb([HEADER, [*ROWS[0][:-1], "#N/A"]]))))


def test_the_zero_that_a_script_stores_for_a_formula_is_no_value(tmp_path):
    content = written(lambda sheet: sheet.write_formula("L3", "=F3/2"))
    assert "L3 holds a formula that was never" in only_problem(saved(tmp_path, content)).message
    as_excel_saves = rewritten(
        content, lambda xml: xml.replace(b' fullCalcOnLoad="1"', b""), "xl/workbook.xml"
    )
    assert is_the_extract(trades(saved(tmp_path, as_excel_saves)))


def test_a_formula_with_its_result_or_in_an_unread_column_is_accepted(tmp_path):
    def fill(sheet):
        sheet.write_formula("F3", "=37*10^6", value=37_000_000)
        sheet.write_column("O1", ["price", "=G2/F2"])

    assert is_the_extract(trades(saved(tmp_path, written(fill))))


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
        lambda xml: re.sub(rb' r="\w+"', b"", xml),
        lambda xml: re.sub(rb'<c (r="\w+") ([^>/]*)>', rb"<c \2 \1>", xml),
    ],
    ids=["prefixes", "no addresses", "address last"],
)
def test_the_scan_follows_xml_as_other_writers_lay_it_out(tmp_path, change):
    rows = [[cell or " " for cell in row] for row in with_cell("settled_par", "=F3/2")]
    content = rewritten(workbook(a=rows), change)
    assert "L3 holds a formula" in only_problem(saved(tmp_path, content)).message


@pytest.mark.parametrize("cell", [b"XFD1048576", b"Z1000000", b"A4000000000"])
def test_a_far_cell_is_refused_before_the_sheet_is_loaded(tmp_path, monkeypatch, cell):
    monkeypatch.setattr("fastexcel.ExcelReader.load_sheet", None)
    stray = b'<c r="%b"><v>1</v></c>' % cell + b" " * 9000
    content = rewritten(workbook(a=TYPED), lambda xml: xml.replace(b"</row>", stray + b"</row>", 1))
    assert "over the limit" in only_problem(saved(tmp_path, content)).message


def test_formatting_far_from_the_table_takes_no_room(tmp_path):
    styled = b'<row r="1048576"><c r="XFD1048576" s="1"/></row></sheetData>'
    content = rewritten(workbook(a=TYPED), lambda xml: xml.replace(b"</sheetData>", styled))
    assert is_the_extract(trades(saved(tmp_path, content)))


def test_repeats_in_an_ods_are_refused_before_it_is_opened(tmp_path, monkeypatch):
    monkeypatch.setattr("fastexcel.read_excel", None)
    rows = (
        b'<table:table-row table:number-rows-repeated="900000"><table:table-cell office:value-type="float"'
        b' office:value="1" table:number-columns-repeated="900"/></table:table-row></table:table>'
    )
    content = Path(__file__).with_name("synthetic.ods").read_bytes()
    content = rewritten(content, lambda xml: xml.replace(b"</table:table>", rows, 1), "content.xml")
    assert "over the limit" in only_problem(saved(tmp_path, content)).message


def test_a_long_text_that_many_cells_share_counts_each_time(tmp_path, monkeypatch):
    monkeypatch.setattr("failfee.read.limits.WHOLE_BYTES", 100_000)
    content = written(lambda sheet: sheet.write_column("P1", ["x" * 5000] * 30))
    assert "texts over the limit" in only_problem(saved(tmp_path, content)).message


def test_merged_titles_headers_and_notes_do_not_stop_a_table(tmp_path):
    rows = [["Fails"], TYPED[0], [], *TYPED[1:], ["Record count", None, None, 3]]
    headers = " ".join(f"{letter}2:{letter}3" for letter in "ABCDEFGHIJKLMN")
    assert is_the_extract(trades(saved(tmp_path, merged(workbook(a=rows), a=f"A1:N1 {headers} A7:C7"))))


def test_a_header_merged_over_two_filled_columns_is_refused(tmp_path):
    assert "M1:N1" in only_problem(saved(tmp_path, merged(workbook(a=TYPED), a="M1:N1"))).message


@pytest.mark.parametrize("top", [[], [["continued"]], [[f"field {n}" for n in range(14)]]])
def test_rows_on_a_sheet_without_our_header_are_refused(tmp_path, top):
    path = saved(tmp_path, workbook(One=TYPED[:3], Two=[*top, *TYPED[3:]]))
    assert "sheet 'Two'" in only_problem(path).message
    assert trades(path, ignore=("two",)).height == 2


def test_positions_that_run_on_to_another_sheet_are_refused(tmp_path):
    rows = [["cuid", "isin", "par"], ["PTML", "CA135087J397", 5], ["TATI", "CA135087J397", 6]]
    assert (
        "sheet 'b'"
        in only_problem(saved(tmp_path, workbook(a=rows[:2], b=rows[2:]), "20210525.xlsx")).message
    )


def test_every_sheet_that_is_not_read_is_named(tmp_path):
    summary = [["Security", "Total"], ["CA135087J397", 5]]
    path = saved(
        tmp_path, workbook(hidden=["old"], a=TYPED, old=TYPED, blank=[], notes=[["Hello"]], sums=summary)
    )
    passed = []
    assert len(list(open_tables(path, passed=passed.append))) == 1
    assert [(each.name.removeprefix(str(path)), each.taken_for, each.doubtful) for each in passed] == [
        ("[old]", "hidden sheet", True),
        ("[blank]", "empty sheet", False),
        ("[notes]", "other sheet", False),
        ("[sums]", "other sheet", True),
    ]


def test_a_chart_on_its_own_sheet_is_passed_over(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        chart = book.add_chart({"type": "bar"})
        chart.add_series({"values": "=a!$F$2:$F$4"})
        book.add_chartsheet().set_chart(chart)
        sheet = book.add_worksheet("a")
        for number, row in enumerate([HEADER, *ROWS]):
            sheet.write_row(number, 0, row)
    assert is_the_extract(trades(tmp_path / "a.xlsx"))


def test_text_that_looks_like_a_number_or_a_date_stays_text(tmp_path):
    for text in ("12345678901234567", "2021-03-01 00:00:00", "1.100000000000000001"):
        assert (
            trades(saved(tmp_path, workbook(a=with_cell("transaction_id", text))))["transaction_id"][1]
            == text
        )


def test_a_zip_with_backslashes_is_a_workbook(tmp_path):
    archive = zipfile.ZipFile(io.BytesIO(workbook(a=TYPED)))
    content = zipped(**{name.replace("/", "\\"): archive.read(name) for name in archive.namelist()})
    assert is_the_extract(trades(saved(tmp_path, content)))


@pytest.mark.parametrize("number_format", ["[$USD] #,##0.00", '"US$"#,##0.00', "0.00 USD"])
def test_a_currency_that_only_a_format_shows_must_be_the_rows(tmp_path, number_format):
    book = openpyxl.load_workbook(io.BytesIO(workbook(a=TYPED)))
    book["a"]["G3"].number_format = number_format
    book.save(tmp_path / "a.xlsx")
    problem = only_problem(tmp_path / "a.xlsx")
    assert (problem.line, problem.column) == (3, "net_amount") and "is in USD" in problem.message
