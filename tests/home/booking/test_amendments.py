"""Amending single trades. T1's fee is $100.00 a day unless a test changes it."""

import json
import shutil
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

import failfee
from failfee import InputRefused, WrongUsage
from tests.support import contents, extract, fees, nets, published, rules, summary, table, trade

DAYS = ("2021-05-25", "2021-05-26", "2021-05-27")
SECOND = date(2021, 5, 26)
DOUBLE = {"net_amount": "14600000.00"}
OTHER = trade("T2", seller_cuid="CCCC", buyer_cuid="DDDD")


@pytest.fixture(scope="module")
def booked(tmp_path_factory):
    home = tmp_path_factory.mktemp("booked")
    for day in DAYS:
        extract(day, trade(), OTHER, folder=home / "inbox")
    failfee.run(home=home)
    return home


@pytest.fixture
def home(cli, booked):
    shutil.copytree(booked, "home")
    return contents("home/out")


def charged(transaction_id="T1", days=DAYS):
    return [fees(day).get(transaction_id) for day in days]


def test_an_amendment_reaches_every_booked_day_and_a_later_run_leaves_it(cli, home):
    preview = cli("amend", "T1", "--set", "net_amount=14,600,000.00", "--dry-run").stdout
    assert "$100.00 -> seller_short $200.00" in preview
    assert contents("home/out") == home
    result = json.loads(cli("amend", "T1", "--set", "Net Amount=14600000", "--reason", "x", "--json").stdout)
    assert [(c["cause"], c["rows_changed"]) for c in result["changes"]] == [("amended", ["T1"])] * 3
    assert result["changes"][0]["resend"] == [f"daily/2021-05-25/{c}_20210525.csv" for c in ("AAAA", "BBBB")]
    extract("2021-05-28", trade(), OTHER)
    assert "T1: its net_amount was amended on the day before" in cli("run").stderr
    assert (charged(), charged("T2")) == (["200.00"] * 3, ["100.00"] * 3)
    assert fees("2021-05-28")["T1"] == "300.00"
    assert summary(DAYS[0])["amended"] == ["T1"]
    cli("verify", "--deep")


def test_a_date_limits_an_amendment_and_a_second_one_can_undo_it(home):
    failfee.amend("T1", {"net_amount": Decimal("14600000")}, business_date=SECOND, reason="x")
    assert charged() == ["100.00", "200.00", "100.00"]
    again = failfee.amend("T1", DOUBLE, business_date=SECOND, reason="x")
    assert (again.changes, "nothing changed" in again.warnings[0]) == ([], True)
    failfee.amend("T1", {"net_amount": "7300000.00"}, reason="x")
    assert charged() == ["100.00"] * 3


@pytest.mark.parametrize(
    ("values", "day", "second"),
    [
        ({"status": "S"}, SECOND, None),
        ({"settled_par": "7000000"}, SECOND, None),
        ({"settled_at": "19:30:01"}, SECOND, "100.00"),
        ({"status": "S", "settled_at": "2021-05-26 15:00"}, None, None),
        ({"settled_at": "2021-05-26 15:00"}, date(2021, 5, 25), None),
        ({"settled_at": "2021-05-26 15:00", "settled_par": "7000000"}, None, None),
        ({"status": "S", "settled_par": "3500000"}, SECOND, "50.00"),
    ],
)
def test_a_trade_amended_to_have_settled_is_not_charged_afterwards(home, values, day, second):
    changes = failfee.amend("T1", values, business_date=day, reason="x").changes
    assert charged() == ["100.00", second, None]
    assert [str(change.business_date) for change in changes] == list(DAYS[1:])
    assert summary(DAYS[2])["outcomes"]["settled_earlier"] == 1
    assert published(f"daily/{DAYS[0]}/exceptions.csv") == []


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"settled_at": "2012-05-26 15:00"}, "before the trade date, 2020-01-02"),
        ({"settled_at": "2021-05-26 15:00", "settled_par": "1000000"}, "belongs to that day's row alone"),
    ],
)
def test_a_settlement_that_would_remove_fees_by_mistake_is_refused(home, values, words):
    with pytest.raises(InputRefused, match=words):
        failfee.amend("T1", values, reason="x")


def test_a_settlement_that_leaves_fees_standing_says_so(home):
    def warned(values, day):
        return " ".join(failfee.amend("T1", values, business_date=day, dry_run=True).warnings)

    assert "days before 2021-05-26 are left as booked" in warned({"settled_at": "2021-05-25 10:00"}, SECOND)
    assert "after the last booked day" in warned({"settled_at": "2031-05-26 10:00"}, None)
    failfee.amend("T1", {"settled_par": "3500000"}, business_date=SECOND, reason="x")
    assert "the rest still fails on this day" in warned({"status": "S"}, SECOND)


