import csv
import json
import shutil
import subprocess
from pathlib import Path

import pytest
from openpyxl import load_workbook

import failfee
from tests.documents.samples import cells, pdf_text
from tests.review.register.desk import TUESDAY, books, charged, daily, head, statuses, track
from tests.support import rules

ID, STATUS, OWNER, NOTE = range(4)


def fill_in(path, key, *, save_as=None, **typed):
    book = load_workbook(path)
    (row,) = (row for row in book.active.iter_rows() if row[ID].value == key)
    for name, value in typed.items():
        row[{"status": STATUS, "owner": OWNER, "note": NOTE}[name]].value = value
    book.save(save_as or path)


def standing(key):
    (found,) = (each for each in failfee.breaks(all=True).breaks if each.id == key)
    return found.status, found.owner, found.notes


@pytest.mark.parametrize(("lang", "status"), [("en", "Written off"), ("fr", "Radié")])
def test_what_is_typed_is_imported_once(cli, lang, status, two_breaks):
    first, second = two_breaks
    failfee.update_breaks([first, second], owner="Ann", note="Seen")
    cli("breaks", "--output", "work.xlsx", "--lang", lang)
    fill_in("work.xlsx", first, status=status, owner="Zoé", note="Trop petit;\nnon réclamé")
    fill_in("work.xlsx", second, owner=None, note=4500)
    assert "2 breaks updated" in (result := cli("breaks", "import", "work.xlsx")).stdout
    assert result.stderr == ""
    assert standing(first) == ("written_off", "Zoé", ["Seen", "Trop petit;\nnon réclamé"])
    assert standing(second) == ("open", None, ["Seen", "4500"])
    before = head()
    cli("breaks", "import", "work.xlsx")
    assert head() == before
    fill_in("work.xlsx", first, status="open", note="N/A")
    cli("breaks", "import", "work.xlsx")
    assert standing(first) == ("open", "Zoé", ["Seen", "Trop petit;\nnon réclamé", "N/A"])


def test_a_row_that_changed_meanwhile_is_reported_and_not_overwritten(cli, two_breaks):
    first, second = two_breaks
    cli("breaks", "--output", "work.xlsx")
    failfee.update_breaks(first, status="queried", owner="Bob")
    assert failfee.import_breaks("work.xlsx").conflicts == []  # a row that nobody typed in undoes nothing
    fill_in("work.xlsx", first, status="accepted", note="Ours")
    fill_in("work.xlsx", second, status="accepted")
    (conflict,) = json.loads(cli("breaks", "import", "work.xlsx", "--json", code=1).stdout)["conflicts"]
    assert (conflict["id"], conflict["typed"]) == (first, {"status": "accepted", "note": "Ours"})
    assert [standing(first), standing(second)] == [("queried", "Bob", []), ("accepted", None, [])]


def test_two_copies_of_one_workbook_do_not_overwrite_each_other(two_breaks):
    first, _ = two_breaks
    failfee.breaks(output="one.xlsx")
    fill_in("one.xlsx", first, save_as="two.xlsx", owner="Bob")
    fill_in("one.xlsx", first, owner="Ann")
    failfee.import_breaks("one.xlsx")
    assert [each.id for each in failfee.import_breaks("two.xlsx").conflicts] == [first]


def test_a_bad_cell_refuses_the_whole_workbook(cli, two_breaks):
    first, second = two_breaks
    cli("breaks", "--output", "work.xlsx")
    fill_in("work.xlsx", first, status="accepted")
    fill_in("work.xlsx", second, status="done")
    assert "line 3, column status: 'done'" in cli("breaks", "import", "work.xlsx", code=3).stderr
    assert set(statuses().values()) == {"open"}
    assert "only a workbook from failfee breaks" in cli("breaks", "import", "books.csv", code=3).stderr


