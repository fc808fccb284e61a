"""A custodian with no booked day goes through May and June 2021, and every cent is accounted for.

At 50 basis points, a day costs $100.00 on each $7,300,000, and $467.31 on $34,113,437.50.
"""

import json
from collections import Counter
from decimal import Decimal as D
from pathlib import Path

import pytest

from tests.documents.samples import pdf_text
from tests.review.planting import read, row, write, write_month
from tests.review.received.files import adjustments

OWED = {
    "2021-05-25": [row("RECALLED", submitter="ANN"), row("BOUGHT", "B", "7300000.00", submitter="POOL")],
    "2021-05-26": [row("RECALLED", submitter="ANN"), row("MISKEYED", "S", "14600000.00", submitter="BOB")],
    "2021-06-01": [row("JUNE", "S", "7300000.00", submitter="ANN", due="20210601")],
}
MISKEYED = row("MISKEYED", "S", "21900000.00", submitter="BOB")
NEVER_FAILED = row("ONTIME", "S", "3650000.00", submitter="BOB")
TABLES = {
    "home/failfee.toml": '[participant]\nname = "Walrus Custody"\n[accounts]\npayable = "2100"\n',
    "clients.csv": "account,client,weight\nANN,Ann,\nBOB,Bob,\nPOOL,Ann,1\nPOOL,Bob,2\n",
    "par.csv": "transaction_id,par\nRECALLED,34000000\nMISKEYED,17000000\n",
    "recalls.csv": "reference,counterparty,isin,par,business_date\n"
    "L1,Lemming,CA135087J397,17000000,2021-05-25\n",
    "books.csv": "business_date,transaction_id,other_cuid,proceeds,fee\n"
    "2021-05-25,RECALLED,TATI,34113437.50,-467.31\n"
    "2021-05-25,BOUGHT,TATI,7300000.00,100.00\n"
    "2021-05-26,RECALLED,TATI,34113437.50,-467.31\n"
    "2021-05-26,MISKEYED,TATI,14600000.00,-200.00\n"
    "2021-06-01,JUNE,TATI,7300000.00,-100.00\n",
}


@pytest.fixture
def ask(cli):
    """Sets up the custodian's desk, and runs a command there for its JSON."""
    for folder in ("home", "daily"):
        Path(folder).mkdir()
    for name, text in TABLES.items():
        Path(name).write_text(text)
    return lambda *arguments, code=0: json.loads(cli(*arguments, "--json", code=code).stdout)


def receive(day, *rows):
    return write(Path(f"daily/PTM20_{day.replace('-', '')}.csv"), rows)


def register(ask):
    return {each["transaction_id"]: each for each in ask("breaks", "--all")["breaks"]}


def statuses(ask):
    return {trade: each["status"] for trade, each in register(ask).items()}


def chase_the_daily_breaks(ask):
    receive("2021-05-25", *OWED["2021-05-25"])
    receive("2021-05-26", OWED["2021-05-26"][0], MISKEYED, NEVER_FAILED)
    ask("reconcile", "daily", "--against", "books.csv", "--track", code=1)
    found = register(ask)
    assert {trade: (each["kind"], each["difference"]) for trade, each in found.items()} == {
        "MISKEYED": ("proceeds", "-100.00"),
        "ONTIME": ("missing_in_ours", "-50.00"),
    }
    ask("breaks", "--output", "query.pdf")
    query = pdf_text("query.pdf")
    assert "From Walrus Custody (PTM20)" in query
    assert "Net difference -$150.00 CAD" in query
    assert all(each["id"] in query for each in found.values())
    ask("breaks", "update", *(each["id"] for each in found.values()), "--status", "queried", "--owner", "Zoé")

    corrected = receive("2021-05-26", *OWED["2021-05-26"], NEVER_FAILED)
    ask("reconcile", corrected, "--against", "books.csv", "--track", code=1)
    assert statuses(ask) == {"MISKEYED": "cleared", "ONTIME": "queried"}
    return found["ONTIME"]["id"]


def close_may(ask, open_break):
    may = write_month(Path("PTM20_202105.csv"), [*OWED["2021-05-25"], *OWED["2021-05-26"], NEVER_FAILED])
    ask("reconcile", may, "--against", "books.csv", "--track", code=1)
    assert [each["id"] for each in ask("breaks")["breaks"]] == [open_break]
    assert "--carry" in ask("signoff", "2021-05", code=3)["error"]
    ask("signoff", "2021-05", "--carry", "--output", "may.pdf")
    signed = pdf_text("may.pdf")
    assert "Total in our records -$1,034.62 CAD Total in the fee files -$1,084.62 CAD" in signed
    assert "1 unresolved break is carried into June 2021" in signed
    assert open_break in signed
    return may


def close_june(ask):
    june = write_month(Path("PTM20_202106.csv"), OWED["2021-06-01"])
    refund = adjustments(Path(), "202106", "2021-05-26", "ONTIME", "50.00")
    ask("reconcile", june, refund, "--against", "books.csv", "--track")
    assert statuses(ask) == {"MISKEYED": "cleared", "ONTIME": "cleared"}
    ask("signoff", "2021-06", "--output", "june.pdf")
    signed = pdf_text("june.pdf")
    assert "No break is left unresolved" in signed
    assert "the month bills $50.00 CAD in adjustments to earlier months" in signed
    assert "Total in our records -$100.00 CAD Total in the fee files -$100.00 CAD" in signed
    return june, refund


def test_a_custodian_accounts_for_every_cent_of_two_months(ask):
    may = close_may(ask, chase_the_daily_breaks(ask))
    claiming = ("claims", "recalls.csv", "--fees", "daily", "--par", "par.csv", "--track", "--format", "pdf")
    (claim,) = ask(*claiming)["claims"]
    assert "Amount claimed $233.66 CAD" in pdf_text("claims/claim_Lemming.pdf")  # half of $467.31
    june, refund = close_june(ask)
    assert ask(*claiming)["claims"] == []
    (paid,) = ask("breaks", "claims", claim["id"], "--status", "paid")["claims"]
    assert (paid["status"], paid["claim"]) == ("paid", "233.66")

    # Bob is charged $50.00 too much in May, and gets it back in June.
    headlines = {
        ("05", "Ann"): "Payable by you $901.29",
        ("05", "Bob"): "Payable by you $183.33",
        ("06", "Ann"): "Payable by you $100.00",
        ("06", "Bob"): "Receivable by you $50.00",
    }
    passed_on, posted = Counter(), Counter()
    for month in ("2021-05", "2021-06"):
        files = (may, june, refund, "--month", month)
        for each in ask("passthrough", *files, "--clients", "clients.csv", "--format", "pdf")["clients"]:
            passed_on[each["client"]] += D(each["net"])
        ask("journal", *files, "--output", f"{month}.csv")
        for line in read(f"{month}.csv"):
            posted[line["account"]] += D(line["debit"] or 0) - D(line["credit"] or 0)
    for (month, client), headline in headlines.items():
        assert headline in pdf_text(f"statements/PTM20_2021{month}_client_{client}.pdf")
    assert dict(passed_on) == {"Ann": D("-1001.29"), "Bob": D("-133.33"), None: 0}
    assert dict(posted) == {
        "Fail fee expense": D("1234.62"),
        "2100": D("-1234.62"),
        "Fail fees receivable": D("100.00"),
        "Fail fee income": D("-100.00"),
    }
    in_the_books = sum(D(line["fee"]) for line in read("books.csv"))
    assert passed_on.total() == posted["2100"] + posted["Fail fees receivable"] == in_the_books
    ask("verify", "--deep")
