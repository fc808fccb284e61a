import json
import shutil
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

import failfee
from tests.support import contents, extract, fees, rules, summary, table, trade

SAMPLES = Path(__file__).parents[2] / "data/samples/market-2020"
QUICK_TRIGGER = "[[rules]]\nfrom = 2020-01-01\nwindow_days = 1\n"


def forecast(cli, *arguments):
    return json.loads(cli("forecast", *arguments, "--json").stdout)


def test_forecast_from_a_final_extract_equals_that_nights_run(cli, march):
    shutil.copytree(march, "home")
    before, status = contents("home"), failfee.status()
    found = failfee.forecast(SAMPLES / "trades_20200401.csv")
    assert contents("home") == before

    night = failfee.run(SAMPLES / "trades_20200401.csv")
    assert (found.day, found.warnings) == (night.booked[0], night.warnings)
    assert found.day.dynamic
    assert (found.warning_at_pct, found.activation_at_pct) == (
        status.warning_at_pct,
        status.activation_at_pct,
    )
    booked = fees("2020-04-01")
    assert all(str(cure.fee) == booked[cure.transaction_id] for cure in found.cures)
    for rows in (found.by_deadline, found.by_counterparty, found.by_isin):
        assert sum(row.fee for row in rows) == sum(map(Decimal, booked.values()))


def test_break_even_is_the_papers_total_incentive_and_no_home_is_made(cli):
    friday = extract("2021-05-28", trade(par="50000000", net_amount="49800000.00"), folder="in")
    found = forecast(cli, friday)
    # §3.2: 50 bp for 3 days, and a total incentive of 75 bp: 49,800,000 * 0.0075 * 3 / 365 = 3,069.863.
    assert (found["fees"], found["break_even_bps"]) == ({"CAD": "2046.58"}, 75)
    assert found["cures"][0]["break_even"] == found["by_isin"][0]["break_even"] == "3069.86"
    assert "nothing is booked" in found["warnings"][0]
    assert not Path("home").exists()


def test_break_even_is_negative_when_the_target_is_further_below_zero_than_the_fee_is_above(cli):
    table("targets.csv", "date,target_pct", "2021-05-25,-0.75", folder="in")
    found = forecast(cli, extract("2021-05-25", trade(), folder="in").parent)
    assert (found["break_even_bps"], found["cures"][0]["break_even"]) == (-25, "-50.00")


def test_cures_are_the_deliveries_that_can_still_be_made_largest_fee_first(cli):
    trades = (
        trade("SMALL", ccp="Y"),
        trade("HELD", seller_release="N", net_amount="14600000.00"),
        trade("LATE", ccp="Y", status="S", settled_at="16:30:00", net_amount="21900000.00"),
        trade("FUNDS", fail_reason="FUNDS"),
        trade("COVERED", isin="CA135087H722"),
        trade("THEIRS", seller_cuid="BBBB", buyer_cuid="AAAA", net_amount="3650000.00"),
    )
    files = (
        extract("2021-05-25", *trades, folder="in"),
        table(
            "positions.csv",
            "business_date,cuid,isin,par",
            "2021-05-25,AAAA,CA135087H722,7000000",
            folder="in",
        ),
        table("participants.csv", "cuid,ledger,name", "AAAA,A1,Alpha", "BBBB,B1,Beta", folder="in"),
    )
    found, own = forecast(cli, *files), forecast(cli, *files, "--ledger", "b1")
    assert [(c["transaction_id"], c["remedy"], c["fee"]) for c in found["cures"]] == [
        ("HELD", "release", "200.00"),
        ("SMALL", "deliver", "100.00"),
        ("THEIRS", "deliver", "50.00"),
    ]
    assert [(r["deadline"], r["fee"]) for r in found["by_deadline"]] == [
        ("16:00:00", "400.00"),
        ("19:30:00", "250.00"),
    ]
    assert [(r["seller_cuid"], r["fee"]) for r in found["by_counterparty"]] == [
        ("AAAA", "600.00"),
        ("BBBB", "50.00"),
    ]
    assert (own["fees"], own["receivable"], len(own["cures"])) == ({"CAD": "50.00"}, {"CAD": "600.00"}, 1)
    assert "... and 2 more" in cli("forecast", *files, "--top", 1).stdout


def test_rates_to_cross_are_what_the_window_still_lacks(cli):
    rules("[[rules]]\nfrom = 2020-01-01\nwindow_days = 2\n")
    table("rates.csv", "business_date,fail_rate_pct", "2021-05-25,3", folder="in")
    found = forecast(cli, extract("2021-05-26", trade(), folder="in").parent)
    assert (found["warning_at_pct"], found["activation_at_pct"]) == ("5.0000", "7.0000")