def test_deleting_the_owner_column_takes_no_owner_off(two_breaks):
    first, _ = two_breaks
    failfee.update_breaks(first, owner="Ann")
    failfee.breaks(output="work.xlsx")
    book = load_workbook("work.xlsx")
    book.active.delete_cols(OWNER + 1)
    book.active["Z1"], book.active["Z2"] = "My remarks", "Ring them"
    book.save("work.xlsx")
    imported = failfee.import_breaks("work.xlsx")
    assert imported.updated == []
    assert "My remarks" in imported.notes[0]


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_a_workbook_that_libreoffice_has_saved_is_imported(tmp_path, two_breaks):
    first, second = two_breaks
    failfee.update_breaks(second, owner="=Zoé", note="007")
    failfee.breaks(output="work.xlsx")
    fill_in("work.xlsx", first, status="queried", note="Écrit à TATI")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "saved", "work.xlsx"]
    subprocess.run(command, check=True, capture_output=True)
    result = failfee.import_breaks("saved/work.xlsx")
    assert (result.updated, result.conflicts, result.notes) == ([first], [], [])
    assert standing(first) == ("queried", None, ["Écrit à TATI"])


def test_a_workbook_with_notes_is_kept_when_it_is_written_again(cli, two_breaks):
    first, _ = two_breaks
    cli("breaks", "--output", "work.xlsx")
    fill_in("work.xlsx", first, note="Not imported yet")
    assert "kept-1_work.xlsx" in cli("breaks", "--output", "work.xlsx").stderr
    assert "Not imported yet" in [cell.value for cell in cells("kept-1_work.xlsx")]
    cli("breaks", "--output", "home/inbox/work.xlsx", code=2)


def test_a_persons_text_stays_text(cli, two_breaks):
    first, _ = two_breaks
    failfee.update_breaks(first, owner="=1+1", note="@SUM(A1)")
    cli("breaks", "--output", "work.xlsx")
    cli("breaks", "--output", "work.csv")
    assert not [cell for cell in cells("work.xlsx") if cell.data_type == "f"]
    row = next(csv.DictReader(Path("work.csv").read_text().splitlines()))
    assert (row["id"], row["owner"], row["notes"], row["difference"]) == (
        first,
        "'=1+1",
        "'@SUM(A1)",
        "-20.00",
    )


def test_a_query_shows_only_its_recipients_trades_and_none_of_our_notes(cli):
    rules('[[rules]]\nfrom = 2021-01-01\nstage = "trial_1"\n')
    books()
    ids = track(daily(TUESDAY, charged("WITHTATI", 120), charged("WITHCDCC", 7, other="CDCC"))).ids
    failfee.update_breaks(ids, note="They are always wrong")
    cli("breaks", "--counterparty", "tati", "--output", "query.pdf")
    text = pdf_text("query.pdf")
    assert all(
        part in text
        for part in ("Post Trade Mod Inc", "WITHTATI", "-120.00", "Indicative: no payment is due")
    )
    assert "To TATI" in text
    assert "CDS has this fee, and Post Trade Mod Inc does not" in text
    assert not any(part in text for part in ("CDCC", "always wrong"))
    track(daily(TUESDAY, charged("ELSE", ledger="XYZ01"), ledger="XYZ01"))
    assert "--ledger" in cli("breaks", "--output", "all.pdf", code=2).stderr
    written = failfee.breaks(output="queries", format="xlsx", query=True, ledger="PTM20").files
    assert sorted(path.stem for path in written) == ["query_PTM20", "query_PTM20_CDCC", "query_PTM20_TATI"]


def test_a_query_about_a_counterpartys_file_goes_from_us_to_them():
    ours = daily(TUESDAY, charged("A"))
    theirs = daily(TUESDAY, charged("A", 120, role="B", other="PTML", ledger="TAT01"), ledger="TAT01")
    track(theirs, ours)
    text = pdf_text(failfee.breaks(output="query.pdf").files[0])
    assert "From PTM20 To Post Trade Mod Inc (TAT01)" in text
    assert "CDS" not in text
