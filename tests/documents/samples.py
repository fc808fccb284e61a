"""One of each document from made-up figures, and ways to read a document back."""

import re
from datetime import UTC, date, datetime
from io import BytesIO

from openpyxl import load_workbook
from pypdf import PdfReader

from failfee.documents.layouts.bill import BillLine, invoice_document, statement_document
from failfee.documents.layouts.claim import ClaimLine, claim_document
from failfee.documents.layouts.query import QueriedBreak, query_document
from failfee.documents.layouts.signoff import SignedBreak, SignedBridge, SignedOff, signoff_document
from failfee.documents.model import Heading, Party, Trial

KINDS = ("invoice", "statement", "claim", "query", "signoff")
DAY, BOND, CENTS = date(2026, 11, 24), "CA135087J397", 146_731
SENDER, RECIPIENT = "Walrus Custody Trust", "Fondation de l’Érable"
_CAUSES = ("proceeds", "missing_in_theirs", "printed_rate", "duplicate")


def sample(kind, lang="en", rows=1, trial=Trial.NONE, recipient=RECIPIENT, trade="T20261124{:04}K"):
    """Each row is worth $1,467.31, and every tenth is in USD."""
    first, last = date(2026, 11, 1), date(2026, 11, 30)
    heading = Heading(Party(SENDER, "WAL01"), Party(recipient), first, last, trial, issued=date(2026, 12, 1))
    trades = [(n, trade.format(n), "CAD" if n % 10 else "USD") for n in range(1, rows + 1)]
    exchanged = trial is Trial.NONE
    if kind in ("invoice", "statement"):
        known = {"business_date": DAY, "isin": BOND, "role": "S", "other_cuid": "TATI", "days": 3}
        known |= {"fee_rate_bps": 50, "proceeds_cents": 3_570_454_333}
        known |= {"account": "POOLED-01", "whole_cents": -2 * CENTS} if kind == "statement" else {}
        lines = [BillLine(ccy, -CENTS, exchanged, transaction_id=name, **known) for _, name, ccy in trades]
        if kind == "statement":
            return statement_document(heading, lines, lang)
        return invoice_document(heading, lines, lang, number="WAL01-2026-11", closed=True)
    if kind == "claim":
        lines = [
            ClaimLine(
                n, f"LOAN-{n}", DAY, BOND, 25 * 10**8, name, 50 * 10**8, ccy, 2 * CENTS, CENTS, exchanged
            )
            for n, name, ccy in trades
        ]
        return claim_document(heading, lines, lang, whole_tranche=False, ids=["C-7KQ2MD"])
    if kind == "query":
        breaks = [_queried(*each) for each in trades]
        return query_document(heading, breaks, lang, issuer=heading.recipient, billed=heading.sender)
    return signoff_document(heading, _signed(trades), lang)


def _queried(number, trade, currency):
    kind = _CAUSES[(number - 1) % 4]
    values = ("49800000.00", "48900000.00") if kind == "proceeds" else ()
    return QueriedBreak(
        f"B-{number:06}", kind, currency, CENTS, trade, None, DAY, BOND, "TATI", -2 * CENTS, -CENTS, *values
    )


def _signed(trades):
    note = "Asked on the 2nd; they will correct it in December"
    breaks = [
        SignedBreak(f"B-{n:06}", "proceeds", "queried", ccy, CENTS, name, DAY, "TATI", "Zoé", note, True)
        for n, name, ccy in trades
    ]
    counts = {ccy: sum(each[2] == ccy for each in trades) for *_, ccy in trades}
    bridges = [
        SignedBridge(ccy, -(10**8), [("proceeds", n, n * CENTS)], n * CENTS - 10**8)
        for ccy, n in counts.items()
    ]
    signed_at = datetime(2026, 12, 2, 1, 5, tzinfo=UTC)
    files = [("WAL01_202611.csv", "ab" * 32)]
    return SignedOff(bridges, breaks, ["ann"], "bob", signed_at, True, files, "2026-12", "cd" * 32)


def pdf_text(source):
    """The text of a PDF, from its path or its bytes, with plain spaces and minus signs."""
    pages = PdfReader(BytesIO(source) if isinstance(source, bytes) else source).pages
    return re.sub(r"\s+", " ", " ".join(page.extract_text() for page in pages)).replace("−", "-")


def cells(source):
    """Every cell of a workbook that holds something."""
    book = load_workbook(BytesIO(source) if isinstance(source, bytes) else source)
    return [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value is not None]
