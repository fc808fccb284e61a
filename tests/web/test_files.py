import json
from pathlib import Path

import pytest

from failfee.rules.mappings import load_mappings
from tests.review import planting
from tests.support import rules
from tests.web.page import BOOKS, ODD_BOOKS, fee_file, text, written


def test_a_fee_file_is_judged_as_soon_as_it_is_dropped(page):
    assert "No breaks 3 fees were worked out again" in text(page.drop(fee_file()))
    wrong = planting.write_month(Path("PTM20_202105.csv"), [planting.row(proceeds="7300000", fee="-$101.00")])
    shown = text(page.drop(wrong))
    assert "The new PTM20_202105.csv has taken the place of PTM20_202105.csv" in shown
    assert "1 break 1 fee was worked out again" in shown and "−$1.00 CAD" in shown
    assert not Path("home").exists()


def test_the_bridge_and_each_break_s_rows_are_shown(page):
    shown = text(page.drop_month())
    assert (
        "Total in our records −200.00 Missing from our records 1 −5.00 Fee, with no evident cause 1 −20.00"
        " Total in the fee files −225.00"
    ) in shown
    one = text(page.get("/reconcile/0"))
    assert "Fee differs −100.00 −120.00" in one and "File books.csv PTM20_202105.csv Line 2 2" in one
    assert "scratch" not in shown + one
    page.get("/reconcile/2", 404)


def test_an_adjustments_file_does_not_replace_the_month_end_file_of_the_same_name(page):
    adjustments = written("adjustments/PTM20_202105.csv", "ledger,role,other_cuid,adjustment\n")
    shown = text(page.drop(fee_file(), adjustments))
    assert "Month-end fee file" in shown and "PTM20_202105.csv Adjustments" in shown
    assert "taken the place" not in shown


@pytest.mark.parametrize("content", ["", BOOKS.replace("-100.00", "12,34.5x", 1), ODD_BOOKS])
def test_a_bad_file_gets_the_command_line_s_message(page, cli, content):
    fees, bad = fee_file(), written("bad.csv", content)
    said = json.loads(cli("reconcile", fees, "--against", bad, "--json", code=3).stdout)["error"]
    page.drop(fees)
    assert " ".join(said.split()) in text(page.drop(bad, role="ours"))


def test_a_bad_file_by_itself_is_reported_too(page):
    shown = text(page.drop(written("books.csv", BOOKS.replace("-100.00", "ten", 1))))
    assert "books.csv has 1 problem" in shown and "line 2" in shown


def test_a_mended_column_is_saved_for_the_command_line_and_can_be_forgotten(page, cli):
    fees, books = fee_file(), written("books.csv", ODD_BOOKS)
    assert "Not checked" in text(page.drop(fees, books))
    assert "Colonne 7" in text(page.get("/files/2")) and "-100.00" in text(page.get("/files/2"))
    assert "2 breaks" in text(page.post("/files/2/columns/0", **{"column-1": "fee"}))
    result = json.loads(cli("reconcile", fees, "--against", books, "--json", code=1).stdout)
    assert [each["difference"] for each in result["breaks"]] == ["-20.00", "-5.00"]
    page.post("/files/2/columns/0", forget="")
    cli("reconcile", fees, "--against", books, code=3)


@pytest.mark.parametrize(
    ("content", "role"),
    [
        (ODD_BOOKS, "ours"),
        ("Un,Deux,Trois\n1,2,3\n", "ours"),
        ("transaction_id,par,Sens,Tiers,Titre\nA,1000,V,TATI,x\n", "ours"),
        (",".join(planting.HEADER).replace("Fail Fee,", "Colonne 7,") + "\n", "theirs"),
        ("account,client\nX1,Synthetic Fund\n", "clients"),
    ],
)
def test_headers_that_are_not_understood_are_taken_for_our_own_records(page, content, role):
    assert "dropped.csv" in text(page.drop(written("dropped.csv", content)))
    assert page.workspace.uploads.all[1].role == role


def test_only_a_column_that_the_user_sets_aside_is_ignored(page):
    page.drop(written("books.csv", "transaction_id,fee,Desk,Memo\nA,-1.00,x,y\n"))
    page.post("/files/1/columns/0", **{"column-2": "-", "column-3": ""})
    assert load_mappings(Path("home/mappings.toml"))[0].ignore_columns == ("Desk",)
    assert '<option value="-" selected>' in page.get("/files/1").text


def test_an_impossible_mapping_is_not_saved(page):
    page.drop(written("books.csv", ODD_BOOKS))
    assert "Nothing was saved" in text(
        page.post("/files/1/columns/0", **{"column-0": "fee", "column-1": "fee"})
    )
    assert page.send("/files/1/columns/0", **{"column-1": "no such column"}).status_code == 400
    assert not Path("home/mappings.toml").exists()


def test_another_fee_file_can_be_used_as_our_records(page):
    page.drop(fee_file(), fee_file("ours_202105.csv", A=120, B=100))
    page.post("/files/2/role", role="ours")
    assert "Against our records 1 break" in text(page.get("/"))


def test_options_reach_the_check_and_a_wrong_one_leaves_no_stale_result(page):
    page.drop_month()
    assert "Within the tolerance 1 −20.00" in text(page.post("/options", tolerance="20"))
    refused = text(page.post("/options", tolerance="-1"))
    assert "cannot be negative" in refused and "Bridge in CAD" not in refused


def test_a_file_stays_listed_while_bad_rules_keep_it_from_being_read(page):
    rules("[oops")
    shown = text(page.drop(fee_file()))
    assert "not valid TOML" in shown and "PTM20_202105.csv Not recognised" in shown
    rules("")
    assert "No breaks" in text(page.post("/options"))


def test_a_removed_file_is_gone_with_its_results(page, tmp_path):
    page.drop_month()
    assert "Bridge in CAD" not in text(page.post("/files/2/remove"))
    assert "Drop your files here" in text(page.post("/files/clear"))
    assert not list((tmp_path / "scratch").rglob("*.csv"))
