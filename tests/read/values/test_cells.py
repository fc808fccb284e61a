from datetime import UTC, date, datetime, time

import polars as pl
import pytest

from failfee.publish.text import plain_csv
from failfee.read import (
    Amount,
    Code,
    Column,
    Date,
    Fixed,
    Identifier,
    Isin,
    Kind,
    Text,
    TimeOfDay,
    Timestamp,
    Whole,
    YesNo,
    date_in_name,
    read_table,
    valid_isins,
)
from tests.read.forms import changed, column_of, faults_of, only_problem, saved

MAY_25 = date(2021, 5, 25)
SIGNED = Amount("signed")


def utc(*parts):
    return datetime(2021, *parts, tzinfo=UTC)


def test_amounts_in_english_and_french(tmp_path):
    spaced = [f"34{space}113{space}437,50{space}$" for space in " \u00a0\u202f"]
    forms = [
        "$34,113,437.50",
        *spaced,
        "34113437.5",
        "34113437,5",
        "34.113.437,50",
        "$ 34113437.5000",
        "+034113437.50",
        "CAD 34,113,437.50",
        "3.41134375E+07",
    ]
    assert column_of(tmp_path, Amount(), forms) == [34_113_437_50] * len(forms)


def test_negative_amounts_where_a_sign_is_allowed(tmp_path):
    forms = [
        "-$467.31",
        "($467.31)",
        "467.31-",
        "$-467.31",
        "$ (467.31)",
        "(467,31 $)",
        "−467,31 $",
        "-467.31",
    ]
    assert column_of(tmp_path, SIGNED, forms) == [-467_31] * len(forms)


def test_what_is_not_an_amount_is_refused(tmp_path):
    forms = [
        "1,23,456",
        "1 23",
        "--1",
        "(1",
        "-(1)",
        "$$1",
        "1.2.3",
        "1e3",
        "3.3E+07",
        "NaN",
        "5%",
        "١٢",
        "1_000",
        "€5",
    ]
    assert list(faults_of(tmp_path, SIGNED, forms)) == forms


@pytest.mark.parametrize(
    ("cells", "setting", "cents"),
    [
        (["1,500", "2.25"], None, 1500_00),
        (['="1,500"', '="2.25"'], None, 1500_00),
        (["1,500", "2,000,000"], None, 1500_00),
        (["1,500", "2,25"], None, 1_50),
        (["1.500", "2,25"], None, 1500_00),
        (["1,500", "2 000,000"], None, 1_50),
        (["1,500"], ".", 1500_00),
        (["1,500"], ",", 1_50),
    ],
)
def test_the_file_or_the_setting_settles_the_decimal_mark(tmp_path, cells, setting, cents):
    assert column_of(tmp_path, Amount(), cells, decimal_mark=setting)[0] == cents


@pytest.mark.parametrize(
    ("cells", "setting"),
    [(["1,500", "7"], None), (["1.500"], None), (["1,500", "2.5", "2,5"], None), (["1,500", "2.5"], ",")],
)
def test_an_amount_that_reads_two_ways_names_the_setting(tmp_path, cells, setting):
    assert "decimal_mark" in faults_of(tmp_path, Amount(), cells, decimal_mark=setting)[cells[0]]


def test_a_third_decimal_is_not_taken_for_thousands(tmp_path):
    assert "2 decimals" in faults_of(tmp_path, Amount(), ["1.005", "2.25"])["1.005"]


def test_decimals_are_scaled_exactly(tmp_path):
    assert column_of(tmp_path, Fixed(3), ["3.230", "-0.5", "7"]) == [3230, -500, 7000]
    assert column_of(tmp_path, Fixed(7, most=1), ["0.0000137", "1.37E-05", "0,0000137"]) == [137] * 3
    assert column_of(tmp_path, Fixed(2, most=100, percent=True), ["1.250", "1,250", "1,25 %"]) == [125] * 3
    assert column_of(tmp_path, Whole(), ["12", "1,200,000", "3.0"]) == [12, 1_200_000, 3]


def test_dates_in_english_and_french(tmp_path):
    forms = [
        "2021-05-25",
        "20210525",
        "2021/5/25",
        "25-May-2021",
        "25-MAY-21",
        "25MAY2021",
        "25 mai 2021",
        "May 25, 2021",
        "mardi 25 mai 2021",
        "44341",
        "2021-05-25 00:00:00",
    ]
    assert column_of(tmp_path, Date(), forms) == [MAY_25] * len(forms)
    french = ["1er août 2021", "3 févr. 2021", "9 juil. 2021", "2 mars 2021"]
    assert [(d.day, d.month) for d in column_of(tmp_path, Date(), french)] == [(1, 8), (3, 2), (9, 7), (2, 3)]


