"""Who can read a home. The tests of ownership need root, as the thing that they test does."""

import os
import stat
from pathlib import Path

import pytest

from failfee.domain import disk
from tests.support import extract, trade

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Windows has access lists instead")


def made_by_failfee():
    return [path for path in Path("home").rglob("*") if path.parent.name != "inbox" and path.name != "inbox"]


@pytest.mark.parametrize(("folder_mode", "file_mode"), [(0o2750, 0o640), (0o2770, 0o660)])
def test_setgid_home_gives_its_group_the_access_that_the_folder_has(cli, folder_mode, file_mode):
    extract("2021-05-25", trade())
    Path("home").chmod(folder_mode)
    cli("run")
    modes = {(path.is_dir(), stat.S_IMODE(path.stat().st_mode)) for path in made_by_failfee()}
    assert modes == {(True, folder_mode), (False, file_mode)}


def test_home_made_inside_a_shared_folder_is_private(cli, tmp_path):
    tmp_path.chmod(0o2775)
    cli("run", extract("2021-05-25", trade(), folder="in"))
    assert [path for path in (Path("home"), *made_by_failfee()) if path.stat().st_mode & 0o077] == []


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="needs root")
def test_what_root_writes_belongs_to_the_homes_owner(cli):
    extract("2021-05-25", trade())
    os.chown("home", 61001, 61000)
    cli("run")
    cli("waive", "T1", "--reason", "outage")
    assert {(path.stat().st_uid, path.stat().st_gid) for path in made_by_failfee()} == {(61001, 61000)}


def test_file_that_is_open_elsewhere_is_named_and_holds_up_no_other(tmp_path, monkeypatch):
    def replace(source, target, real=os.replace):
        if Path(target).name == "open.csv":
            raise PermissionError(13, "Accès refusé")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(disk, "_RETRY_SECONDS", ())
    with pytest.raises(disk.FileInUse, match=r"open\.csv .* Excel"):
        disk.write_files({tmp_path / "open.csv": b"a", tmp_path / "other.csv": b"b"})
    assert [path.name for path in tmp_path.iterdir()] == ["other.csv"]
