import json
import os
import shutil
from hashlib import sha256
from pathlib import Path

import pytest

import failfee
from tests.support import contents, extract, fees, published, rules, summary, table, trade

RESTATE = ("--restate", "--reason", "CDS sent it again")
DOUBLED = trade(net_amount="14600000.00")


@pytest.fixture(scope="module")
def booked(tmp_path_factory):
    home = tmp_path_factory.mktemp("booked")
    for day in ("2021-05-25", "2021-05-26", "2021-05-27"):
        extract(day, trade(), trade("T2", status="S"), folder=home / "inbox")
    table("participants.csv", "cuid,ledger,name", "AAAA,L1,Alpha", "BBBB,L2,Beta", folder=home / "inbox")
    failfee.run(home=home)
    return home


@pytest.fixture
def home(cli, booked):
    shutil.copytree(booked, "home")
    return contents("home/out")


def revisions(cli, period):
    return json.loads(cli("history", period, "--json").stdout)["revisions"]


CHANGES = {
    "trades": (lambda: extract("2021-05-26", DOUBLED, trade("T2", status="S"), name="fix.csv"), "200.00"),
    "a late file": (lambda: extract("2021-05-26", trade("T3", status="S"), name="late.csv"), "100.00"),
    "positions": (
        lambda: table("p.csv", "business_date,cuid,isin,par", "2021-05-26,AAAA,CA135087J397,7000000"),
        "0.00",
    ),
    "rules": (lambda: rules("[[rules]]\nfrom = 2021-05-26\nfloor_bps = 25"), "50.00"),
    "day count": (lambda: rules("[[rules]]\nfrom = 2021-05-26\nday_count = 360"), "101.39"),
    "stage": (lambda: rules('[[rules]]\nfrom = 2021-05-26\nstage = "trial_1"'), "100.00"),
    "calendar": (lambda: rules("[calendar]\nclosed = [2021-05-27, 2021-05-28]"), "500.00"),
    "participants": (
        lambda: table("participants.csv", "cuid,ledger,name", "AAAA,L3,A", "BBBB,L2,B"),
        "100.00",
    ),
    "published rates": (lambda: table("r.csv", "business_date,fail_rate_pct", "2021-05-26,1"), "100.00"),
}


@pytest.mark.parametrize("kind", CHANGES)
def test_a_change_to_a_booked_day_is_refused_until_it_is_restated(cli, home, kind):
    change, fee = CHANGES[kind]
    change()
    errors = cli("run", code=3).stderr
    assert "2021-05-26" in errors and "--restate" in errors
    assert "2021-05-26" in cli("run", "--restate", "--dry-run").stdout
    assert contents("home/out") == home
    cli("run", *RESTATE)
    assert fees("2021-05-26")["T1"] == fee
    assert json.loads(cli("run", "--json").stdout)["changes"] == []
    cli("verify", "--deep")


def test_a_refusal_shows_days_trades_and_money(cli, home):
    errors = cli("run", extract("2021-05-26", DOUBLED, trade("T2", status="S"), folder="fix"), code=3).stderr
    assert "1 booked day(s) and the fees of 1 trade(s), by $100.00 CAD" in errors
    assert "T1, L1 to L2: seller_short $100.00 -> seller_short $200.00 CAD" in errors


def test_a_refused_change_holds_back_new_days(cli, home):
    extract("2021-05-26", DOUBLED, name="fix.csv")
    extract("2021-05-28", trade())
    cli("run", code=3)
    assert contents("home/out") == home


def test_a_restatement_needs_a_reason(cli):
    assert "--reason" in cli("run", "--restate", code=2).stderr


