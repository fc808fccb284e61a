"""A home stored by any release opens in every later one.

Each file in homes/ is a small synthetic home, with its out/, as its format stored it. Never make one again.

    format-1            2021-06-29 on, by release 1.0: a closed month, then a restatement and a waiver
    format-1-corrected  2026-10-28 to 11-04, by release 1.0: the same, with a reinstatement, changes of rules,
                        two stages, two currencies, a held trade left as novated, and the old target rate
    format-2            2026-10-29 to 11-03: a closed month, amendments, `waive --all`, a late part, a merger
                        and a withdrawn day
"""

import json
import shutil
import tarfile
from datetime import date
from decimal import Decimal
from pathlib import Path

import duckdb
import pytest

import failfee
from failfee.store import formats, migrations
from failfee.store.home import Home
from failfee.store.store import reading, writing
from tests.support import contents, extract, fees, nets, summary, trade

HOMES = Path(__file__).with_name("homes")
HELD = trade("HELD", mode="SNS", seller_release="N")


def unpack(name):
    with tarfile.open(HOMES / f"format-{name}.tar.xz") as archive:
        archive.extractall(filter="data")


def test_every_format_has_a_home():
    assert [n for n in range(1, formats.FORMAT + 1) if not (HOMES / f"format-{n}.tar.xz").exists()] == []


@pytest.mark.parametrize("name", [1, "1-corrected", 2])
def test_a_stored_home_is_sound_needs_no_revision_and_gives_the_same_files_again(cli, name):
    unpack(name)
    stored, head = contents("home/out"), failfee.status().chain_head
    cli("verify", "--deep")
    shutil.rmtree("home/out")
    assert failfee.run().changes == []
    assert contents("home/out") == stored
    assert failfee.verify(head=head).breaks == []


def test_a_home_of_format_1_carries_on(cli):
    unpack(1)
    # June is closed. Its 29th was then restated from $100 to $200, and T2's $200 of the 30th waived.
    assert nets("2021-07", "adjustments") == {"L1": "100.00", "L2": "-100.00"}
    extract("2021-07-05", trade())
    cli("run")
    cli("reinstate", "T2", "--reason", "appeal withdrawn")
    assert nets("2021-07") == {"L1": "-500.00", "L2": "500.00"}  # $300, $100, and the restated $100
    cli("verify", "--deep")


def test_days_of_format_1_keep_their_calculation_and_target_even_when_corrected(cli):
    unpack("1-corrected")
    booked = contents("home/out", "daily/**/*")
    extract("2026-11-05", trade(), HELD)
    assert failfee.run().changes == []
    assert booked.items() <= contents("home/out").items()
    assert fees("2026-11-05") == {"HELD": "200.00", "T1": "200.00"}  # the floor is 100 bp from the 3rd

    result = failfee.amend("T1", {"net_amount": "3650000.00"}, business_date=date(2026, 11, 3), reason="x")
    assert [str(change.business_date) for change in result.changes] == ["2026-11-03"]
    assert sum("left as novated although held" in text for text in result.warnings) == 1
    assert fees("2026-11-03") == {"ODD": "200.00", "T1": "100.00", "T2": "0.00", "USD": "200.00"}
    assert [summary(f"2026-11-0{day}")["target_pct"] for day in (3, 4, 5)] == ["2.25", "2.25", "2.50"]
    cli("verify", "--deep")


def test_a_home_of_format_2_carries_on(cli):
    unpack(2)
    extract("2026-11-04", trade("T2", seller_cuid="CCCC"), HELD)
    assert failfee.run().changes == []
    assert fees("2026-11-04") == {"T2": "100.00"}  # HELD was amended to have settled on the 2nd
    cli("reinstate", "--all", "--reason", "x")
    # L1 owes $300 more for October's amended T1, then $100, $300 and $100. CCCC joins it on the 3rd.
    assert nets("2026-11") == {"L1": "-800.00", "L2": "900.00", "L3": "-100.00"}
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


def test_a_home_that_has_lost_its_store_does_not_pass_for_a_new_one(cli):
    unpack(1)
    Path("home/ledger.duckdb").unlink()
    assert "is missing" in cli("run", code=4).stderr
