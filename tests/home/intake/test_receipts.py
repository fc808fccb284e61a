"""A run accounts for every file and column, also when it is refused."""

import json
import logging
from datetime import date
from pathlib import Path
from zipfile import ZipFile

import pytest

import failfee
from failfee.home.intake.last_run import last_run
from failfee.home.intake.receipts import stored_receipt
from failfee.home.intake.scanning import known_files, scan
from failfee.store.home import Home
from failfee.store.store import reading
from tests.support import extract, rules, table, trade, warnings

DAY, NEXT, THIRD = "2021-05-25", "2021-05-26", "2021-05-27"
HEADER = "Our Key,isin,seller_cuid,buyer_cuid,par,net_amount,status,trade_date,value_date"
ROW = ",".join(trade().values())


def decisions(receipt):
    return {Path(item["name"]).name: item["decision"] for item in receipt["files"]}


def own_layout(day, headers, cells):
    rules('[columns]\ntransaction_id = "Our Key"\n[input]\nignore = ["*.bak"]')
    return table(f"trades_{day}.csv", HEADER + headers, ROW + cells)


def test_the_receipt_accounts_for_each_file_member_and_column_and_is_stored_with_the_day(cli):
    own_layout(DAY, ",Desk", ",Rates")
    Path("home/inbox/old.bak").write_text("CA135087J397")
    with ZipFile("home/inbox/lists.zip", "w") as archive:
        archive.writestr("people.csv", "cuid,ledger,name\nAAAA,L1,Alpha\nBBBB,L2,Beta\n")
        archive.writestr("README.md", "These are the participants.")
    result = cli("run", "--json")
    receipt = json.loads(result.stdout)["receipt"]
    expected = {f"trades_{DAY}.csv": "accepted", "people.csv": "accepted"}
    expected |= {"old.bak": "passed over", "README.md": "passed over"}
    assert decisions(receipt) == expected
    (item,) = (item for item in receipt["files"] if item["taken_for"] == "trades")
    assert (item["days"], item["rows"], item["unread_columns"]) == ([DAY], 1, ["Desk"])
    assert (item["columns"]["transaction_id"], item["defaults"]["currency"]) == ("Our Key", "CAD")
    assert all(name in result.stderr for name in (*expected, "transaction_id from 'Our Key'"))
    with reading(Home()) as store:
        stored = stored_receipt(store, date.fromisoformat(DAY))
    assert {Path(item.name).name: item.decision for item in stored.files} == expected

    again = json.loads(cli("run", "--json").stdout)["receipt"]
    assert (decisions(again), again["already_booked"]) == ({"old.bak": "passed over"}, 2)


def test_old_files_are_not_opened_again_and_those_passed_over_are_still_named(cli, monkeypatch):
    monkeypatch.setattr(known_files, "_TICK_NS", -(10**9))
    extract(DAY, trade())
    Path("home/inbox/trades.ctl").write_text("1 record")
    cli("run")
    for name in ("open_tables", "file_digest"):
        monkeypatch.setattr(scan, name, lambda *_, **__: pytest.fail("a file was opened"))
    monkeypatch.setattr(known_files, "file_digest", scan.file_digest)
    assert "trades.ctl" in cli("run").stderr


def test_a_refused_run_reports_what_it_booked_and_warned_of(cli):
    own_layout(DAY, ",Desk", ",Rates")
    extract(NEXT, trade(par="x"))
    extract(THIRD, trade())
    assert "Would book 2021-05-25" in cli("run", "--dry-run", code=3).stdout
    report = json.loads(cli("run", "--json", code=3).stdout)
    assert [day["business_date"] for day in report["booked"]] == [DAY]
    assert "Desk" in report["warnings"][0]
    assert decisions(report["receipt"]) == {
        f"trades_{DAY}.csv": "accepted",
        f"trades_{NEXT}.csv": "refused",
        f"trades_{THIRD}.csv": "held back",
    }
    kept = last_run(Home())
    assert (kept.warnings, len(kept.receipt.files)) == (report["warnings"], 3)
    assert "column par" in kept.error