@pytest.mark.parametrize(
    ("cells", "setting"),
    [
        (["05/03/2021", "05/25/2021"], None),
        (["03/05/2021", "25/05/2021"], None),
        (["5/3/21", "5/25/21"], None),
        (["03.05.2021"], "DMY"),
        (["05/03/2021"], "MDY"),
        (["21-05-03"], "YMD"),
    ],
)
def test_the_file_or_the_setting_settles_the_date_order(tmp_path, cells, setting):
    assert column_of(tmp_path, Date(), cells, date_order=setting)[0] == date(2021, 5, 3)


def test_the_date_that_settles_the_order_may_be_in_a_later_block(tmp_path, monkeypatch):
    monkeypatch.setattr("failfee.read.limits.BLOCK_BYTES", 30)
    assert column_of(tmp_path, Date(), ["03/05/2021"] * 9 + ["25/05/2021"])[0] == date(2021, 5, 3)


def test_a_date_that_reads_two_ways_is_refused(tmp_path):
    faults = faults_of(tmp_path, Date(), ["03/05/2021", "05/05/2021", "21-05-03"])
    assert list(faults) == ["03/05/2021", "21-05-03"] and all("date_order" in m for m in faults.values())
    mixed = faults_of(tmp_path, Date(), ["25/05/2021", "05/26/2021"])
    assert len(mixed) == 2 and all("mixes date orders" in message for message in mixed.values())
    assert "date_order" in faults_of(tmp_path, Date(), ["05/25/2021"], date_order="DMY")["05/25/2021"]


def test_what_is_not_a_date_is_refused(tmp_path):
    forms = [
        "0021-05-03",
        "9999-12-31",
        "21145",
        "2021-05-251",
        "202105250",
        "25 jui 2021",
        "2021-05-25 19:30",
        "13/13/2021",
    ]
    assert list(faults_of(tmp_path, Date(), forms)) == forms


def test_timestamps_are_toronto_time_unless_they_have_an_offset(tmp_path):
    times = [
        "19:30",
        "19:30:00.000",
        "7:30 PM",
        "07:30:00 p.m.",
        "19 h 30",
        "23:30Z",
        "23:30:00 UTC",
        "19:30:00-04:00",
        "16:30-0700",
        "19:30 EDT",
    ]
    forms = [f"{day}{clock}" for day in ("2021-05-25 ", "2021-05-25T", "25/05/2021 ") for clock in times]
    forms += [
        "2021-05-26T05:00:00+05:30",
        "2021-05-25-19.30.00.000000",
        "20210525193000",
        "25MAY2021:19:30:00",
        "44341.8125",
    ]
    assert column_of(tmp_path, Timestamp(), forms) == [utc(5, 25, 23, 30)] * len(forms)


def test_daylight_saving_noon_and_midnight(tmp_path):
    forms = [
        "2021-01-15 19:30:00",
        "2021-03-15 19:30:00",
        "2021-11-07 01:30:00",
        "2021-05-25 12:05 AM",
        "2021-05-25 12:05 PM",
    ]
    expected = [utc(1, 16, 0, 30), utc(3, 15, 23, 30), utc(11, 7, 5, 30), utc(5, 25, 4, 5), utc(5, 25, 16, 5)]
    assert column_of(tmp_path, Timestamp(), forms) == expected


def test_a_nanosecond_late_is_still_late(tmp_path):
    assert column_of(tmp_path, Timestamp(), ["2021-05-25 16:00:00.000000001"]) == [utc(5, 25, 20, 0, 0, 1)]


def test_a_time_alone_is_on_the_rows_date(tmp_path):
    kind = Kind("times", [Column("day", Date()), Column("at", Timestamp(on="day"))])
    rows = [["day", "at"], ["2021-05-25", "19:30"], ["2021-01-15", "7:30:00 PM"], ["2021-01-15", "00:30Z"]]
    expected = [utc(5, 25, 23, 30), utc(1, 16, 0, 30), utc(1, 16, 0, 30)]
    assert read_table(saved(tmp_path, rows), kind)["at"].to_list() == expected


