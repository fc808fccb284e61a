"""Real processes: killed, starved of disk, and running at once."""

import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import failfee
from failfee.store.home import Home
from failfee.store.store import reading, writing
from tests.support import FAILFEE, ROOT, contents, extract, fees, trade


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    """Four days over a month end, and what they publish when nothing goes wrong."""
    samples, folder = ROOT / "data/samples/market-2020", tmp_path_factory.mktemp("calm")
    (folder / "in").mkdir()
    for pattern in ("p*.csv", "trades_2020033?.csv", "trades_2020040[12].csv"):
        for path in samples.glob(pattern):
            shutil.copy(path, folder / "in")
    failfee.run(folder / "in", home=folder / "home")
    return folder


@pytest.fixture
def undisturbed(cli, calm):
    shutil.copytree(calm / "in", "in")
    return contents(calm / "home/out", "**/*.csv")


def assert_no_half_written_file(undisturbed):
    visible = contents("home/out", "**/[!.]*.csv")
    assert {
        name: undisturbed[name] for name in visible if name != "fail_rates.csv"
    }.items() <= visible.items()


def test_a_run_killed_with_sigkill_is_finished_by_the_next(cli, undisturbed):
    for day in ("2020-03-30", "2020-04-01"):
        process = subprocess.Popen([*FAILFEE, "run", "in"], stderr=subprocess.DEVNULL)
        while process.poll() is None and not Path("home/archive", day).exists():
            time.sleep(0.001)
        process.kill()
        assert process.wait() == -signal.SIGKILL
        assert_no_half_written_file(undisturbed)
    cli("run", "in", "--wait", 0)
    assert contents("home/out", "**/*.csv") == undisturbed
    cli("verify", "--deep")


@pytest.mark.parametrize("most_bytes", [5_000, 60_000])
def test_a_run_that_cannot_write_exits_4_and_is_finished_by_the_next(cli, undisturbed, most_bytes):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    cli("run", "in/participants.csv")
    starved = subprocess.run([*FAILFEE, "run", "in"], preexec_fn=limit, capture_output=True, text=True)
    assert (starved.returncode, "Traceback" in starved.stderr) == (4, False), starved.stderr
    assert_no_half_written_file(undisturbed)
    cli("run", "in")
    assert contents("home/out", "**/*.csv") == undisturbed


def test_two_runs_at_once_book_each_day_once(cli, undisturbed):
    runs = [subprocess.Popen([*FAILFEE, "run", "in"], stderr=subprocess.DEVNULL) for _ in range(2)]
    assert [run.wait() for run in runs] == [0, 0]
    assert contents("home/out", "**/*.csv") == undisturbed
    assert {info.revision for info in failfee.history()} == {1}


def test_a_busy_home_exits_4(cli):
    with writing(Home(), create=True):
        busy = subprocess.run([*FAILFEE, "run", "--wait", "0"], capture_output=True, text=True)
    assert (busy.returncode, "is busy" in busy.stderr) == (4, True)


def test_a_command_that_only_reads_does_not_hold_up_the_run(cli):
    extract("2021-05-25", trade())
    cli("run")
    extract("2021-05-26", trade())
    with reading(Home()) as store:
        subprocess.run([*FAILFEE, "run", "--wait", "0"], check=True, capture_output=True)
        assert store.fails(*store.history.days().values())["fee_cents"].to_list() == [10_000]
    assert fees("2021-05-26") == {"T1": "100.00"}


def test_someones_open_duckdb_session_is_waited_for_a_bounded_time(cli):
    cli("run")
    hold = (
        "import duckdb; c = duckdb.connect('home/ledger.duckdb', read_only=True); print(flush=True); input()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", hold], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as session:
        session.stdout.readline()
        assert "is busy" in cli("run", "--wait", 0, code=4).stderr
        session.communicate(b"\n")
    cli("run")
