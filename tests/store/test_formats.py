"""A home stored by any release opens in every later one.

homes/format-N.tar.xz is a small synthetic home as format N stored it, with its out/. Never make one again.
"""

import json
import shutil
import tarfile
from decimal import Decimal
from pathlib import Path

import duckdb
import pytest

from failfee.store import formats, migrations
from failfee.store.home import Home
from failfee.store.store import reading, writing
from tests.support import contents, extract, nets, trade

HOMES = Path(__file__).with_name("homes")


def unpack(version):
    with tarfile.open(HOMES / f"format-{version}.tar.xz") as archive:
        archive.extractall(filter="data")


@pytest.mark.parametrize("version", [1])
def test_a_home_of_each_format_opens_whole_and_carries_on(cli, version):
    unpack(version)
    stored = contents("home/out")
    cli("verify", "--deep")
    shutil.rmtree("home/out")
    cli("run")
    assert contents("home/out") == stored
    # June is closed. Its 29th was then restated from $100 to $200, and T2's $200 of the 30th waived.
    assert nets("2021-07", "adjustments") == {"L1": "100.00", "L2": "-100.00"}
    extract("2021-07-05", trade())
    cli("run")
    cli("reinstate", "T2", "--reason", "appeal withdrawn")
    assert nets("2021-07") == {"L1": "-500.00", "L2": "500.00"}  # $300, $100, and the restated $100
    cli("verify", "--deep")


def test_an_older_home_is_backed_up_and_migrated_in_one_transaction(cli, monkeypatch):
    unpack(1)
    step = migrations.STEPS[1]
    with monkeypatch.context() as patch:
        patch.setitem(migrations.STEPS, 1, lambda db: (step(db), db.execute("SELECT error('x')")))
        cli("run", code=4)
    assert json.loads(cli("status", "--json").stdout)["format_version"] == 1
    cli("run")
    assert json.loads(cli("status", "--json").stdout)["format_version"] == formats.FORMAT
    with duckdb.connect("home/ledger.format-1.bak", read_only=True) as backup:
        assert backup.sql("SELECT format_version FROM meta").fetchall() == [(1,)]


def test_commands_that_only_read_leave_an_older_home_as_it_is(cli):
    unpack(1)
    before = Path("home/ledger.duckdb").read_bytes()
    for command in ("status", "history", "verify", "run --dry-run"):
        cli(*command.split())
    assert Path("home/ledger.duckdb").read_bytes() == before


def test_an_entry_of_any_kind_is_kept_and_its_documents_are_verified(cli):
    with writing(Home("home"), create=True) as store, store.transaction():
        store.append("note", {"documents": [store.attach({"amount": Decimal("1.50")})]}, "why")
    with reading(Home("home")) as store:
        [note] = store.history.records("note")
        assert (note.entry.reason, store.document(note.body["documents"][0])) == ("why", '{"amount": "1.50"}')
    for command in ("status", "history", "verify --deep"):
        cli(*command.split())
    extract("2021-07-05", trade())
    cli("run")
    with duckdb.connect("home/ledger.duckdb") as connection:
        connection.execute("UPDATE attachments SET content = '{}'")
    assert "has changed or is missing" in cli("verify", code=1).output


@pytest.mark.parametrize("command", [["run"], ["status"], ["verify"], ["close", "2021-06"]])
def test_a_home_of_a_newer_format_is_refused_and_left_untouched(cli, command):
    unpack(1)
    with duckdb.connect("home/ledger.duckdb") as connection:
        connection.execute("UPDATE meta SET format_version = 99")
    before = contents("home")
    assert "has format 99" in cli(*command, code=4).stderr
    assert contents("home") == before


def test_a_home_that_has_lost_its_ledger_does_not_pass_for_a_new_one(cli):
    unpack(1)
    Path("home/ledger.duckdb").unlink()
    assert "is missing" in cli("run", code=4).stderr
