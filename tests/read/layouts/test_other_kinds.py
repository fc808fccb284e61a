import json
from datetime import date
from pathlib import Path

import pytest

from failfee import InputRefused
from failfee.read import FAIL_RATES, PARTICIPANTS, POSITIONS, TARGET_RATES, open_tables, read_cds, read_table
from tests.read.forms import only_problem, saved, zipped

EXPECTED = Path(__file__).parents[2] / "cases/appendix/expected"
DAILY = EXPECTED / "daily/2021-05-25/PTM20_20210525.csv"
MONTH_END = EXPECTED / "monthly/2021-05/PTM20_202105.csv"
FEES = [-467_31, -498_41, 739_74]

VALET_CSV = """\ufeff"TERMS AND CONDITIONS"
"https://www.bankofcanada.ca/terms/"

"SERIES"
"id","label","description"
"V39079","V39079","Target for the overnight rate"

"OBSERVATIONS"
"date","V39079"
"2020-03-13","1.25"
"2020-03-14",""
"2020-03-16","0.7500"

"""
VALET = {
    "seriesDetail": {"V39079": {"dimension": {"key": "d"}}},
    "observations": [
        {"d": "2020-03-13", "V39079": {"v": "1.25"}},
        {"d": "2020-03-14", "V39079": {"v": ""}},
        {"d": "2020-03-15"},
        {"d": "2020-03-16", "V39079": {"v": 0.75}},
    ],
}


@pytest.mark.parametrize(
    "content",
    [
        VALET_CSV,
        json.dumps(VALET),
        json.dumps(VALET, indent=4).encode("utf-16"),
        "Date;Target %\n2020-03-13;1,25 %\n2020-03-16;0,75",
    ],
    ids=["Valet CSV", "Valet JSON", "Valet JSON from PowerShell", "French"],
)
def test_target_rates_are_whole_basis_points_and_gaps_are_passed_over(tmp_path, content):
    (table,) = open_tables(saved(tmp_path, content, "download"))
    assert table.kind is TARGET_RATES
    assert next(table.batches()).drop("line").rows() == [(date(2020, 3, 13), 125), (date(2020, 3, 16), 75)]


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        (VALET_CSV.replace("V39079", "AVG.INTWO"), 5, "another series"),
        (json.dumps(VALET).replace("V39079", "AVG.INTWO"), None, "another series"),
        (json.dumps(VALET)[:-5], 1, "cut short"),
        (VALET_CSV.replace("1.25", "1.255"), 10, "more than 2 decimals"),
        (VALET_CSV.replace('"2020-03-14",""', '"2020-03-14","closed"'), 11, "not a number"),
        ("date,target_pct\n2020-03-13,\n", 2, "blank"),
        ("business_date,fail_rate_pct\n2020-03-13,100.01\n", 2, "the limit is 100"),
        ("date,target_pct,fail_rate_pct\n2020-03-13,1,1\n", 1, "both"),
        ("cuid,ledger\nPTML,A\nTATI,B\nptml,C\n", 4, "conflicting duplicate: line 2"),
        ("cuid,ledger,name\nPTML,A,x\nTRAILER,2,\n", 3, "trailer counts 2"),
        ("cuid,ledgr\nPTML,A\n", 1, "'ledgr'"),
        ("fruit,price\napple,1\n", 1, "no known kind"),
        (DAILY.read_text(), None, "CDS fee file"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_bad_reference_data_is_refused(tmp_path, content, line, words):
    problem = only_problem(saved(tmp_path, content))
    assert problem.line == line and words in problem.message


def test_an_identical_repeat_is_taken_once(tmp_path):
    content = "cuid,isin,par\nPTML,CA135087J397,1000\nptml,CA135087J397,1000.00\nTATI,CA135087J397,0\n"
    rows = read_table(saved(tmp_path, content, "positions_20210525.csv"), POSITIONS)
    assert rows.select("cuid", "par_cents", "line").rows() == [("PTML", 1000_00, 2), ("TATI", 0, 4)]


def test_fail_rates_are_exact(tmp_path):
    rows = read_table(saved(tmp_path, "business_date,fail_rate_pct\n2020-03-13,4.999999999999\n"), FAIL_RATES)
    assert rows.rows() == [(date(2020, 3, 13), 4_999_999_999_999, 2)]


def test_a_trailer_is_not_a_participant(tmp_path):
    rows = read_table(saved(tmp_path, 'cuid,ledger,name\nna,null,"Côté, Inc."\nTRAILER,1,\n'), PARTICIPANTS)
    assert rows.rows() == [("NA", "NULL", "Côté, Inc.", None, 2)]


def test_the_daily_layout():
    file = read_cds(DAILY)
    assert (file.month_end, file.business_date, file.problems) == (False, date(2021, 5, 25), [])
    assert file.rows["fee_cents"].to_list() == FEES
    assert file.rows.select("net_amount_cents", "rate_e7", "value_date", "line").row(0) == (
        34_113_437_50,
        137,
        date(2021, 5, 25),
        2,
    )


def test_the_month_end_layout_keeps_subtotals_apart():
    file = read_cds(MONTH_END)
    assert (file.month_end, file.month, file.problems) == (True, "2021-05", [])
    assert file.rows["fee_cents"].to_list() == FEES
    assert file.subtotals.select("other_cuid", "currency", "subtotal_cents", "line").rows() == [
        ("TATI", "CAD", sum(FEES), 5)
    ]


def test_several_ledgers_under_titles_with_the_papers_other_names(tmp_path):
    def section(ledger, day):
        table = (DAILY.parent / f"{ledger}_20210525.csv").read_text()
        table = table.replace(",CUR,", ",Currency,").replace("Fail Fee Rate", "Benchmark Rate")
        return f"Daily File Extract for {ledger} {day}{',' * 16}\n" + table.replace(
            "Other-CUID", "Other-C UID"
        )

    file = read_cds(saved(tmp_path, section("PTM20", "2021-05-25") + section("TAT01", "26 May 2021")))
    assert file.rows["fee_cents"].to_list() == FEES + [-fee for fee in FEES] and not file.problems
    assert file.rows["line"].to_list() == [3, 4, 5, 8, 9, 10]
    assert [day.day for day in file.rows["business_date"]] == [25] * 3 + [26] * 3
    assert (file.business_date, file.month) == (None, "2021-05")


def test_a_bad_cell_of_a_cds_file_is_returned_and_its_row_kept(tmp_path):
    file = read_cds(saved(tmp_path, DAILY.read_text().replace("-$498.41", "oops")))
    assert file.rows["fee_cents"].to_list() == [FEES[0], None, FEES[2]]
    assert [(problem.line, problem.column, problem.value) for problem in file.problems] == [
        (3, "Fail Fee", "oops")
    ]


def test_cds_files_in_one_archive_keep_their_own_dates(tmp_path):
    content = zipped(**{f"PTM20_202105{day}.csv": DAILY.read_text() for day in (25, 26)})
    assert [day.day for day in read_cds(saved(tmp_path, content)).rows["business_date"]] == [25] * 3 + [
        26
    ] * 3


def test_a_cds_file_without_a_column_is_refused(tmp_path):
    with pytest.raises(InputRefused, match="column Role: missing"):
        read_cds(saved(tmp_path, DAILY.read_text().replace("Role", "Side")))
