"""Exit 1 means that a check found breaks, so nothing else may give it."""

import json
import os
import subprocess

import pytest

from failfee.cli import main
from tests.support import FAILFEE

FEE = [*FAILFEE, "fee", "--proceeds", "7300000", "--days", "1"]
needs_dev_full = pytest.mark.skipif(
    not os.path.exists("/dev/full"), reason="needs a disk that is always full"
)


def failfee(command, **options):
    environment = {**os.environ, "FAILFEE_DEBUG": "", **options.pop("env", {})}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.run(command, env=environment, **streams | options)


def test_unexpected_error_is_exit_4_with_a_message(cli, monkeypatch):
    monkeypatch.delenv("FAILFEE_DEBUG")
    monkeypatch.setattr("failfee.price.fee.fee", lambda *_, **__: 1 // 0)
    result = cli(*FEE[3:], "--json", code=4)
    assert "unexpected ZeroDivisionError" in json.loads(result.stdout)["error"]
    assert "Traceback" not in result.stderr


@needs_dev_full
def test_full_log_disk_leaves_the_exit_code_as_it_is():
    with open("/dev/full", "w") as full:
        assert failfee([*FEE[:-1], "-1"], stderr=full).returncode == 2


@needs_dev_full
def test_result_that_could_not_be_written_is_exit_4():
    with open("/dev/full", "w") as full:
        done = failfee(FEE, stdout=full)
    assert (done.returncode, b"could not be printed" in done.stderr) == (4, True)


def test_reader_that_has_gone_is_no_failure():
    read_end, write_end = os.pipe()
    os.close(read_end)
    done = failfee(FEE, stdout=write_end)
    os.close(write_end)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.skipif(os.name != "posix", reason="needs a shell")
def test_closed_streams_are_no_failure():
    assert failfee(["sh", "-c", '"$@" >&- 2>&-', "sh", *FEE]).returncode == 0


def test_console_in_cp1252_gets_what_it_cannot_show_escaped():
    done = failfee([*FAILFEE, "fee", "--proceeds", "é漢", "--days", "1"], env={"PYTHONIOENCODING": "cp1252"})
    assert (done.returncode, b"\xe9\\u6f22" in done.stderr) == (2, True)


def test_help_groups_every_command_by_who_uses_it(cli):
    lines = cli("--help").stdout.splitlines()
    assert lines[lines.index("For the scheduler:") + 1].split()[0] == "run"
    assert set(main.list_commands(None)) <= {line.split()[0] for line in lines if line.strip()}
