import os
from pathlib import Path

import pytest

from failfee import WrongUsage
from failfee.store.output_guard import check_output
from tests.support import extract, trade


@pytest.fixture
def home(cli):
    extract("2021-05-25", trade())
    cli("run")
    Path("mine.csv").write_text("a\n")


def test_nothing_is_written_among_the_files_of_any_home(home, monkeypatch):
    monkeypatch.setenv("FAILFEE_HOME", "another-home")
    Path("link").symlink_to("home/inbox")
    own = (
        "ledger.duckdb",
        "ledger.duckdb.wal",
        "failfee.toml",
        "inbox/x.csv",
        "archive/x/y.csv",
        "out/x.csv",
    )
    for name in (*(f"home/{name}" for name in own), "link/x.csv", "home/out/reports/../x.csv"):
        with pytest.raises(WrongUsage, match="home's own files"):
            check_output(name)
    for name in ("home/breaks.xlsx", "home/out/reports/x.html", "out/x.csv"):
        assert check_output(name) == Path(name)


def test_nothing_is_written_over_an_input_by_any_name(home):
    os.link("mine.csv", "hard.csv")
    Path("soft.csv").symlink_to("mine.csv")
    for name, given in (
        ("./mine.csv", "mine.csv"),
        ("hard.csv", "mine.csv"),
        ("soft.csv", "mine.csv"),
        ("mine.csv", "."),
    ):
        with pytest.raises(WrongUsage, match="one of the inputs"):
            check_output(name, [given])


def test_demo_stays_out_of_a_home_that_has_been_set_up(cli):
    cli("init")
    assert "set up" in cli("demo", code=3).stderr
    assert list(Path("home/inbox").iterdir()) == []
