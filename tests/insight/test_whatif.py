import json
import shutil
from collections import Counter
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

import failfee
from tests.reference.inputs import read_rows
from tests.support import contents, extract, rules, table, trade


def whatif(cli, text, *arguments, code=0):
    Path("other.toml").write_text(text)
    return json.loads(cli("whatif", "--rules", "other.toml", *arguments, "--json", code=code).stdout)


def book(cli, *days):
    for day in days:
        extract(day, trade())
    cli("run")


def test_under_unchanged_rules_every_difference_is_zero(cli, march):
    before = contents(march)
    found = whatif(cli, "", "--home", march)
    compared = [*(found[f"{s}_days"] for s in ("warning", "activation", "dynamic")), *found["fees"].values()]
    assert all(row["actual"] and Decimal(row["difference"]) == 0 for row in compared + found["nets"])
    assert [day["whatif"] for day in found["days"]] == [day["actual"] for day in found["days"]]
    assert {(row["ledger"], row["currency"]): row["actual"] for row in found["nets"]} == {
        (row["ledger"], row["currency"]): row["net"]
        for row in read_rows(march / "out/monthly/2020-03/net.csv")
    }
    assert found["parameters"] == [] and contents(march) == before


def test_replay_equals_a_new_home_run_under_those_rules(cli, march):
    text = "[[rules]]\nfrom = 2020-01-01\nfloor_bps = 60\nwindow_days = 2\nbilateral_deadline = 16:00:00\n"
    shutil.copytree(march / "inbox", "home/inbox", ignore=shutil.ignore_patterns("trades_202003[23]*"))
    rules(text)
    run = failfee.run()
    failfee.month("2020-03")
    found = failfee.whatif(
        rules="home/failfee.toml", home=march, first_day=date(2020, 3, 16), last_day=date(2020, 3, 19)
    )
    assert [day.whatif for day in found.days] == run.booked[-4:]
    assert found.dynamic_days.difference > 0
    nets = Counter()
    for path in Path("home/out/monthly/2020-03/detail").iterdir():
        for row in read_rows(path):
            if row["business_date"] >= "2020-03-16":
                nets[row["ledger"], row["currency"]] += Decimal(row["fee"])
    assert Counter({(net.ledger, net.currency): net.whatif for net in found.nets}) == nets
    assert {p.name for p in found.parameters} == {"floor_bps", "window_days", "bilateral_deadline"}


def test_trigger_pulled_before_the_first_day_compared_still_holds(cli):
    extract("2021-05-25", trade())
    extract("2021-05-26", trade(status="S"))
    book(cli, "2021-05-27", "2021-05-28")
    found = whatif(
        cli, "[[rules]]\nfrom = 2020-01-01\nwindow_days = 1\n", "--from", "2021-05-27", "--to", "2021-05-27"
    )
    assert found["fees"] == {"CAD": {"actual": "100.00", "whatif": "250.00", "difference": "150.00"}}
    assert found["dynamic_days"] == found["activation_days"] == {"actual": 0, "whatif": 1, "difference": 1}
    assert [(net["ledger"], net["difference"]) for net in found["nets"]] == [
        ("AAAA", "-150.00"),
        ("BBBB", "150.00"),
    ]
    assert [(s["state"], s["side"], s["first_day"]) for s in found["spells"]] == [
        ("activation", "whatif", "2021-05-27"),
        ("dynamic", "whatif", "2021-05-27"),
    ]


def test_other_target_rates_are_tried_under_the_homes_own_rules(cli):
    rules('[[rules]]\nfrom = 2020-01-01\ndynamic = "on"\n')
    book(cli, "2021-05-25")
    negative = table("targets.csv", "date,target_pct", "2021-05-01,-0.50", "2021-05-31,-0.50", folder="in")
    lines = [line.split() for line in cli("whatif", "--target-rates", negative).stdout.splitlines()]
    assert ["fees,", "CAD", "250.00", "400.00", "150.00"] in lines
    assert ["target_pct", "2021-05-25", "0.25", "-0.50"] in lines


def test_waivers_and_corrections_to_a_closed_month_stand_on_both_sides(cli):
    extract("2021-05-31", trade(), trade("T2"))
    cli("run")
    cli("close", "2021-05")
    cli("waive", "T2", "--reason", "outage")
    found = whatif(cli, "[[rules]]\nfrom = 2020-01-01\nfloor_bps = 100\n")
    assert found["fees"] == {"CAD": {"actual": "100.00", "whatif": "200.00", "difference": "100.00"}}


def test_day_that_the_other_calendar_closes_is_charged_on_the_day_before(cli):
    book(cli, "2021-05-25", "2021-05-26", "2021-05-27")
    found = whatif(cli, "[calendar]\nclosed = [2021-05-26]\n")
    assert [day["whatif"] and day["whatif"]["fees"]["CAD"] for day in found["days"]] == [
        "200.00",
        None,
        "100.00",
    ]
    assert "close 2021-05-26" in found["warnings"][0]


def test_day_that_the_other_calendar_opens_needs_an_extract(cli):
    book(cli, "2021-05-21", "2021-05-25")
    opened = "[calendar]\nopen = [2021-05-24]\n"
    assert "2021-05-24, for which the archive has no extract" in whatif(cli, opened, code=3)["error"]
    assert whatif(cli, opened, "--to", "2021-05-21")["fees"]["CAD"]["difference"] == "-100.00"


@pytest.mark.parametrize(
    ("text", "arguments", "code", "message"),
    [
        ("[[rules]]\nfrom = 2020-01-01\nflor_bps = 1\n", [], 3, "did you mean 'floor_bps'"),
        ("", ["--from", "2020-03-05", "--to", "2020-03-04"], 2, "is after"),
        ("", ["--from", "2021-01-01"], 3, "holds 2020-03-02 to 2020-03-31"),
        ("", ["--target-rates", "{home}/inbox/participants.csv"], 3, "holds no target rates"),
        ("", ["--target-rates", "absent.csv"], 3, "absent.csv"),
    ],
)
def test_wrong_request_is_refused_clearly(cli, march, text, arguments, code, message):
    arguments = [argument.format(home=march) for argument in arguments]
    assert message in whatif(cli, text, *arguments, "--home", march, code=code)["error"]


def test_something_must_be_given_to_try(cli):
    assert "--rules FILE" in cli("whatif", code=2).stderr


def test_one_firms_fail_rate_is_labelled_wherever_it_is_shown(cli):
    extract("2021-05-25", trade(), trade("T2", buyer_cuid="CCCC"))
    cli("run")
    Path("other.toml").write_text("[[rules]]\nfrom = 2021-01-01\nfloor_bps = 75\n")
    assert "AAAA's own trades, and no market rate" in cli("whatif", "--rules", "other.toml").stderr
    assert "no market rate" in failfee.report("2021-05").path.read_text(encoding="utf-8")
    assert "no market rate" in failfee.explain("T1").days[0].story["Rate"]
    assert failfee.view("rates")["one_firm"].to_list() == ["AAAA"]
