import os

import pytest
from click.testing import CliRunner

from failfee.cli import main

# The tests' frames are tiny and the cores are taken by other tests, so more threads only cost time.
os.environ.setdefault("POLARS_MAX_THREADS", "1")
os.environ["FAILFEE_DEBUG"] = "1"  # an unexpected error shows its traceback, and cannot pass for exit 4


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder, with `home` there as its home."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FAILFEE_HOME", str(tmp_path / "home"))

    def invoke(*arguments, code=0, stdin=None):
        result = CliRunner().invoke(main, [str(a) for a in arguments], input=stdin, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke
