"""Waiving the fees of an outage, and telling apart trades that share an ID."""

import json
import shutil
from datetime import date

import pytest

import failfee
from failfee import InputRefused
from tests.support import contents, extract, fees, trade

DAYS = ("2021-05-25", "2021-05-26", "2021-05-27")
OTHER_BOND = "CA135087K940"
WHY = ("--reason", "outage")


@pytest.fixture(scope="module")
def booked(tmp_path_factory):
    """R is one trade on the first day, and another on the third."""
    home = tmp_path_factory.mktemp("booked")
    daily = (trade("A"), trade("B", isin=OTHER_BOND), trade("C", seller_cuid="CCCC", buyer_cuid="DDDD"))
    reused = ([trade("R")], [], [trade("R", isin=OTHER_BOND)])
    for day, more in zip(DAYS, reused, strict=True):
        extract(day, *daily, *more, folder=home / "inbox")
    failfee.run(home=home)
    return home


@pytest.fixture
def home(cli, booked):
    shutil.copytree(booked, "home")


def waived():
    return ["".join(name for name, fee in fees(day).items() if fee == "0.00") for day in DAYS]


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        (["--date", DAYS[1]], ["", "ABC", ""]),
        (["--isin", OTHER_BOND.lower()], ["B", "B", "BR"]),
        (["--cuid", "DDDD"], ["C", "C", "C"]),
        (["--cuid", "AAAA", "--date", DAYS[0], "--isin", "CA135087J397"], ["AR", "", ""]),
    ],
)
def test_all_the_fees_within_some_limits_are_waived(cli, home, limits, expected):
    cli("waive", "--all", *limits, *WHY)
    assert waived() == expected


def test_reinstating_all_within_narrower_limits_leaves_the_rest_waived(cli, home, monkeypatch):
    before = contents("home/out", "daily/*/*.csv")
    cli("waive", "--all", "--date", DAYS[1], *WHY)
    monkeypatch.setenv("SUDO_USER", "admin1")
    result = json.loads(cli("reinstate", "--all", "--cuid", "CCCC", *WHY, "--json").stdout)
    assert waived() == ["", "AB", ""]
    assert result["resend"] == [f"daily/2021-05-26/{cuid}_20210526.csv" for cuid in ("CCCC", "DDDD")]
    assert failfee.history(DAYS[1])[-1].recorded_by == "admin1"
    assert failfee.verify(deep=True).breaks == []
    failfee.reinstate(all_trades=True, reason="x")
    assert contents("home/out", "daily/*/*.csv") == before


def test_waiving_all_needs_a_limit_that_matches_something(cli, home):
    cli("waive", "--all", *WHY, code=2)
    cli("waive", "A", "--all", "--date", DAYS[0], *WHY, code=2)
    cli("waive", *WHY, code=2)
    assert "no trade has a fee for ZZZZ" in cli("waive", "--all", "--cuid", "ZZZZ", *WHY, code=3).stderr


def test_an_id_that_stands_for_two_trades_must_be_narrowed(home):
    with pytest.raises(InputRefused, match="2 different trades"):
        failfee.waive("R", reason="x")
    failfee.waive("R", isin=OTHER_BOND, reason="x")
    assert waived() == ["", "", "R"]
    failfee.waive("R", business_date=date(2021, 5, 25), reason="x")
    failfee.reinstate("R", isin=OTHER_BOND, reason="x")
    assert waived() == ["R", "", ""]


@pytest.mark.parametrize(("isin", "fee"), [("CA135087J397", "0.00"), (OTHER_BOND, "100.00")])
def test_a_waiver_follows_its_trade_into_a_restated_day_and_leaves_another_alone(cli, isin, fee):
    extract(DAYS[0], trade())
    extract(DAYS[1], trade(status="S"))
    failfee.run()
    failfee.waive("T1", reason="x")
    failfee.run(extract(DAYS[1], trade(isin=isin), folder="fix"), restate=True, reason="x")
    assert (fees(DAYS[0]), fees(DAYS[1])) == ({"T1": "0.00"}, {"T1": fee})


def test_a_trade_that_comes_late_to_a_waived_day_is_charged_with_a_warning(home):
    failfee.waive(all_trades=True, business_date=date(2021, 5, 26), reason="outage")
    result = failfee.run(extract(DAYS[1], trade("LATE"), folder="late"), restate=True, add=True, reason="x")
    assert fees(DAYS[1]) == {"A": "0.00", "B": "0.00", "C": "0.00", "LATE": "100.00"}
    assert any("not covered by the earlier waive --all" in w and "LATE" in w for w in result.warnings)
