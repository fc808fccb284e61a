import csv
import json
import os
import subprocess
import sys

import pytest

import failfee
from failfee import InputRefused
from failfee.read import NotATable, list_inputs, open_tables, read_settings
from failfee.read.layouts.registry import all_kinds
from failfee.rules.file import parse_rules
from tests.read.forms import CLEAN, HEADER, ROWS, changed, is_the_extract, many_rows, saved, text, zipped

RULES = """
[columns]
transaction_id = ["Trade Ref", "Référence"]
[values.status]
"Matched" = "C"
[values.settled_at]
"00:00:00" = ""
[input]
date_order = "dmy"
"""
THEIRS = (
    CLEAN.replace("transaction_id", "TRADE REF")
    .replace(",C,", ",matched,")
    .replace("2021-05-03", "03/05/2021")
    .replace(",,,N", ",00:00:00,,N")
)


def test_settings_map_headers_and_codes_onto_ours(tmp_path):
    (table,) = open_tables(saved(tmp_path, THEIRS), read_settings(parse_rules(RULES, "rules.toml")))
    assert is_the_extract(*table.batches())


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ('[columns]\ntransaction = "Ref"', "did you mean 'transaction_id'"),
        ("[columns]\npar = 3", "in quotes"),
        ("columns = 3", "must be a table"),
        ('[values.staus]\nM = "C"', "did you mean 'status'"),
        ('[values.currency]\nDollar = "CDN"', "not one of our codes"),
        ('[values.status]\nM = "C"\nm = "S"', "mapped twice"),
        ('[input]\ndateorder = "DMY"', "did you mean 'date_order'"),
        ('[input]\ndate_order = "DM"', "DMY, MDY, YMD"),
        ('[input]\ndecimal_mark = ";"', 'use "." or ","'),
        ('[input]\nencoding = "windows-1552"', "did you mean 'windows-1252'"),
        ('[input]\nencoding = "zip"', "cannot be"),
    ],
)
def test_a_wrong_setting_is_named_with_the_nearest_right_one(rules, words):
    with pytest.raises(InputRefused) as refused:
        read_settings(parse_rules(rules, "rules.toml"))
    assert words in str(refused.value)


def test_folders_are_listed_in_order_without_hidden_and_temporary_files(tmp_path):
    (tmp_path / "b").mkdir()
    for name in ("c.csv", "b/z.csv", "a.csv", ".a.csv", "~$a.xlsx", "a.tmp", "a.csv.part"):
        (tmp_path / name).touch()
    assert list_inputs([tmp_path]) == [tmp_path / name for name in ("a.csv", "b/z.csv", "c.csv")]
    with pytest.raises(InputRefused, match=r"gone\.csv"):
        list_inputs([tmp_path / "gone.csv"])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.pdf", b"%PDF-1.7\n1,2\n3,4\n"),
        ("a.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1"),
        ("README.md", "# Inbox\n\n| cuid | ledger | name |\n|---|---|---|\n| A | B | C |\n"),
        ("notes.txt", "Hello, the files come at night.\nIf not, call the desk.\n"),
        ("rules.toml", RULES),
        ("summary.json", '{"rows": 3}'),
        ("done.flag", ""),
    ],
    ids=lambda value: value if len(value) < 13 and isinstance(value, str) else "",
)
def test_what_is_no_table_is_passed_over_in_a_folder_and_refused_when_named(tmp_path, name, content):
    path = saved(tmp_path, content, name)
    result = failfee.check(tmp_path, home=tmp_path / "home")
    assert (result.passed_over, result.problems) == ([str(path)], [])
    assert len(failfee.check(path, home=tmp_path / "home").problems) == 1


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", ""),
        ("a.xlsx", b"\0" * 99),
        ("a.xls", b"\xd0\xcf\x11\xe0" + b"\0" * 99),
        ("a.txt", "a|b\n1|2\n3|4\n"),
    ],
    ids=["empty", "zeros", "xls", "unknown"],
)
def test_what_may_be_a_table_is_never_passed_over(tmp_path, name, content):
    with pytest.raises(InputRefused) as refused:
        list(open_tables(saved(tmp_path, content, name)))
    assert not isinstance(refused.value, NotATable)


def test_check_says_what_it_took_a_file_to_be_and_books_nothing(cli, tmp_path):
    path = saved(tmp_path, ("Titre\n" + text(separator=";") + "Trailer record count 3").encode("cp1252"))
    (file,) = json.loads(cli("check", path, "--json").stdout)["files"]
    facts = [
        file[key]
        for key in ("kind", "encoding", "separator", "header_line", "dates", "rows", "trailer_count")
    ]
    assert (
        facts == ["trades", "windows-1252", ";", 2, ["2021-05-25"], 3, 3] and list(file["columns"]) == HEADER
    )
    assert "semicolon" in cli("check", path).stdout and os.listdir(tmp_path) == [path.name]