def test_a_restatement_that_ends_in_a_refusal_is_reported_and_logs_its_warnings(cli, caplog):
    extract(DAY, trade(), name="a.csv")
    failfee.run()
    fix = extract(DAY, trade(net_amount="14600000.00"), folder="fix")
    with pytest.raises(failfee.InputRefused) as refused, caplog.at_level(logging.WARNING, "failfee"):
        failfee.run(fix, restate=True, reason="corrected", expect=date(2021, 5, 26))
    report = refused.value.report
    assert str(report["changes"][0]["fees_after"]["CAD"]) == "200.00"
    assert "a.csv stops counting" in caplog.text
    assert report["warnings"] == caplog.messages


def test_a_layout_is_warned_of_once(cli):
    own_layout(DAY, ",Desk", ",Rates")
    (warning,) = warnings(cli("run", "--json"))
    assert "Desk" in warning and "currency" in warning
    own_layout(NEXT, ",Desk", ",Repo")
    assert warnings(cli("run", "--json")) == []


@pytest.mark.parametrize("together", [True, False])
def test_a_money_column_of_the_previous_extract_cannot_go_in_silence(cli, together):
    own_layout(DAY, ",buyer_release", ",N")
    if not together:
        cli("run")
    own_layout(NEXT, ",X7", ",N")
    refusal = cli("run", code=3).stderr
    assert "previous extract" in refusal and 'buyer_release = "X7"' in refusal
    own_layout(NEXT, "", "")
    assert "buyer_release is missing" in " ".join(warnings(cli("run", "--json")))


def test_a_correction_is_compared_with_the_extract_that_it_replaces(cli):
    own_layout(DAY, ",buyer_release", ",N")
    cli("run")
    own_layout(DAY, ",X7", ",N")
    assert 'buyer_release = "X7"' in cli("run", "--restate", "--reason", "sent again", code=3).stderr


def test_a_layout_that_was_corrected_does_not_come_back_in_silence(cli):
    own_layout(DAY, "", "")
    cli("run")
    own_layout(DAY, ",buyer_release", ",N")
    cli("run", "--restate", "--reason", "a column was missing")
    own_layout(NEXT, "", "")
    assert "buyer_release is missing" in cli("run").stderr


def refused_receipt(cli):
    receipt = json.loads(cli("run", "--json", code=3).stdout)["receipt"]
    return {Path(item["name"]).name: item for item in receipt["files"]}


def test_the_receipt_names_each_member_of_a_refused_archive_and_gives_the_cause(cli):
    Path("home/inbox").mkdir(parents=True)
    with ZipFile("home/inbox/night.zip", "w") as archive:
        archive.write(extract(DAY, trade(), folder="parts"), "good.csv")
        archive.writestr(
            "bad.csv", extract(DAY, trade(), folder="parts").read_text().replace("par,", "x,", 1)
        )
    good, bad = map(refused_receipt(cli).get, ("good.csv", "bad.csv"))
    assert (good["decision"], bad["decision"], bad["taken_for"]) == ("held back", "refused", "trades")
    assert "column par" in bad["reason"]


def test_the_receipt_tells_the_file_that_is_refused_from_those_that_wait_for_it(cli):
    extract(DAY, trade(), name="a.csv")
    cli("run")
    extract(DAY, trade("T2"), name="late.csv")
    extract(NEXT, trade(), name="next.csv")
    items = refused_receipt(cli)
    assert (items["late.csv"]["decision"], items["next.csv"]["decision"]) == ("refused", "held back")
    assert "--restate" in items["late.csv"]["reason"]
    extract(DAY, trade(), name="late.csv")
    with ZipFile("home/inbox/z.zip", "w") as archive:
        archive.write(extract(NEXT, trade(par="5"), folder="parts"), "too.csv")
    assert "T1" in refused_receipt(cli)["too.csv"]["reason"]
    assert "z.zip" in last_run(Home()).error


def test_reference_data_that_would_change_a_bill_is_shown_as_refused(cli):
    extract(DAY, trade())
    cli("run")
    table("people.csv", "cuid,ledger,name", "AAAA,L1,Alpha", "BBBB,L2,Beta")
    assert refused_receipt(cli)["people.csv"]["decision"] == "refused"


def test_a_backfill_stores_each_control_file_with_its_own_day(cli):
    for day in (DAY, NEXT):
        extract(day, trade()).with_suffix(".ctl").write_text("1 record")
    cli("run")
    with reading(Home()) as store:
        stored = stored_receipt(store, date.fromisoformat(NEXT))
    assert [Path(item.name).name for item in stored.files] == [f"trades_{NEXT}.csv", f"trades_{NEXT}.ctl"]
