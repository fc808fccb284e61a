import os

from failfee.documents.saving import save
from failfee.domain.log import Warnings


def saved(path, content, **options):
    warnings = Warnings()
    save({path: content}, warnings, **options)
    assert path.read_bytes() == content
    return warnings.as_list()


def held(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_our_own_untouched_file_is_replaced_without_a_word(tmp_path):
    assert saved(tmp_path / "a.csv", b"one") + saved(tmp_path / "a.csv", b"two") == []
    assert held(tmp_path) == {"a.csv": b"two"}


def test_each_edited_version_is_kept_once_and_named(tmp_path):
    path = tmp_path / "a.xlsx"
    saved(path, b"ours")
    for notes, copy in ((b"Ann", "kept-1_a.xlsx"), (b"Bob", "kept-2_a.xlsx"), (b"Ann", "kept-1_a.xlsx")):
        path.write_bytes(notes)
        (warning,) = saved(path, b"ours")
        assert warning.endswith(copy)
    assert held(tmp_path) == {"a.xlsx": b"ours", "kept-1_a.xlsx": b"Ann", "kept-2_a.xlsx": b"Bob"}


def test_an_edit_that_restores_the_time_is_still_seen(tmp_path):
    path = tmp_path / "a.csv"
    saved(path, b"ours")
    before = path.stat()
    path.write_bytes(b"hers")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    saved(path, b"next")
    assert held(tmp_path)["kept-1_a.csv"] == b"hers"


def test_an_earlier_claim_is_kept_only_if_it_differs(tmp_path):
    path = tmp_path / "claim.csv"
    assert saved(path, b"R1", keep_earlier=True) + saved(path, b"R1", keep_earlier=True) == []
    assert "earlier version" in saved(path, b"R2", keep_earlier=True)[0]
    assert held(tmp_path) == {"claim.csv": b"R2", "kept-1_claim.csv": b"R1"}
