import os
import subprocess

import pytest

from tests.support import FAILFEE
from tests.web.page import Page


@pytest.fixture
def page(cli, tmp_path):
    """The page over the same home as `cli`."""
    return Page(tmp_path / "home", tmp_path / "scratch")


@pytest.fixture
def server(cli, tmp_path):
    """`failfee serve` as a process, over the same home as `cli`. Its scratch folder is in `temporary`."""
    (tmp_path / "temporary").mkdir()
    command = [*FAILFEE, "serve", "--port", "0", "--no-browser"]
    environment = {**os.environ, "TMPDIR": str(tmp_path / "temporary")}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            yield process
        finally:
            process.terminate()
