"""Taking back the latest booked days."""

from datetime import date
from pathlib import Path

import pytest

import failfee
from failfee import InputRefused
from tests.support import contents, extract, fees, nets, published, trade


@pytest.fixture
def home(cli):
    for day in ("2021-05-27", "2021-05-28", "2021-05-31"):
        extract(day, trade(), folder="first")
    failfee.run("first")


def test_withdrawn_days_leave_out_and_are_booked_afresh(cli, home):
    failfee.waive("T1", reason="x")
    failfee.amend("T1", {"net_amount": "14600000.00"}, business_date=date(2021, 5, 28), reason="x")
    failfee.reinstate("T1", business_date=date(2021, 5, 27), reason="x")
    before = contents("home/out")
    assert "Would revise 2 booked days" in cli("withdraw", "2021-05-28", "--dry-run").stdout
    assert contents("home/out") == before
    errors = cli("withdraw", "2021-05-28", "--reason", "test files").stderr
    assert "its waivers end" in errors and "its amendments end" in errors
    assert [path.name for path in Path("home/out/daily").iterdir()] == ["2021-05-27"]
    assert len(published("fail_rates.csv")) == 1
    assert nets("2021-05") == {"AAAA": "-100.00", "BBBB": "100.00"}
    assert failfee.status().next_day == date(2021, 5, 28)
    assert "withdrawn already" in cli("withdraw", "2021-05-28", "--reason", "again").stderr

    failfee.run(extract("2021-05-28", trade(), trade("T2")))
    assert fees("2021-05-28") == {"T1": "300.00", "T2": "300.00"}
    causes = [revision.cause for revision in failfee.history("2021-05-28")]
    assert causes == ["booked", "waived", "amended", "withdrawn", "booked"]
    assert failfee.verify(deep=True).breaks == []


def test_an_amendment_of_an_earlier_day_outlasts_a_withdrawal(home):
    failfee.amend("T1", {"status": "S"}, business_date=date(2021, 5, 27), reason="x")
    assert failfee.withdraw(date(2021, 5, 28), reason="x").warnings == []
    failfee.run("first/trades_2021-05-28.csv")
    assert fees("2021-05-28") == {}


def test_a_home_whose_every_day_is_withdrawn_can_start_at_another_date(home):
    failfee.withdraw(date(2021, 1, 1), reason="x")
    assert failfee.status().days_booked == 0
    failfee.run(extract("2021-04-30", trade()))
    assert failfee.close("2021-04").closed
    assert failfee.verify(deep=True).breaks == []


def test_only_booked_days_of_open_months_are_withdrawn(home):
    with pytest.raises(InputRefused, match="the last booked day is 2021-05-31"):
        failfee.withdraw(date(2021, 6, 1), reason="x")
    failfee.close("2021-05")
    with pytest.raises(InputRefused, match="2021-05 is closed"):
        failfee.withdraw(date(2021, 5, 31), reason="x")
