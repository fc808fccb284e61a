"""Every `console` block of the README and the docs is run, and must print what it shows."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from failfee.cli import main
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LOG_PREFIX = re.compile(r"^\d{4}-\d\d-\d\dT\S+ (INFO|WARNING|ERROR) ")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def examples(page):
    for block in blocks(page, "console"):
        for example in re.split(r"^\$ ", block, flags=re.M)[1:]:
            command, *shown = example.replace("\\\n", "").splitlines()
            yield command, [line.rstrip() for line in shown if line.strip() not in ("", "...")]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:console|python)")], ids=lambda p: p.name
)
def test_the_examples_print_what_they_show(page, tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {
        "cwd": tmp_path,
        "env": {**os.environ, "PATH": path, "FAILFEE_HOME": "", "COLUMNS": "80"},
        "text": True,
    }
    for command, shown in examples(page):
        done = subprocess.run(
            ["bash", "-c", command], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options
        )
        code = re.search(r"# exit (\d)$", command)
        assert done.returncode == (int(code[1]) if code else 0), f"{command}\n{done.stdout}"
        printed = (LOG_PREFIX.sub("", line).rstrip() for line in done.stdout.splitlines())
        for line in shown:
            pattern = ".*".join(map(re.escape, line.split("...")))
            assert any(re.fullmatch(pattern, found) for found in printed), f"{command}\n{line}\n{done.stdout}"
    for block in blocks(page, "python"):
        subprocess.run([sys.executable, "-c", block], check=True, **options)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_command_is_in_the_manual():
    manual = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    assert [name for name in main.list_commands(None) if f"`{name}" not in manual] == []