def test_later_extracts_do_not_charge_a_settled_trade_but_do_another_with_its_id(home):
    failfee.amend("T1", {"status": "S"}, business_date=SECOND, reason="x")
    extract("2021-05-28", trade())
    extract("2021-05-31", trade(isin="CA135087K940"))
    assert any("was amended to have settled on 2021-05-26" in text for text in failfee.run().warnings)
    assert charged(days=["2021-05-28", "2021-05-31"]) == [None, "100.00"]
    with pytest.raises(InputRefused, match="2 different trades"):
        failfee.amend("T1", DOUBLE, reason="x")
    failfee.amend("T1", {"status": "C"}, business_date=SECOND, reason="it had not")
    assert charged(days=[*DAYS, "2021-05-28"]) == ["100.00"] * 3 + ["300.00"]
    assert failfee.verify(deep=True).breaks == []


def test_an_amendment_outlives_a_restatement_unless_that_corrects_the_same_cell(home):
    failfee.amend("T1", DOUBLE, business_date=SECOND, reason="x")
    failfee.run(extract(DAYS[1], trade(), OTHER | DOUBLE, folder="a"), restate=True, reason="x")
    assert fees(DAYS[1]) == {"T1": "200.00", "T2": "200.00"}
    failfee.run(extract(DAYS[1], trade(net_amount="3650000.00"), OTHER, folder="b"), restate=True, reason="x")
    assert fees(DAYS[1])["T1"] == "50.00"
    assert (
        "T1: a corrected extract has replaced the amendment of its net_amount" in summary(DAYS[1])["warnings"]
    )


def test_an_amendment_to_a_closed_month_is_an_adjustment(home):
    rules("[calendar]\nclosed = [2021-05-28, 2021-05-31]")
    failfee.run(restate=True, reason="x")
    failfee.close("2021-05")
    closed = contents("home/out", "*ly/2021-05*/**/*")
    failfee.amend("T1", {"buyer_cuid": "dddd"}, business_date=SECOND, reason="x")
    assert contents("home/out", "*ly/2021-05*/**/*") == closed
    assert nets("2021-06", "adjustments") == {"AAAA": "0.00", "BBBB": "-100.00", "DDDD": "100.00"}
    resend = json.loads(Path("home/out/monthly/2021-06/summary.json").read_text())["resend"]
    assert resend == [f"monthly/2021-06/adjustments/{c}_202106.csv" for c in ("AAAA", "BBBB", "DDDD")]


def by_cell():
    rows = ("T1,net_amount,14600000.00,", "T2,fail_reason,FUNDS,2021-05-26")
    return table("a.csv", "transaction_id,column,value,date", *rows, folder=".")


def by_trade_in_french():
    lines = [
        "Corrections de mai;;;;",
        "transaction_id;business_date;net_amount;fail_reason;Remarques",
        "T1;;14 600 000,00;;",
        "T2;2021-05-26;;fonds;confirmé",
    ]
    Path("a.csv").write_text("\n".join([*lines, ""]), encoding="utf-8")
    return "a.csv"


def in_excel():
    book = openpyxl.Workbook()
    book.active.append(["ID", "Date", "Column", "Value"])
    book.active.append(["T1", None, "net_amount", 14600000])
    book.active.append(["T1", None, "entered_at", datetime(2020, 1, 2, 9, 30)])
    book.active.append(["T2", datetime(2021, 5, 26), "value_date", datetime(2021, 5, 20)])
    book.active.append(["T2", datetime(2021, 5, 26), "buyer_release", False])
    book.save("a.xlsx")
    return "a.xlsx"


@pytest.mark.parametrize("write", [by_cell, by_trade_in_french, in_excel])
def test_a_file_holds_many_amendments(home, write):
    failfee.amend(file=write(), reason="x")
    assert (charged(), charged("T2")) == (["200.00"] * 3, ["100.00", "0.00", "100.00"])


@pytest.mark.parametrize(
    ("header", "row", "words"),
    [
        ("transaction_id,column,value", "T2,net_amount,12.345", "line 3, column net_amount: '12.345'"),
        ("transaction_id,column,value", "T2,status,", "line 3, column status"),
        ("transaction_id,column,value", "T2,net_amont,1", "did you mean 'net_amount'"),
        ("transaction_id,column,value", "T9,par,1", "line 3: 'T9' is not in any booked extract"),
        ("transaction_id,column,value", "T1,par,2", "second value given for T1"),
        ("transaction_id,column,value", "T2,settled_par,7000001", "more than par"),
        ("transaction_id,trade_type,flavour", "T2,R,1", "'flavour': is not a column of a trade"),
    ],
)
def test_one_bad_row_refuses_the_whole_file(home, header, row, words):
    with pytest.raises(InputRefused, match=words):
        failfee.amend(file=table("a.csv", header, "T1,par,1", row, folder="."), reason="x")
    assert contents("home/out") == home


def test_wrong_arguments_are_named(cli, home):
    for arguments in (["T1"], ["T1", "--set", "par"], ["T1", "--set", "business_date=2021-05-26"]):
        cli("amend", *arguments, "--reason", "x", code=2)
    with pytest.raises(WrongUsage, match="reason"):
        failfee.amend("T1", DOUBLE)
    with pytest.raises(InputRefused, match="2021-05-28 is not booked"):
        failfee.amend("T1", DOUBLE, business_date=date(2021, 5, 28), reason="x")
