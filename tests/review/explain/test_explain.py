import json
from datetime import date
from decimal import Decimal as D

import pytest

import failfee
from tests.review.conftest import trade
from tests.review.planting import read, write


def story(home, name, day):
    (told,) = failfee.explain(name, business_date=date(2021, 5, day), home=home).days
    return told.story


def test_a_fail_is_told_day_by_day_until_it_settles(home):
    result = failfee.explain("WEEKEND", home=home)
    assert [(d.business_date.day, d.outcome, d.fee) for d in result.days] == [
        (6, "seller_short", D("682.19")),
        (7, "seller_short", D("2046.58")),
        (10, "settled", 0),
    ]
    assert result.fees == {"CAD": D("2728.77")}
    friday = result.days[1]
    source = read(home / "inbox" / friday.file)[friday.line - 2]
    assert (source["transaction_id"], source["business_date"]) == ("WEEKEND", "2021-05-07")
    assert friday.story["Arithmetic"].startswith("$49,800,000.00 × 0.50% × 3/365 = 2,046.575342")
    assert "Monday 2021-05-10" in friday.story["Days"]
    assert "the floor" in friday.story["Rate"]


@pytest.mark.parametrize(
    ("name", "why"),
    [
        ("ONTIME", "settled on time"),
        ("NOFUNDS", "buyer lacked funds"),
        ("FOREIGN", "not a Government of Canada"),
        ("FREE", "this one is FOP"),
        ("COVERED", "held enough"),
    ],
)
def test_it_says_why_a_trade_was_not_charged(home, name, why):
    result = failfee.explain(name, business_date=date(2021, 5, 11), home=home)
    assert (result.summary[:12], why in result.summary, result.fees) == ("Not charged.", True, {})


def test_a_fail_that_settles_later_is_not_said_to_be_on_time(home):
    result = failfee.explain("NOFUNDS", home=home)
    assert "buyer lacked funds" in result.summary
    assert "overdue" in result.days[1].story["Decision"]


def test_deadline_and_allocation(home):
    assert "19:30:01, too late" in story(home, "LATE", 11)["Deadline"]
    partial = story(home, "PARTIAL", 11)
    assert partial["Deadline"].startswith("16:00")
    assert "held $28,000,000" in partial["Position"]
    assert "$20,000,000 is covered and $30,000,000 is charged" in partial["Position"]
    assert "= $29,880,000.00" in partial["Arithmetic"]


def test_dynamic_rate_is_traced_to_the_target(home):
    assert "150 bp less the target is 125 bp" in story(home, "DYNAMIC", 21)["Rate"]
    assert "target was -0.25%" in story(home, "NEGATIVE", 26)["Rate"]


def test_waivers_give_their_reason_and_a_closed_month_its_adjustment(home):
    assert "CDSX outage" in story(home, "WAIVED", 12)["History"]
    assert "closed" not in story(home, "WAIVED", 12)["History"]
    assert "2021-05 is closed, so its files still show $682.19" in story(home, "WAIVEDLATE", 13)["History"]


def test_a_trade_that_a_restatement_took_out_is_still_found(cli, tmp_path):
    rows = [trade(name, "2021-05-25") for name in ("GONE", "KEPT")]
    cli("run", write(tmp_path / "day.csv", rows, list(rows[0])))
    cli("run", write(tmp_path / "day.csv", rows[1:], list(rows[0])), "--restate", "--reason", "Sent in error")
    (day,) = json.loads(cli("explain", "GONE", "--json").stdout)["days"]
    assert (day["outcome"], day["fee"], day["revision"]) == (None, "0.00", 2)
    assert "$682.19" in day["story"]["History"]
    assert "Sent in error" in " ".join(cli("explain", "GONE").stdout.split())
    assert "did you mean 'KEPT'?" in cli("explain", "kept", code=3).stderr


def test_reviewing_leaves_the_home_as_it_was(cli, home, may):
    def contents():
        return {path: path.read_bytes() for path in home.rglob("*") if path.is_file()}

    before = contents()
    cli("explain", "LATE", "--home", home)
    cli("reconcile", may / "net.csv", "--home", home)
    cli("passthrough", "--home", home, "--ledger", "PTM20")
    cli("passthrough", "--home", home, "--ledger", "PTM20", "--output", home / "out/statements", code=2)
    assert contents() == before
