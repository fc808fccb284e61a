import csv
from io import BytesIO, StringIO
from pathlib import Path
from zipfile import ZipFile

import openpyxl
from pypdf import PdfReader

import failfee
from tests.review import planting
from tests.support import rules
from tests.web.page import BOOKS, ODD_BOOKS, fee_file, hidden, text, written


def pdf_text(content):
    return " ".join(" ".join(each.extract_text() for each in PdfReader(BytesIO(content)).pages).split())


def sign(page, **form):
    return text(page.post("/signoff/2021-05", seen=hidden(page.get("/signoff"), "seen"), **form))


def test_tracked_files_are_kept_and_the_command_line_finds_nothing_new(page, cli):
    assert len(page.track_month()) == 2
    assert [path.read_text() for path in Path("home/uploads").rglob("books.csv")] == [BOOKS]
    head = failfee.status().chain_head
    cli("reconcile", "PTM20_202105.csv", "--against", "books.csv", "--track", code=1)
    assert failfee.status().chain_head == head
    cli("verify")


def test_a_file_that_no_tracked_check_used_is_not_kept(page):
    page.drop(fee_file(), written("books.csv", ODD_BOOKS))
    page.post("/track")
    assert [path.name for path in Path("home/uploads").rglob("*.csv")] == ["PTM20_202105.csv"]


def test_one_break_or_many_are_changed_and_changes_from_elsewhere_show(page):
    first, second = page.track_month()
    page.post("/register/update", id=[first, second], status="queried", owner="Desk 1")
    page.post("/register/update", id=first, owner="", shown_owner="Desk 1", note="Asked")
    listed = [(each.status, each.owner, each.notes) for each in failfee.breaks().breaks]
    assert listed == [("queried", None, ["Asked"]), ("queried", "Desk 1", [])]
    page.get("/register")
    failfee.update_breaks(second, status="written_off")
    assert second not in page.get("/register").text and second in page.get("/register?status=all").text


def test_changing_every_page_takes_only_what_the_filters_showed(page):
    page.track_month()
    address = "/register/update?kind=fee"
    assert "not the one that you were shown" in text(
        page.post(address, everything="on", listed="other", status="accepted")
    )
    page.post(
        address, everything="on", listed=hidden(page.get("/register?kind=fee"), "listed"), status="accepted"
    )
    assert [each.transaction_id for each in failfee.breaks().breaks] == ["C"]


def test_the_workbook_goes_to_excel_and_back(page):
    page.track_month()
    book = openpyxl.load_workbook(BytesIO(page.download("/register/workbook")))
    next(cell for row in book.active.iter_rows() for cell in row if cell.value == "open").value = "accepted"
    book.save("filled.xlsx")
    filled = (BytesIO(Path("filled.xlsx").read_bytes()), "filled.xlsx")
    assert "1 break is updated" in text(page.post("/register/import", files=filled))
    assert [each.transaction_id for each in failfee.breaks().breaks] == ["C"]


def test_a_month_is_signed_only_as_it_was_shown_and_by_the_command_line_s_rules(page):
    first, _ = page.track_month()
    assert "because it has 2 unresolved breaks" in sign(page)
    assert page.send("/signoff/2021-05/document", format="pdf").status_code == 404
    seen = hidden(page.get("/signoff"), "seen")
    failfee.update_breaks(first, status="accepted")
    assert "Nothing was signed" in text(page.post("/signoff/2021-05", seen=seen, carry="on"))
    rules("[controls]\nsecond_person = true\n")
    assert "second_person is set" in sign(page, carry="on")
    rules("")
    assert "The month is signed off" in sign(page, carry="on")
    head = failfee.status().chain_head
    assert "225.00" in pdf_text(page.download("/signoff/2021-05/document", format="pdf"))
    assert failfee.status().chain_head == head


def test_each_document_is_written_from_the_dropped_files(page):
    page.track_month()
    journal = csv.DictReader(StringIO(page.download("/documents/journal", format="csv").decode("utf-8-sig")))
    assert sum(int(row["debit"].replace(".", "") or 0) for row in journal) == 22_500
    assert "2 écarts" in pdf_text(
        page.download("/documents/query", format="pdf", lang="fr", counterparty="TATI")
    )
    summary = openpyxl.load_workbook(BytesIO(page.download("/reconcile/workbook")))["Summary"]
    assert {-200, -225} <= {cell for row in summary.values for cell in row}
    page.drop(written("clients.csv", "account,client\nX1,Synthetic Fund\n"))
    statements = ZipFile(BytesIO(page.download("/documents/statements", format="csv")))
    assert any(b"-120.00" in statements.read(name) for name in statements.namelist())


def test_claim_letters_are_written_tracked_and_marked(page):
    daily = planting.write(Path("PTM20_20210525.csv"), [planting.row("A", proceeds="7300000")])
    recalls = "business_date,isin,counterparty,par\n2021-05-25,CA135087J397,LATE,3500000\n"
    page.drop(daily)
    page.drop(written("recalls.csv", recalls), role="deliveries")
    page.drop(written("par.csv", "transaction_id,par\nA,7000000\n"), role="par")
    page.download("/documents/letters", format="pdf", track="on")
    (claim,) = failfee.tracked_claims()
    assert "50.00 CAD" in text(page.post(f"/register/claims/{claim.id}", status="sent"))
    assert failfee.tracked_claims()[0].status == "sent"
