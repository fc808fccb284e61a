import json
from pathlib import Path

import duckdb
import pytest

from failfee.price import fails
from tests.support import contents, extract, summary, trade


@pytest.fixture
def home(cli):
    extract("2021-05-28", trade(), trade("T2", fail_reason="FUNDS"))
    extract("2021-05-31", trade())
    cli("run")


def tamper(statement):
    with duckdb.connect("home/ledger.duckdb") as connection:
        connection.execute(statement)


def breaks(cli, *options):
    found = json.loads(cli("verify", "--json", *options, code=1).stdout)["breaks"]
    return [f"{damage['file']}: {damage['message']}" for damage in found]


def test_verifying_a_sound_home_changes_nothing(cli, home):
    before = contents("home")
    assert "Sound" in cli("verify", "--deep", "--head", summary("2021-05-28")["chain_head"]).stdout
    assert contents("home") == before


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("UPDATE fails SET fee_cents = fee_cents + 1 WHERE days = 3", "fails of 2021-05-28"),
        ("DELETE FROM fails WHERE days = 1", "fails of 2021-05-31"),
        ("DELETE FROM exceptions WHERE control = 'lack_of_funds'", "exceptions of 2021-05-28"),
        ("INSERT INTO fails SELECT * REPLACE (99 AS seq) FROM fails", "entry 99"),
        ("UPDATE entries SET recorded_by = 'nobody' WHERE seq = 2", "chain breaks at entry 2"),
        ("DELETE FROM entries WHERE seq = 3", "chain breaks at entry 3"),
        ("DELETE FROM entries WHERE kind = 'month'", "not a file that this home publishes"),
        ("UPDATE documents SET content = content || ' '", "document"),
        ("DELETE FROM manifests", "document"),
        ("DROP TABLE fails", "cannot be read"),
    ],
)
def test_a_changed_store_is_named(cli, home, statement, words):
    tamper(statement)
    assert any(words in message for message in breaks(cli))


@pytest.mark.parametrize(
    "pattern",
    [
        "archive/2021-05-28/*",
        "out/daily/*/AAAA*",
        "out/fail_rates.csv",
        "out/*/*/net.csv",
        "out/*/*/summary.json",
        "ledger.duckdb",
    ],
)
@pytest.mark.parametrize(
    "harm", [Path.unlink, lambda path: path.write_bytes(path.read_bytes()[:99])], ids=["lost", "cut"]
)
def test_a_lost_or_changed_file_is_named(cli, home, pattern, harm):
    path = next(Path("home").glob(pattern))
    harm(path)
    (message,) = breaks(cli)
    assert str(path) in message


def test_a_chain_that_lacks_a_noted_head_is_named(cli, home):
    assert "cut short or rewritten" in breaks(cli, "--head", "f" * 64)[0]


def test_only_a_deep_check_finds_a_fee_that_was_booked_wrong(cli, monkeypatch):
    extract("2021-05-25", trade())
    with monkeypatch.context() as patch:
        patch.setattr(fails, "fee_cents", lambda proceeds, *_: proceeds // 1000)
        cli("run")
    cli("verify")
    assert "fees of 2021-05-25" in breaks(cli, "--deep")[0]


def test_a_damaged_archive_is_never_restated_from(cli, home):
    next(Path("home/archive/2021-05-31").iterdir()).write_bytes(b"")
    fix = extract("2021-05-28", trade(), folder="fix")
    assert "back-up" in cli("run", fix, "--restate", "--reason", "x", code=4).stderr
