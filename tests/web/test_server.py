import re
import socket
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

from failfee.web import demo
from failfee.web.jobs import Job
from failfee.web.server import listening
from tests.web.page import Page, text


def test_the_first_line_is_the_address_and_stopping_leaves_nothing_behind(server):
    port, query = re.fullmatch(
        r"http://127\.0\.0\.1:(\d+)/(\?token=\w{48})\n", server.stdout.readline()
    ).groups()
    for path, status in (("/", 403), (f"/{query}", 200)):
        with closing(HTTPConnection("127.0.0.1", int(port))) as connection:
            connection.request("GET", path)
            assert connection.getresponse().status == status
    assert list(Path("temporary").iterdir())
    server.terminate()
    assert server.wait(30) == 0
    assert not list(Path("temporary").iterdir()) and not Path("home").exists()


def test_it_listens_on_this_machine_only_and_says_when_the_port_is_taken(cli):
    with listening(0) as taken:
        host, port = taken.getsockname()
        assert (taken.family, host) == (socket.AF_INET, "127.0.0.1")
        assert "give --port 0" in cli("serve", "--port", port, "--no-browser", code=2).output


def test_the_demo_takes_no_real_home(cli, page):
    assert "its own scratch home" in cli("serve", "--demo", "--home", "mine", code=2).output
    assert page.send("/files/samples").status_code == 404


def test_the_demo_opens_on_the_samples_six_mistakes(cli, tmp_path):
    page = Page(tmp_path / "scratch/demo-home", tmp_path / "scratch", demo=True)
    page.workspace.job = Job(lambda job: demo.prepare(page.workspace, job), "/")
    page.workspace.job.wait(None)
    shown = text(page.get("/"))
    assert "synthetic data" in shown and "Against our records 6 breaks" in shown
    assert "13 March 2020 10 business days" in text(page.get("/nightly"))
    assert not Path("home").exists()
