"""Every `console` block of the README and the docs is run, and must print what it shows."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from failfee.cli import main
from tests.support import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
LONE_COMMAND = re.compile(r"""(\w+=\S+; )?failfee ([^|&;<>"'`(]|"[^"`]*"|'[^']*')*""")
LOG_PREFIX = re.compile(r"^\d{4}-\d\d-\d\dT\S+ (INFO|WARNING|ERROR) ")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def examples(page):
    for block in blocks(page, "console"):
        for example in re.split(r"^\$ ", block, flags=re.M)[1:]:
            command, *shown = example.replace("\\\n", "").splitlines()
            yield command, [line.rstrip() for line in shown if line.strip() not in ("", "...")]


def run(command, in_a_shell):
    """Return the exit code and the output. A lone failfee command runs in this process, which is quicker."""
    if in_a_shell or not LONE_COMMAND.fullmatch(command):
        done = subprocess.run(
            ["bash", "-c", command], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        return done.returncode, done.stdout
    words = subprocess.check_output(
        ["bash", "-c", f'failfee() {{ printf "%s\\0" "$@"; }}; {command}'], text=True
    )
    result = CliRunner().invoke(main, words.split("\0")[:-1], prog_name="failfee", catch_exceptions=False)
    return result.exit_code, result.output


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:console|python)")], ids=lambda p: p.name
)
def test_the_examples_print_what_they_show(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("FAILFEE_HOME", "")
    monkeypatch.setenv("COLUMNS", "80")
    for command, shown in examples(page):
        assert not command.startswith("cd "), f"Use (cd ...), or the reader stays in that folder: {command}"
        if exported := re.fullmatch(r"export (\w+)=(\S+)", command):
            monkeypatch.setenv(*exported.groups())
        exit_code, output = run(command, in_a_shell=page.name == "README.md")
        code = re.search(r"# exit (\d)$", command)
        assert exit_code == (int(code[1]) if code else 0), f"{command}\n{output}"
        printed = (LOG_PREFIX.sub("", line).rstrip() for line in output.splitlines())
        for line in shown:
            pattern = ".*".join(map(re.escape, line.split("...")))
            assert any(re.fullmatch(pattern, found) for found in printed), f"{command}\n{line}\n{output}"
    for block in blocks(page, "python"):
        exec(block, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_command_is_in_the_manual():
    manual = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    assert [name for name in main.list_commands(None) if f"`{name}" not in manual] == []
