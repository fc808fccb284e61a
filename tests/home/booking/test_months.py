"""Closed months, adjustments and waivers."""

from pathlib import Path

import pytest

from tests.support import contents, extract, fees, nets, published, rules, table, trade

RESTATE = ("--restate", "--reason", "corrected")
WHY = ("--reason", "appeal")


@pytest.fixture
def june(cli):
    """The last two days of June 2021, with $100 on each. 1 July is a holiday, so the 30th counts double."""
    extract("2021-06-29", trade())
    extract("2021-06-30", trade(net_amount="3650000.00"))
    cli("run")


def frozen():
    return {name: file for name, file in contents("home/out").items() if "ly/2021-06" in name}


def test_an_open_month_is_revised_with_its_days(cli, june):
    cli("run", extract("2021-06-29", trade(buyer_cuid="CCCC"), folder="fix"), *RESTATE)
    assert nets("2021-06") == {"AAAA": "-200.00", "BBBB": "100.00", "CCCC": "100.00"}
    assert not Path("home/out/daily/2021-06-29/BBBB_20210629.csv").exists()
    assert published("monthly/2021-06/adjustments.csv") == []


def test_months_close_in_order_and_only_when_complete(cli, june):
    extract("2021-07-02", trade())
    cli("run")
    assert "2021-06 is still open" in cli("close", "2021-07", code=3).stderr
    cli("close", "2021-06")
    cli("close", "2021-06")
    assert "through 2021-07-30" in cli("close", "2021-07", code=3).stderr
    cli("close", "2021-08", code=3)
    cli("month", "2021-08", code=3)
    cli("month", "June", code=2)


def test_a_correction_to_a_closed_month_is_an_adjustment_in_the_next(cli, june):
    cli("close", "2021-06")
    before = frozen()
    cli("run", extract("2021-06-29", trade(net_amount="2190000.00"), folder="fix"), *RESTATE)
    extract("2021-07-02", trade())
    cli("run")
    assert frozen() == before
    (row,) = published("monthly/2021-07/adjustments.csv")
    assert (row["business_date"], row["transaction_id"], row["adjustment"]) == ("2021-06-29", "T1", "-70.00")
    assert nets("2021-07", "adjustments") == {"AAAA": "70.00", "BBBB": "-70.00"}
    assert nets("2021-07") == {"AAAA": "-230.00", "BBBB": "230.00"}
    assert [r["adjustment"] for r in published("monthly/2021-07/adjustments/AAAA_202107.csv")] == ["70.00"]
    Path("home/out").rename("lost")
    cli("run")
    assert contents("home/out") == contents("lost")


def test_an_adjustment_to_an_indicative_fee_moves_no_money(cli):
    rules('[[rules]]\nfrom=2021-01-01\nstage="trial_1"\n[[rules]]\nfrom=2021-07-01\nstage="trial_2"')
    extract("2021-06-30", trade())
    extract("2021-07-02", trade())
    cli("run")
    cli("close", "2021-06")
    cli("waive", "T1", "--date", "2021-06-30", *WHY)
    assert (nets("2021-07")["AAAA"], nets("2021-07", "exchanged")["AAAA"]) == ("-100.00", "-300.00")


def test_a_participant_who_leaves_the_list_is_still_billed_for_the_month(cli):
    table("participants.csv", "cuid,ledger,name", "AAAA,L1,Alpha", "BBBB,L2,Beta")
    extract("2021-06-29", trade())
    cli("run")
    table("participants.csv", "cuid,ledger,name", "BBBB,L2,Beta")
    extract("2021-06-30")
    cli("run")
    assert nets("2021-06", "name") == {"L1": "Alpha", "L2": "Beta"}


def test_a_waived_fail_leaves_the_cds_files_and_still_counts_as_a_fail(cli, june):
    rates, before = published("fail_rates.csv"), contents("home/out", "[dm]*/**/*.csv")
    cli("waive", "T1", "--date", "2021-06-29", *WHY)
    (row,) = published("daily/2021-06-29/fails.csv")
    assert (row["outcome"], row["fee"], row["waived"], row["waived_fee"]) == (
        "seller_short",
        "0.00",
        "Y",
        "100.00",
    )
    assert list(Path("home/out/daily/2021-06-29").glob("AAAA*")) == []
    assert nets("2021-06") == {"AAAA": "-100.00", "BBBB": "100.00"}
    assert published("fail_rates.csv") == rates
    cli("reinstate", "T1", *WHY)
    assert contents("home/out", "[dm]*/**/*.csv") == before


def test_a_waiver_survives_a_restatement_and_does_not_reach_later_days(cli, june):
    cli("waive", "T1", *WHY)
    cli("run", extract("2021-06-29", trade(net_amount="14600000.00"), folder="fix"), *RESTATE)
    extract("2021-07-02", trade())
    cli("run")
    assert [fees(day)["T1"] for day in ("2021-06-29", "2021-06-30", "2021-07-02")] == [
        "0.00",
        "0.00",
        "300.00",
    ]
    cli("reinstate", "T1", "--date", "2021-06-29", *WHY)
    assert [fees(day)["T1"] for day in ("2021-06-29", "2021-06-30")] == ["200.00", "0.00"]


def test_a_waiver_needs_a_fee_and_a_reason_and_is_made_once(cli, june):
    before = contents("home/out")
    assert "'T9' has no fee" in cli("waive", "T9", *WHY, code=3).stderr
    cli("waive", "T1", "--date", "2021-06-28", *WHY, code=3)
    cli("waive", "T1", "--reason", " ", code=2)
    cli("waive", "T1", *WHY, "--dry-run")
    assert "not waived" in cli("reinstate", "T1", *WHY).stderr
    assert contents("home/out") == before
    cli("waive", "T1", *WHY)
    assert "already waived" in cli("waive", "T1", *WHY).stderr


@pytest.mark.parametrize("keeps_old_row", [True, False])
def test_a_merger_with_a_from_date_does_not_rebill_history(cli, keeps_old_row):
    header, unchanged = "cuid,ledger,name,from", "BBBB,L2,Beta,"
    table("participants.csv", header, "AAAA,L1,Alpha,", unchanged)
    extract("2021-06-29", trade())
    cli("run")
    rows = [unchanged, "AAAA,L9,Merged,2021-06-30"]
    table("participants.csv", header, *rows, *(["AAAA,L1,Alpha,"] if keeps_old_row else []))
    extract("2021-06-30", trade())
    cli("run")
    assert nets("2021-06") == {"L1": "-100.00", "L2": "300.00", "L9": "-200.00"}
    assert nets("2021-06", "name") == {"L1": "Alpha", "L2": "Beta", "L9": "Merged"}
    table("participants.csv", header, unchanged, "AAAA,L9,Merged,2021-07-02")
    assert "2021-06-30" in cli("run", code=3).stderr
    cli("run", *RESTATE)
    assert nets("2021-06") == {"L1": "-300.00", "L2": "300.00"}
    cli("verify", "--deep")