def test_what_is_not_a_timestamp_is_refused(tmp_path):
    clocks = ["24:00:00", "15:30:60", "15:30:0", "13:00 PM", "15", "15:30+25:00", "15:30 EST"]
    forms = [f"2021-05-25 {clock}" for clock in clocks] + [
        "44341",
        "1900-01-01 00:00:00",
        "2021-03-14 02:30:00",
        "15:30",
    ]
    assert list(faults_of(tmp_path, Timestamp(), forms)) == forms


def test_times_of_day_and_yes_or_no(tmp_path):
    assert column_of(tmp_path, TimeOfDay(), ["9:05", "3:30:05 pm", ""]) == [time(9, 5), time(15, 30, 5), None]
    assert column_of(tmp_path, YesNo(), ["Y", "oui", "FALSE", "0", ""]) == [True, True, False, False, None]


def test_text_that_we_write_is_read_back_as_it_was(tmp_path):
    texts = [
        "=1+1",
        "+1",
        "-x",
        "@SUM(A1)",
        "'=x",
        "''-x",
        "'quoted",
        '="054926"',
        "054926",
        "7650E1",
        "NA",
        "NULL",
        'a,"b"\nc',
    ]
    path = saved(tmp_path, plain_csv(pl.DataFrame({"id": texts})))
    assert read_table(path, Kind("ids", [Column("id", Identifier())]))["id"].to_list() == texts


def test_isin_check_digits():
    isins = pl.Series(["CA135087J397", "US0378331005", "AU0000XVGZA3", "CA135087J398", "ca135087j397", None])
    assert valid_isins(isins).to_list() == [True, True, True, False, False, None]


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("in/trades_20210525.csv.gz", MAY_25),
        ("PTM20_2021-05-25.xlsx", MAY_25),
        ("trades 25 mai 2021.csv", MAY_25),
        ("extract_20210525193000.csv", MAY_25),
        ("2021-05-25/trades.csv", None),
        ("trades_20210525_20210526.csv", None),
        ("batch_1202105251.csv", None),
    ],
)
def test_the_date_in_a_name(name, day):
    assert date_in_name(name) == day


@pytest.mark.parametrize("cell_type", [Amount(), Date(), Timestamp(), TimeOfDay(), YesNo(), Isin()])
def test_the_words_for_no_value_are_blanks_outside_text(tmp_path, cell_type):
    words = ["NA", "n/a", "-", ".", "\\N", "NULL", "(null)", "s.o.", "—", '=""', " NA "]
    assert column_of(tmp_path, cell_type, words) == [None] * len(words)


def test_in_text_only_the_mark_of_a_database_dump_is_a_blank(tmp_path):
    assert column_of(tmp_path, Text(), ["NA", "-", ".", "NULL", "\\N"]) == ["NA", "-", ".", "NULL", None]
    assert column_of(tmp_path, Code(), ["NA", "-", "\\N"]) == ["NA", None, None]


def test_a_required_cell_may_not_be_a_word_for_no_value(tmp_path):
    problem = only_problem(saved(tmp_path, changed(net_amount="NA")))
    assert (problem.column, problem.value) == ("net_amount", "NA") and "required" in problem.message


@pytest.mark.parametrize("cell_type", [Text(), Text(repeats=True), Code(), Amount(), Timestamp()])
def test_a_spreadsheets_error_is_refused_in_every_column(tmp_path, cell_type):
    errors = ["#N/A", "#REF!", "#VALEUR!", "#NOM?", "#DIV/0!", "########", "Err:502", "#N/A Invalid Security"]
    faults = faults_of(tmp_path, cell_type, errors)
    assert list(faults) == errors and all("Excel error" in message for message in faults.values())


def test_text_may_start_with_a_number_sign_and_an_error_may_be_mapped_to_a_blank(tmp_path):
    cells = ["#4411", "#URGENT!", "#N/A"]
    assert column_of(tmp_path, Text(), cells, values={"x": {"#N/A": ""}}) == [*cells[:2], None]


def test_only_a_whole_cell_is_unwrapped(tmp_path):
    assert column_of(tmp_path, Text(), ['="a, ""b"""', '="a"&"b"']) == ['a, "b"', '="a"&"b"']
    assert column_of(tmp_path, Date(), ['="03/05/2021"', '="25/05/2021"'])[0] == date(2021, 5, 3)