def test_a_target_rate_needs_a_restatement_only_if_it_moves_a_fee(cli, home):
    table("t.csv", "date,target_pct", "2021-05-01,0.50", "2021-06-01,0.50")
    cli("run")
    assert [row["target_pct"] for row in published("fail_rates.csv")] == ["0.50"] * 3
    rules('[[rules]]\nfrom = 2021-05-28\ndynamic = "on"')
    extract("2021-05-28", trade())
    cli("run")
    assert fees("2021-05-28") == {"T1": "600.00"}
    table("t.csv", "date,target_pct", "2021-05-01,0.00", "2021-06-01,0.00")
    assert "$600.00 CAD -> $900.00 CAD" in cli("run", code=3).stderr


def test_later_days_are_recomputed_when_a_correction_moves_the_trigger(cli):
    rules("[[rules]]\nfrom = 2021-01-01\nwindow_days = 1")
    for day in ("2021-05-25", "2021-05-26", "2021-05-27"):
        extract(day, trade(), trade("T2", status="S", par="700000000"), folder="gone")
    cli("run", "gone")
    for path in Path("gone").iterdir():
        path.unlink()
    cli("run", extract("2021-05-25", trade(), folder="fix"), *RESTATE)
    assert [fees(f"2021-05-{day}")["T1"] for day in (25, 26, 27)] == ["100.00", "250.00", "250.00"]


def test_the_superseded_file_is_ignored_until_it_is_restated_by_name(cli, home):
    cli("run", extract("2021-05-26", DOUBLED, folder="fix"), *RESTATE)
    assert summary("2021-05-26")["rows"] == 1
    cli("run")
    cli("run", *RESTATE)
    assert "superseded" in cli("run", "home/inbox/trades_2021-05-26.csv").stderr
    assert fees("2021-05-26") == {"T1": "200.00"}
    cli("run", "home/inbox/trades_2021-05-26.csv", *RESTATE)
    cli("run", "fix", "home/inbox")
    assert fees("2021-05-26") == {"T1": "100.00"}


def test_the_same_rows_in_other_bytes_are_no_correction(cli, home):
    extract(
        "2021-05-26", trade("T2", status="settled"), trade(par="7000000.00", currency="CAD"), name="again.csv"
    )
    cli("run")
    assert contents("home/out") == home


def test_a_file_rewritten_with_its_size_and_time_kept_is_still_noticed(cli, home):
    path = Path("home/inbox/trades_2021-05-26.csv")
    before = path.stat()
    path.write_bytes(path.read_bytes().replace(b"7300000.00", b"7300001.00"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    cli("run", code=3)


def test_a_day_before_the_first_is_a_restatement(cli, home):
    extract("2021-05-21", trade())
    cli("run", code=3)
    cli("run", *RESTATE)
    assert fees("2021-05-21") == {"T1": "400.00"}


def test_new_names_and_new_participants_are_simply_taken(cli, home):
    table("participants.csv", "cuid,ledger,name", "AAAA,L1,Renamed", "BBBB,L2,Beta", "CCCC,L3,Gamma")
    extract("2021-05-28", trade())
    cli("run")
    assert published("daily/2021-05-28/L1_20210528.csv")[0]["Name of Ledger"] == "Renamed"
    assert published("daily/2021-05-27/L1_20210527.csv")[0]["Name of Ledger"] == "Alpha"


def test_a_revision_says_who_when_why_and_from_what_and_can_be_written_again(cli, home):

    fix = extract("2021-05-26", DOUBLED, folder="fix")
    cli("run", fix, *RESTATE)
    first, second = revisions(cli, "2021-05-26")
    assert (first["reason"], second["reason"]) == (None, "CDS sent it again")
    assert second["inputs"][0]["sha256"] == sha256(fix.read_bytes()).hexdigest()
    assert all(second[key] for key in ("recorded_by", "recorded_at", "program", "rules_sha256"))
    (change,) = published("restatements/2021-05-26_r2/changes.csv")
    assert (change["fee_before"], change["fee_after"], change["difference"]) == ("100.00", "200.00", "100.00")
    cli("history", "2021-05-26", "--revision", 1, "--output", "old")
    assert {f"daily/2021-05-26/{name}": file for name, file in contents("old").items()} == {
        name: file for name, file in home.items() if name.startswith("daily/2021-05-26")
    }
