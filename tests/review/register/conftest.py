import shutil

import pytest

from tests.review.register.desk import TUESDAY, books, charged, month_end, track


def _work_as_ann(monkeypatch):
    monkeypatch.delenv("SUDO_USER", raising=False)
    monkeypatch.setenv("LOGNAME", "ann")


@pytest.fixture(autouse=True)
def _own_folder(cli, monkeypatch):
    """Each test works in an empty folder, as the account `ann`."""
    _work_as_ann(monkeypatch)


@pytest.fixture(scope="session")
def _tracked_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two_breaks")
    with pytest.MonkeyPatch.context() as patched:
        patched.chdir(folder)
        _work_as_ann(patched)
        books((TUESDAY, "A", 100), (TUESDAY, "B", 100), (TUESDAY, "C", 100))
        return folder, track(month_end(charged("A", 120), charged("B", 105), charged("C")), home="home").ids


@pytest.fixture
def two_breaks(_tracked_once, tmp_path):
    """A tracked month in which A is charged $20.00 too much and B $5.00. Gives the two IDs."""
    folder, ids = _tracked_once
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    return ids
