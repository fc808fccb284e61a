import json
import os
import shutil
from pathlib import Path

import pytest

from failfee.store.home import Home
from tests.support import contents, extract, trade


@pytest.fixture
def booked(cli):
    extract("2021-05-25", trade())
    return json.loads(cli("run", "--json").stdout)["chain_head"]


@pytest.mark.parametrize("name", ["copy", "copy.zip", "copy.tar.gz"])
def test_back_up_is_a_sound_home(cli, booked, name):
    assert json.loads(cli("backup", name, "--json").stdout)["chain_head"] == booked
    if name != "copy":
        shutil.unpack_archive(name, "copy")
    cli("verify", "--deep", "--head", booked, "--home", "copy")
    assert contents("copy/out") == contents("home/out")


def test_back_up_replaces_nothing_and_stays_out_of_the_home(cli, booked):
    Path("old.zip").write_text("an earlier back-up")
    assert "exists" in cli("backup", "old.zip", code=2).stderr
    assert "inside the home" in cli("backup", "home/copy", code=2).stderr
    assert Path("old.zip").read_text() == "an earlier back-up"


@pytest.mark.parametrize("may_write", [True, False])
def test_back_up_waits_for_a_run_even_if_its_user_may_only_read(cli, booked, monkeypatch, may_write):
    monkeypatch.setattr(
        os, "access", lambda path, mode: Path(path).exists() and (may_write or mode == os.R_OK)
    )
    with Home().locked(0):
        assert "busy" in cli("backup", "copy", "--wait", "0", code=4).stderr
    assert sorted(path.name for path in Path().iterdir()) == ["home"]
    cli("backup", "copy", "--wait", "0")


def test_damaged_store_is_not_passed_off_as_a_back_up(cli, booked):
    Path("home/ledger.duckdb").write_bytes(b"x" * 20_000)
    assert "no back-up was made" in cli("backup", "copy", code=4).stderr
    assert not Path("copy").exists()
