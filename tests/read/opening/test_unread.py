"""Each file and member is a table, is passed over by name, or is refused."""

import bz2
import gzip
import random
import zlib
from base64 import encodebytes
from datetime import date

import pytest

from failfee import InputRefused
from failfee.read import ReadSettings, open_tables
from failfee.read.sources.files import find_inputs
from failfee.read.sources.names import folder_values, name_date
from tests.read.formats.test_typed_formats import TYPED, frame, parquet, workbook
from tests.read.forms import CLEAN, HEADER, ROWS, saved, text, zipped

NOISE = random.Random(1).randbytes(900)
HASH = "CA135087D507".ljust(64, "F")
FIXED = "".join("".join(cell.ljust(28) for cell in row) + "\n" for row in (HEADER, *ROWS))
MAY_25, MAY_26 = date(2021, 5, 25), date(2021, 5, 26)


def opened(folder, files, *, named=False, **settings):
    """Give the names of the tables, and what each other thing was taken for."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        saved(folder, content, name)
    passed, settings = [], ReadSettings(**settings)
    inputs = find_inputs([folder / name for name in files] if named else [folder], settings, passed.append)
    tables = [
        t for each in inputs for t in open_tables(each.path, settings, found=each, passed=passed.append)
    ]
    start = len(str(folder)) + 1
    return [table.name[start:] for table in tables], {each.name[start:]: each.taken_for for each in passed}


PASSED = {
    "trades_20210525.ctl": ("file_name|record_count\ntrades_20210525.csv|3\n", "control file"),
    "columns_20210525.ctl": (",".join(HEADER) + "\n", "control file"),
    "trades_20210525.csv.done": ("", "control file"),
    "trades_20210525_ctl.txt": ("", "control file"),
    "trades_20210525.txt": ("BUSINESS_DATE=20210525\nRECORD_COUNT=3\n", "control file"),
    "audit_20210525.csv": ("business_date,record_count,hash_total\n2021-05-25,3,120\n", "control file"),
    "control_20210525.csv": ("business_date,rows,par\n2021-05-25,3,120\n", "control file"),
    "READY_20210525.txt": ("", "control file"),
    "extract.sql": ("select isin, par, status, value_date\nfrom fails;\n", "prose"),
    "_SUCCESS": ("", "control file"),
    ".part-0.parquet.crc": (b"crc\0\0\0\2\0" + NOISE[:8], "checksum"),
    "trades_20210525.csv.sha256": (f"{HASH}  trades_20210525.csv\n", "checksum"),
    "trades_20210525.csv.sig": (NOISE, "checksum"),
    "trades_20210525.csv.asc": ("-----BEGIN PGP SIGNATURE-----\n", "checksum"),
    "manifest_20210525.json": ('{"files": [{"name": "a.csv"}]}', "manifest"),
    "manifest.xml": ('<?xml version="1.0"?><files/>', "manifest"),
    "index.csv": ("name,size\na.csv,10\nb.csv,20\n", "manifest"),
    "#recycle/old_20210525.csv": (CLEAN, "recycled"),
    "$RECYCLE.BIN/S-1-5/$R1.csv": (CLEAN, "recycled"),
    ".Trash-1000/files/a.csv": (CLEAN, "recycled"),
    "~$trades_20210525.xlsx": (b"\x03Ann" + b" " * 161, "hidden"),
    "._trades_20210525.csv": (b"\0\5\x16\7" + b"\0" * 80, "hidden"),
    ".gitkeep": ("", "hidden"),
    "next.csv.part": ("business_da", "partial"),
    "keys.gpg": (NOISE, "encrypted"),
    "notice_20210525.pdf": (b"%PDF-1.7\n" + NOISE, "document"),
    "letter_20210525.docx": (zipped(**{"[Content_Types].xml": "<a/>"}), "document"),
    "Thumbs.db": (b"\xd0\xcf\x11\xe0" + b"\0" * 600, "document"),
    "sftp_20210525.log": ("21:00:01 get trades_20210525.csv\n21:00:02 done\n", "prose"),
    "rules.toml": ('isins = ["CA135087J397"]\n', "settings"),
}


@pytest.mark.parametrize("name", PASSED)
def test_what_holds_no_rows_is_passed_over_by_name(tmp_path, name):
    content, taken_for = PASSED[name]
    assert opened(tmp_path, {name: content}) == ([], {name: taken_for})


def test_the_same_holds_in_an_archive(tmp_path):
    archive = zipped(**{name: content for name, (content, _) in PASSED.items()}, **{"a.csv": CLEAN})
    passed = {f"in.zip/{name}": taken_for for name, (_, taken_for) in PASSED.items()}
    assert opened(tmp_path, {"in.zip": archive}) == (["in.zip/a.csv"], passed)


REFUSED = {
    "usd_20210525.dat": ("", "is empty"),
    "usd_25052021": ("\r\n", "is empty"),
    "usd_20210525.csv.filepart": ("", "its name has a date"),
    "usd_20210525.csv.pgp": (NOISE, "encrypted"),
    "usd_20210525.bin": (NOISE, "encrypted"),
    "usd_20210525.asc": ("-----BEGIN PGP MESSAGE-----\n", "encrypted"),
    ".usd.csv": (CLEAN, "ISINs"),
    ".staging/usd.csv": (CLEAN, "ISINs"),
    "usd.ctl": (CLEAN, "ISINs"),
    "usd.tmp": (CLEAN.encode("utf-16"), "ISINs"),
    "usd.gz.part": (gzip.compress(CLEAN.encode())[:-20], "ISINs"),
    "usd.xlsx.part": (workbook(a=TYPED)[:-200], "ISINs"),
    ".usd.bz2": (bz2.compress(CLEAN.encode()), "ISINs"),
    ".usd.parquet": (parquet(frame()), "Parquet"),
    "usd.pdf": (b"%PDF-1.7\nstream\n" + zlib.compress(CLEAN.encode()), "ISINs"),
    "usd.eml": (b"Subject: fails\n\n" + encodebytes(CLEAN.encode()), "ISINs"),
    "usd.json": ('{"data": [{"security": "CA135087J397"}]}', "ISINs"),
    "usd.log": ("20210525T1001CA135087J397PTMLTATI000033000000\n", "ISINs"),
    "usd_210525.dat": ("", "its name has a date"),
    "cusips.log": ("T1 135087J39 PTML TATI\n", "ISINs"),
    "lower.log": ("t1 ca135087j397 ptml\n", "ISINs"),
    "usd.dat": (CLEAN.encode("cp037"), "EBCDIC"),
    "usd.x": (b"7z\xbc\xaf\x27\x1c" + NOISE, "archive"),
    "a.xls": ("<html><body><table><tr><td>a</td></tr></table>", "is HTML"),
    "b.xls": ('<?xml version="1.0"?>\n<Workbook><Table></Table></Workbook>', "is XML"),
    "c.xls": ("MIME-Version: 1.0\n\n<html>", "is HTML"),
    "d.xls": ("\n" * 9 + '<table border="1"><tr><td>a', "is HTML"),
    "e.xlsx": (b"\xd0\xcf\x11\xe0" + NOISE, "password"),
    "tilde.csv": (text(separator="~"), "'~' as its separator"),
    "hive.txt": (text(ROWS, separator="\x01"), "separator"),
    "caret.txt": ("cuid^ledger\nPTML^PTM20\n", "'^' as its separator"),
    "spaces.txt": ("cuid isin par\nPTML CA135087J397 5\n", "spaces"),
    "fixed.txt": (FIXED, "fixed-width"),
    "commas.lst": (FIXED.replace("000000  ", ",000,000"), "fixed-width"),
    "packed.dat": ("20210525T1001CA135087J397PTMLTATI\n" * 3, "fixed-width"),
    "participants.txt": ("cuid    ledger\nPTML    PTM20\n", "fixed-width"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_may_hold_rows_is_refused_for_its_true_cause_unless_ignored(tmp_path, name):
    content, words = REFUSED[name]
    with pytest.raises(InputRefused) as refused:
        opened(tmp_path, {name: content})
    (problem,) = refused.value.problems
    assert problem.file.endswith(name) and words in problem.message
    assert opened(tmp_path, {}, ignore=(name.upper(),)) == ([], {name: "ignored"})


def test_a_zip_that_needs_a_password_is_refused(tmp_path):
    archive = bytearray(zipped(**{"trades.csv": CLEAN}))
    archive[archive.index(b"PK\x01\x02") + 8] |= 1  # the member's flag in the central directory
    with pytest.raises(InputRefused, match="protected by a password"):
        opened(tmp_path, {"day.zip": bytes(archive)})


def test_a_table_is_read_whatever_word_is_in_its_name(tmp_path):
    assert opened(tmp_path, {"control_desk.csv": CLEAN}) == (["control_desk.csv"], {})


def test_patterns_match_names_folders_and_members(tmp_path):
    files = {
        "a.csv": CLEAN,
        "old/b.csv": CLEAN,
        "c.bak": CLEAN,
        "d.zip": zipped(**{"e": CLEAN, "old/f": CLEAN}),
    }
    ignored = dict.fromkeys(["old/b.csv", "c.bak", "d.zip/old/f"], "ignored")
    assert opened(tmp_path, files, ignore=("old/*", "*.bak")) == (["a.csv", "d.zip/e"], ignored)


def test_a_control_file_that_the_shell_names_does_not_stop_the_others(tmp_path):
    files = {"a.csv": CLEAN, "a.done": "", "manifest.csv": "file,rows\na.csv,3\n"}
    passed = {"a.done": "control file", "manifest.csv": "manifest"}
    assert opened(tmp_path, files, named=True) == (["a.csv"], passed)


def test_every_refused_member_of_an_archive_is_named(tmp_path):
    with pytest.raises(InputRefused) as refused:
        opened(tmp_path, {"in_20210525.zip": zipped(**{"a.dat": "", "b.csv": CLEAN, "c.txt": FIXED})})
    assert [problem.file[-5:] for problem in refused.value.problems] == ["a.dat", "c.txt"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("trades_20210525.csv", (MAY_25, False, None)),
        ("trades_20210525_001.csv", (MAY_25, False, None)),
        ("trades_20210525_0001.csv", (MAY_25, False, None)),
        ("generated_trades_20210525.csv", (MAY_25, False, None)),
        ("trades_25-05-2021.csv", (MAY_25, False, None)),
        ("trades_20210526000312.csv", (MAY_26, True, None)),
        ("trades_20210525_v1.13.21.csv", (MAY_25, False, None)),
        ("rerun_25 mai 2021.csv", (MAY_25, False, None)),
        ("trades_20210526013005.csv", (MAY_26, True, None)),
        ("trades_2021-05-26T01-30-05.csv", (MAY_26, True, None)),
        ("trades_20210525_20210526_013005.csv", (MAY_25, False, None)),
        ("trades_20210525_exported_20210526.csv", (MAY_25, False, MAY_26)),
        ("FailsGeneratedOn2021-05-26.csv", (None, False, MAY_26)),
        ("trades_20210525_20210526.csv", (None, False, None)),
    ],
)
def test_a_name_has_a_plain_date_a_time_stamp_or_an_export_date(name, expected):
    assert name_date(name)[:3] == expected


def test_folders_give_values_as_spark_writes_them():
    path = "in/currency=USD/at=15%3A30/tag=__HIVE_DEFAULT_PARTITION__/a=b.csv"
    assert folder_values(path) == {"currency": "USD", "at": "15:30", "tag": ""}