def test_check_shows_twenty_problems_and_writes_them_all(cli, tmp_path):
    path = saved(tmp_path, text(many_rows(30)).replace("PTML", "P?"))
    shown = cli("check", path, "--problems", "all.csv", code=3).stderr
    assert shown.count("letters and digits") == 20 and "10 more" in shown
    with open(tmp_path / "all.csv", encoding="utf-8") as file:
        assert [int(row["line"]) for row in csv.DictReader(file)] == list(range(2, 32))
    cli("check", path, "--problems", path, code=2)


def test_check_finds_a_repeated_id_beside_other_problems(cli, tmp_path):
    result = json.loads(cli("check", saved(tmp_path, [*changed(par="0"), ROWS[0]]), "--json", code=3).stdout)
    assert [(problem["line"], problem["column"]) for problem in result["problems"]] == [
        (3, "par"),
        (5, "transaction_id"),
    ]


def test_check_uses_the_homes_rules_unless_given_others(cli, tmp_path):
    path = saved(tmp_path, THEIRS)
    cli("check", path, code=3)
    cli("check", path, "--rules", saved(tmp_path, RULES, "theirs.toml"))
    (tmp_path / "home").mkdir()
    saved(tmp_path / "home", RULES, "failfee.toml")
    assert "transaction_id (TRADE REF)" in cli("check", path).stdout


def test_check_uses_the_rules_that_the_home_was_last_given(cli, tmp_path):
    cli("run", saved(tmp_path, THEIRS), "--rules", saved(tmp_path, RULES, "theirs.toml"))
    assert "transaction_id (TRADE REF)" in cli("check", tmp_path / "extract.csv").stdout


@pytest.mark.parametrize("kind", all_kinds(), ids=lambda kind: kind.name)
def test_check_knows_every_kind_of_table(tmp_path, kind):
    # With a business date, a blotter would have every column of an extract.
    names = [each.name for each in kind.columns if (kind.name, each.name) != ("blotter", "business_date")]
    path = saved(tmp_path, [names], "table_20210525.csv")
    (file,) = failfee.check(path, home=tmp_path / "home").files
    assert file.kind == {"cds": "cds_month_end", "trades to route": "trades"}.get(kind.name, kind.name)


def test_one_rules_file_may_map_the_columns_of_every_command():
    rules = '[columns]\nfee = "Ours"\nbid_id = "No"\ncusip = "Sec"\n[values.role]\nPD = "PRIMARY"\nW = "S"'
    assert read_settings(parse_rules(rules, "rules.toml")).values == {"Role": {"pd": "PRIMARY", "w": "S"}}


def test_check_shows_a_refused_table_so_that_it_can_be_mapped(tmp_path):
    lacking = saved(tmp_path, CLEAN.replace("net_amount", "Amount"))
    unknown = saved(tmp_path, "Fruit\nkind,price\napple,1\npear,2\n", "fruit.csv")
    trades, fruit = failfee.check([lacking, unknown], home=tmp_path / "home").files
    assert (trades.kind, trades.ignored_columns, trades.problem_count) == ("trades", ["Amount"], 1)
    assert trades.preview == ROWS and trades.mappable["trades"]["net_amount"] is True
    assert (fruit.kind, fruit.headers, fruit.preview[0]) == (None, ("kind", "price"), ["apple", "1"])
    assert fruit.mappable["positions"]["par"] and fruit.problem_count == 1


def test_check_names_what_it_assumed_and_what_it_passed_over(cli, tmp_path):
    saved(tmp_path, zipped(**{"a.csv": CLEAN, "a.md5": "0" * 32}), "a.zip")
    shown = cli("check", "a.zip").stdout
    assert "assumed    currency (CAD)" in shown and "a.zip/a.md5: passed over" in shown


def test_the_list_of_problems_is_not_written_over_an_input_or_into_a_home(cli, tmp_path):
    (tmp_path / "in").mkdir()
    path = saved(tmp_path / "in", CLEAN)
    cli("check", "in", "--problems", path, code=2)
    cli("check", "in", "--problems", "home/ledger.duckdb", code=2)
    assert path.read_text() == CLEAN


def test_check_reads_standard_input(cli):
    assert "standard input: OK" in cli("check", "-", stdin=CLEAN.encode("utf-16")).stdout


def test_importing_the_reader_loads_no_heavy_library():
    script = "import sys, failfee.read; print({'pyarrow', 'numpy', 'pandas', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
