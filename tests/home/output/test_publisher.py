"""Keeping out/ in line with the store, and never the other way round."""

import os
import shutil
from pathlib import Path

import duckdb
import pytest

import failfee
from failfee.domain import disk
from tests.support import contents, extract, fees, published, trade

WHY = ("--reason", "x")


@pytest.fixture
def may(cli):
    extract("2021-05-31", trade("A"), trade("B"))
    failfee.run()


@pytest.mark.parametrize("keeps_cache", [True, False])
def test_a_stale_store_stops_every_writer_and_nothing_is_rewritten(cli, may, keeps_cache):
    shutil.copy("home/ledger.duckdb", "last-week")
    failfee.waive("A", reason="x")
    shutil.copy("last-week", "home/ledger.duckdb")
    if not keeps_cache:
        shutil.rmtree("home/.cache")
    extract("2021-06-01", trade())
    before = contents("home/out"), contents("home/archive")
    for command in (["run"], ["status"], ["month", "2021-05"], ["close", "2021-05"], ["waive", "B", *WHY]):
        assert "is behind out/" in cli(*command, code=4).stderr
    assert (contents("home/out"), contents("home/archive")) == before
    assert "delete it" not in cli("verify", code=1).stdout
    Path("home/out").rename("aside")
    cli("run")
    assert fees("2021-05-31")["A"] == "100.00"


def test_a_close_leaves_a_trace_by_which_its_loss_is_noticed(cli, may):
    before = contents("home/out")
    assert "as it would be closed" in cli("close", "2021-05", "--dry-run").stdout
    assert (contents("home/out"), failfee.status().closed_months) == (before, [])
    cli("close", "2021-05")
    assert contents("home/out").keys() - before.keys() == {"closes/2021-05/summary.json"}
    with duckdb.connect("home/ledger.duckdb") as connection:
        connection.execute("DELETE FROM entries WHERE kind = 'close'")
    assert "closes/2021-05" in cli("verify", code=1).stdout
    cli("run", code=4)


def test_a_file_that_excel_holds_is_named_and_holds_up_nothing_else(cli, may, monkeypatch):
    replace = os.replace

    def as_on_windows(source, target):
        if Path(target).name == "fails.csv" and Path(target).exists():
            raise PermissionError(13, "Le processus ne peut pas accéder au fichier")
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", as_on_windows)
        patch.setattr(disk, "_RETRY_SECONDS", ())
        assert "fails.csv cannot be replaced" in cli("waive", "A", *WHY, code=4).stderr
        extract("2021-06-01", trade())
        cli("run", code=4)
    assert (len(published("daily/2021-05-31/AAAA_20210531.csv")), fees("2021-06-01")) == (1, {"T1": "100.00"})
    cli("run")
    assert fees("2021-05-31")["A"] == "0.00"


def test_an_old_revision_is_not_written_among_the_homes_own_files(cli, may):
    for folder in ("home/inbox", "home/out/daily/2021-05-31", "home/archive"):
        cli("history", "2021-05-31", "--revision", 1, "--output", folder, code=2)
