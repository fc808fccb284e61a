"""Where rows that have no date get one."""

from datetime import date

import pytest

from failfee.read import open_tables, read_cds
from tests.read.forms import only_problem, saved, trades
from tests.read.layouts.test_other_kinds import DAILY, MONTH_END
from tests.read.table.header.test_columns import extract

MAY_25 = date(2021, 5, 25)
STAMPED = "trades_20210526013005.csv"


def undated(folder, name, *titles, more=()):
    return extract(folder, more, without=["business_date"], name=name, titles=titles)


@pytest.mark.parametrize(
    ("name", "title"),
    [
        (STAMPED, "Business date: 2021-05-25"),
        (STAMPED, "Run date 2021-05-26 01:30, as of 25-May-2021"),
        (STAMPED, "Opérations en date du 25 mai 2021, imprimé le 26 mai 2021"),
        (STAMPED, "Fails report for Tuesday, May 25, 2021"),
        ("trades.csv", "BUSINESS_DATE=05/25/2021"),
        ("trades_20210525.csv", "Exported 2021-05-26"),
        ("trades_20210525_213000.csv", "Generated on 2021-05-25 21:30"),
    ],
)
def test_a_title_that_states_the_date_comes_before_a_time_stamp(tmp_path, name, title):
    (table,) = open_tables(undated(tmp_path, name, title))
    assert set(next(table.batches())["business_date"]) == {MAY_25} and not table.warnings


@pytest.mark.parametrize(
    ("name", "title", "words"),
    [
        ("trades.csv", "Extract date: 2021-05-26", "2021-05-26 is only the day of the export"),
        ("trades_exported_20210526.csv", "Trades", "2021-05-26 is only the day of the export"),
        (STAMPED, "Trades", "before that day's deadlines"),
        ("trades_20210526090000.csv", "Trades 2021-05-25", "a title says 2021-05-25"),
        ("trades_20210526.csv", "Exported 2021-05-26 at 9:05 AM", "before that day's deadlines"),
        (STAMPED, "Business date 03/05/2021", "date_order"),
    ],
)
def test_an_export_date_is_never_the_business_date(tmp_path, name, title, words):
    problem = only_problem(undated(tmp_path, name, title))
    assert problem.column == "business_date" and words in problem.message


def test_a_title_that_contradicts_the_name_is_taken_and_said(tmp_path):
    (table,) = open_tables(undated(tmp_path, "trades_20210526.csv", "Business date: 2021-05-25"))
    assert table.default_date == MAY_25 and "the name says 2021-05-26" in table.warnings[0]
    assert table.receipt.defaults["business_date"] == "2021-05-25, from a title"


def test_a_column_that_may_be_the_date_must_agree_with_the_name(tmp_path):
    more = {"Report Date": ["2021-05-25"] * 3}
    assert trades(undated(tmp_path, "trades_20210525.csv", more=more)).height == 3
    assert (
        'business_date = "Report Date"'
        in only_problem(undated(tmp_path, "trades_20210526.csv", more=more)).message
    )


@pytest.mark.parametrize("folders", ["dt=2021-05-25", "year=2021/month=5/day=25"])
def test_a_partition_dates_the_files_in_it(tmp_path, folders):
    (tmp_path / folders).mkdir(parents=True)
    assert set(trades(undated(tmp_path / folders, "part-0.csv"))["business_date"]) == {MAY_25}


@pytest.mark.parametrize(
    ("name", "title", "month"),
    [
        ("PTM20_202105_exported_20210601.csv", "", "2021-05"),
        ("PTM20_202105_20210601063000.csv", "", "2021-05"),
        ("PTM20_202105.csv", "Printed 2021-06-01\n", "2021-05"),
        ("fees_20210601.csv", "Month-end file, May 2021. Run date: 1 June 2021\n", "2021-05"),
        ("fees_20210601063000.csv", "", None),
    ],
)
def test_an_export_date_is_never_a_fee_files_month(tmp_path, name, title, month):
    assert read_cds(saved(tmp_path, title + MONTH_END.read_text(), name)).month == month


def test_an_export_date_is_never_a_fee_files_day(tmp_path):
    file = read_cds(saved(tmp_path, "Exported 2021-06-01\n" + DAILY.read_text(), DAILY.name))
    assert (file.business_date, file.month, set(file.rows["business_date"])) == (MAY_25, "2021-05", {MAY_25})
