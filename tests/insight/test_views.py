import json
import re
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest

import failfee
from failfee.insight import views
from failfee.store.home import Home
from failfee.store.overlay import overlay
from tests.reference.inputs import read_rows
from tests.support import ROOT, contents, extract, trade


@pytest.mark.parametrize(
    ("name", "files"),
    [("fails", "daily/*/fails.csv"), ("rates", "fail_rates.csv"), ("nets", "monthly/*/net.csv")],
)
def test_view_holds_the_rows_of_its_csv_files(cli, march, name, files):
    published = [row for path in sorted((march / "out").glob(files)) for row in read_rows(path)]
    cli("sql", f"SELECT {', '.join(published[0])} FROM {name}", "--home", march, "--output", "view.csv")
    assert read_rows(Path("view.csv")) == published


@pytest.mark.parametrize("name", ["fails", "fees", "rates", "nets"])
def test_python_gets_the_same_view_and_the_manual_names_its_columns(march, name):
    frame = failfee.view(name, home=march)
    assert frame.height and frame.equals(failfee.sql(f"FROM {name}", home=march))
    assert not any(dtype.is_float() for dtype in frame.dtypes)
    row = re.search(
        rf"^\| `{name}` \|.*", (ROOT / "docs/insight.md").read_text(encoding="utf-8"), re.MULTILINE
    )[0]
    assert re.findall(r"\w+", row.split("|")[3]) == frame.columns


def test_fees_add_up_to_nets_with_a_correction_billed_in_the_open_month(cli):
    extract("2021-05-31", trade(), trade("T2"), trade("T3", fail_reason="FUNDS"))
    extract("2021-06-01", trade(net_amount="21900000.00"))
    cli("run")
    cli("close", "2021-05")
    cli("waive", "T2", "--reason", "outage")
    assert failfee.sql("SELECT month, transaction_id, kind, fee FROM fees").rows() == [
        ("2021-05", "T1", "fee", Decimal("100.00")),
        ("2021-05", "T2", "fee", Decimal("100.00")),
        ("2021-06", "T1", "fee", Decimal("300.00")),
        ("2021-06", "T2", "adjustment", Decimal("-100.00")),
    ]
    found = json.loads(cli("sql", "SELECT net, closed FROM nets WHERE ledger = 'BBBB'", "--json").stdout)
    assert found["rows"] == [{"net": "200.00", "closed": True}, {"net": "200.00", "closed": False}]


def test_views_of_a_home_with_no_day_are_empty(cli):
    cli("run")
    assert cli("sql", "SELECT count(*) AS n FROM fails, fees, rates, nets").stdout.split() == ["n", "0"]


def test_csv_guards_formulas_and_leaves_the_users_columns_alone(cli, march):
    query = """SELECT '=1+1' AS "@text", 150 AS fee_cents, -1.50 AS a, [1] AS a, true AS yes"""
    cli("sql", query, "--home", march, "--output", "r.csv")
    assert Path("r.csv").read_bytes() == b"'@text,fee_cents,a,a_1,yes\r\n'=1+1,150,-1.50,[1],Y\r\n"


def test_parquet_keeps_exact_decimals(cli, march):
    cli("sql", "SELECT 90071992547409.93::DECIMAL(38,2) AS fee", "--home", march, "--output", "r.parquet")
    assert pl.read_parquet("r.parquet").item() == Decimal("90071992547409.93")


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("DELETE FROM rates", "can only read"),
        ("COPY rates TO 'copy.csv'", "can only read"),
        ("ATTACH 'other.duckdb'", "can only read"),
        ("SET enable_external_access = true", "can only read"),
        ("WITH gone AS (DELETE FROM rates RETURNING *) SELECT * FROM gone", "the query failed"),
        ("SELECT * FROM rates, 'mine.csv'", "no file"),
        ("SELECT 1; SELECT 2", "one query, not 2"),
        ("", "one query, not 0"),
        ("SELEC 1", "syntax error"),
        ("SELECT levle FROM rates", '"level"'),
        ("SELECT 'infinity'::DATE FROM rates", "cast it to VARCHAR"),
    ],
)
def test_query_that_is_wrong_or_does_more_than_read_is_refused(cli, march, query, message):
    Path("mine.csv").write_text("a\n1\n")
    assert message in cli("sql", query, "--home", march, code=2).stderr
    assert list(contents(".")) == ["mine.csv"]


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("r.xlsx", ".csv or .parquet"),
        ("home/out/fail_rates.csv", "own files"),
        ("home/inbox/r.csv", "own files"),
    ],
)
def test_output_must_be_a_known_format_outside_the_books(cli, output, message):
    assert message in cli("sql", "SELECT 1", "--output", output, code=2).stderr


def test_open_draft_neither_blocks_the_nightly_run_nor_sees_it(cli):
    extract("2021-05-25", trade())
    cli("run")
    with overlay(Home()) as draft:
        extract("2021-05-26", trade("T2"))
        cli("run", "--wait", 0)
        assert draft.fails(*draft.history.days().values())["transaction_id"].to_list() == ["T1"]


def test_query_about_one_month_loads_no_other(cli, monkeypatch):
    extract("2021-05-31", trade())
    extract("2021-06-01", trade())
    cli("run")
    loaded, bill = [], views.month_statement
    monkeypatch.setattr(
        views, "month_statement", lambda store, month: loaded.append(month) or bill(store, month)
    )
    for query in (
        "SELECT sum(fee) FROM fees WHERE month = '2021-06'",
        "SELECT sum(fee) FROM fails WHERE business_date >= '2021-06-01'",
        "SELECT sum(payable) FROM nets WHERE month IN ('2021-06')",
    ):
        assert failfee.sql(query).item() == 100
    assert loaded == ["2021-06"] * 3
    assert failfee.sql("SELECT count(*) FROM fails a JOIN fails b USING (transaction_id)").item() == 4