def test_positions_that_the_home_holds_for_today_count(cli):
    table("positions.csv", "business_date,cuid,isin,par", "2021-05-25,AAAA,CA135087J397,7000000")
    cli("run")
    assert forecast(cli, extract("2021-05-25", trade(), trade("T2"), folder="in"))["fees"] == {
        "CAD": "100.00"
    }


def test_rules_are_those_that_tonights_run_would_use(cli):
    extract("2021-05-25", trade())
    cli("run")
    today = extract("2021-05-26", trade(), folder="in")
    rules("[[rules]]\nfrom = 2021-05-26\nfloor_bps = 100\n")
    Path("other.toml").write_text("[[rules]]\nfrom = 2021-05-26\nfloor_bps = 75\n")
    assert forecast(cli, today)["fees"] == {"CAD": "200.00"}
    assert forecast(cli, today, "--rules", "other.toml")["fees"] == {"CAD": "150.00"}


def test_new_rule_that_moves_the_past_trigger_counts_as_it_would_tonight(cli):
    extract("2021-05-25", trade())
    cli("run")
    rules(QUICK_TRIGGER)
    today = extract("2021-05-26", trade(), folder="in")
    found = forecast(cli, today)
    cli("run", today)
    assert found["fees"] == summary("2021-05-26")["fees"] == {"CAD": "250.00"}


def test_rule_that_tonights_run_would_refuse_is_warned_of(cli):
    extract("2021-05-25", trade())
    cli("run")
    rules("[[rules]]\nfrom = 2020-01-01\nfloor_bps = 100\n")
    before = contents("home")
    assert "without --restate" in cli("forecast", extract("2021-05-26", trade(), folder="in")).stderr
    assert contents("home") == before


def test_booked_day_is_priced_from_the_file_given_and_waivers_stand(cli):
    extract("2021-05-25", trade(), trade("T2"))
    extract("2021-05-26", trade())
    cli("run")
    cli("waive", "T2", "--reason", "outage")
    assert forecast(cli, "home/inbox/trades_2021-05-25.csv")["fees"] == {"CAD": "100.00"}
    found = forecast(cli, extract("2021-05-25", trade(), trade("T2"), trade("T3"), folder="in"))
    assert found["fees"] == {"CAD": "200.00"}
    assert "2021-05-25 is booked already, with fees of $100.00 CAD" in found["warnings"][0]


def test_day_after_a_gap_keeps_the_dynamic_fee_and_names_the_missing_days(cli):
    rules(QUICK_TRIGGER)
    extract("2021-05-25", trade())
    cli("run")
    found = forecast(cli, extract("2021-05-31", trade(), folder="in"))
    assert found["fees"] == {"CAD": "250.00"}
    assert "no extract for 2021-05-26 to 2021-05-28" in found["warnings"][0]


def test_earlier_days_in_the_files_lead_up_to_the_last_or_to_the_date_given(cli):
    rules(QUICK_TRIGGER)
    extract("2021-05-25", trade(), folder="in")
    extract("2021-05-26", trade(), folder="in")
    assert failfee.forecast("in").day.fee_rate_bps == 125
    assert failfee.forecast("in", business_date=date(2021, 5, 25)).day.fee_rate_bps == 50


def test_date_option_dates_an_extract_that_has_none(cli):
    undated = extract("", trade(), folder="in", name="now.csv")
    assert forecast(cli, undated, "--date", "2021-05-28")["fees"] == {"CAD": "300.00"}


def test_empty_extract_forecasts_nothing(cli):
    assert "$0.00" in cli("forecast", extract("2021-05-25", folder="in")).stdout


@pytest.mark.parametrize(
    ("day", "trades", "message"),
    [
        ("2021-05-25", [trade(par="ten")], "line 2, column par"),
        ("2021-05-25", [trade(), trade(par="1")], "T1"),
        ("2021-05-24", [trade()], "is not a business day"),
    ],
)
def test_extract_that_the_run_would_refuse_is_refused(cli, day, trades, message):
    assert message in cli("forecast", extract(day, *trades, folder="in"), code=3).stderr
    assert not Path("home").exists()


def test_files_without_trades_are_refused(cli):
    listed = table("participants.csv", "cuid,ledger,name", "AAAA,A1,Alpha", folder="in")
    assert "no new trades" in cli("forecast", listed, code=3).stderr
