import re
from pathlib import Path

import pytest

import failfee
from failfee.home.intake.last_run import last_run
from failfee.store.home import Home
from failfee.web import workspace
from tests.support import extract, trade
from tests.web.page import text


@pytest.fixture
def booked(page):
    extract("2021-05-25", trade("T1"))
    failfee.run()
    return page


def test_a_booked_home_shows_its_status_receipt_report_and_trades(booked):
    head = failfee.status().chain_head
    shown = text(booked.get("/nightly"))
    assert "25 May 2021 1 business day. Next: 26 May 2021" in shown and "$100.00 CAD" in shown
    assert "trades_2021-05-25.csv Trades 2021-05-25 1 Accepted" in shown
    assert all(warning in shown for warning in last_run(Home()).warnings)
    assert "T1 $100.00 CAD" in text(booked.get("/nightly/trade?id=T1"))
    assert "could not be explained" in text(booked.get("/nightly/trade?id=T2"))
    report = booked.get("/nightly/report/2021-05?lang=fr")
    assert "100,00 $" in text(report) and "sandbox" in report.headers["Content-Security-Policy"]
    booked.get("/nightly/report/2021-06", 404)
    assert booked.download("/documents/invoices", month="2021-05", ledger="AAAA", format="pdf")[:4] == b"%PDF"
    assert failfee.status().chain_head == head and not Path("home/out/reports").exists()


def test_the_nightly_run_need_not_wait_for_an_open_page(booked):
    booked.track_month()
    for address in ("/", "/register", "/signoff", "/documents", "/nightly", "/nightly/trade?id=T1"):
        booked.get(address)
    extract("2021-05-26", trade("T1"))
    assert len(failfee.run(wait_seconds=0).booked) == 1
    assert "2 business days" in text(booked.get("/nightly"))


def test_a_home_that_the_nightly_run_holds_is_said_to_be_busy(booked, monkeypatch):
    monkeypatch.setattr(workspace, "WAIT_SECONDS", 0)
    with Home().locked(0):
        assert "is busy" in text(booked.get("/nightly", 503))


def test_the_page_calls_nothing_that_books_restates_waives_or_closes():
    files = Path(workspace.__file__).parent.rglob("*.py")
    source = "".join(path.read_text() for path in files if path.name != "demo.py")
    assert "failfee.reconcile(" in source
    assert not re.search(
        r"failfee\.(run|close|waive|reinstate|amend|withdraw|pipeline|home\.booking)\b", source
    )
