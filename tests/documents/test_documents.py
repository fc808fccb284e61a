"""Every document, read back from its PDF and its workbook."""

import re
from dataclasses import replace
from datetime import UTC, date, datetime
from io import BytesIO
from string import Formatter

import pytest
from pypdf import PdfReader

from failfee.documents.formats import choose_format, render
from failfee.documents.language import Language, phrases
from failfee.documents.layouts.bill import invoice_kind
from failfee.documents.layouts.query import QueriedBreak, explanation
from failfee.documents.model import Heading, Party, Trial
from failfee.documents.pdf.fonts import Printable
from failfee.documents.pdf.pages import MARGIN
from failfee.documents.pdf.writer import lay_out
from failfee.domain.errors import WrongUsage
from failfee.domain.log import Warnings
from failfee.review.breaks.model import CAUSES, EXPLAINED
from tests.documents.samples import KINDS, RECIPIENT, SENDER, cells, pdf_text, sample

# Of eleven rows at $1,467.31, ten are in CAD and one is in USD.
EXPECTED = {
    "en": ("November 2026", "$14,673.10 CAD", "$1,467.31 USD", "Indicative: no payment is due"),
    "fr": ("novembre 2026", "14 673,10 $ CAD", "1 467,31 $ USD", "À titre indicatif : aucun paiement"),
}


@pytest.mark.parametrize("lang", ["en", "fr"])
@pytest.mark.parametrize("kind", KINDS)
def test_each_names_its_parties_its_period_its_totals_and_the_trial(kind, lang):
    document = sample(kind, lang, rows=11, trial=Trial.WHOLE)
    period, cad, usd, trial = EXPECTED[lang]
    text = pdf_text(render(document, "pdf"))
    assert [part for part in (SENDER, RECIPIENT, period, cad, usd, trial) if part not in text] == []
    assert not re.search(r"\bCDS|Bank of Canada|Banque du Canada|Payable by you|Amount claimed", text)
    if lang == "fr":
        assert not re.search(r"\b(fee|fees|trade|total in|of)\b", text, re.IGNORECASE)
    values = [cell.value for cell in cells(render(document, "xlsx"))]
    words = " ".join(value for value in values if isinstance(value, str)).replace("\u00a0", " ")
    assert [part for part in (SENDER, RECIPIENT, period, trial) if part not in words] == []
    assert {14673.1, 1467.31} <= set(values)


@pytest.mark.parametrize("kind", KINDS)
def test_after_the_first_stage_nothing_is_called_indicative(kind):
    assert "indicative" not in pdf_text(render(sample(kind), "pdf")).lower()


def test_500_rows_are_all_printed_and_every_page_says_what_it_is():
    reader = PdfReader(BytesIO(render(sample("invoice", rows=500, trial=Trial.WHOLE), "pdf")))
    pages = [page.extract_text() for page in reader.pages]
    assert re.findall(r"T20261124(\d{4})K", " ".join(pages)) == [f"{n:04}" for n in range(1, 501)]
    for number, text in enumerate(pages, 1):
        assert f"Page {number} of {len(pages)}" in text
        assert "Indicative: no payment is due" in text
    assert all("Transaction" in text for text in pages if "T2026" in text)
    assert "Total −660,289.50 CAD" in " ".join(pages)  # 450 times 1,467.31


@pytest.mark.parametrize("kind", KINDS)
def test_long_names_stay_on_the_page_and_overlap_nothing(kind):
    document = sample(kind, "fr", rows=12, recipient="Caisse de retraite WW " * 9, trade="W" * 64 + "{}")
    pages = lay_out(document, Printable())
    for page in pages.pages:
        ends = {}
        for text in sorted(page.texts, key=lambda text: text.x):
            assert text.x >= ends.get(round(text.baseline), MARGIN) - 0.1, text
            ends[round(text.baseline)] = text.x + text.style.width(text.text)
        assert max(ends.values()) <= pages.size[0] - MARGIN + 0.1
        assert max(ends) < pages.size[1] - 20


def test_a_note_longer_than_a_page_is_printed_whole():
    document = sample("signoff")
    table = document.tables[-1]
    note = " ".join(f"w{number}" for number in range(2000))
    row = [note if str(cell).startswith("Asked") else cell for cell in table.rows[0]]
    pages = lay_out(replace(document, tables=[replace(table, rows=[row])]), Printable())
    lines = [text for page in pages.pages for text in page.texts if text.text.startswith("w")]
    assert " ".join(line.text for line in lines) == note
    assert max(line.baseline for line in lines) < pages.bottom


@pytest.mark.parametrize(
    "text", ["=SUM(A1)", "<b>R&D</b> {n} &P", "<r><t>x</t></r>", "http://a.example", "007"]
)
def test_users_text_stays_text(text):
    document = sample("query", recipient=text, trade=text.replace("{", "{{").replace("}", "}}"))
    assert pdf_text(render(document, "pdf")).count(text) >= 3
    found = cells(render(document, "xlsx"))
    assert sum(cell.value == text for cell in found) == 2
    assert not [cell for cell in found if cell.data_type == "f" or cell.hyperlink]


def test_other_scripts_print_or_are_named():
    warnings, name = Warnings(), "Œuvres E\u0301vangéline Łódź Фонд Ταμείο"
    assert "Œuvres Évangéline Łódź Фонд Ταμείο" in pdf_text(
        render(sample("claim", recipient=name), "pdf", warnings)
    )
    assert warnings.as_list() == []
    assert "A [U+4E2D]" in pdf_text(render(sample("claim", recipient="A\n中\x07"), "pdf", warnings))
    assert "中" in warnings.as_list()[0]


@pytest.mark.parametrize("format", ["pdf", "xlsx"])
def test_a_document_gives_the_same_bytes_each_time(format):
    assert render(sample("claim"), format) == render(sample("claim"), format)


@pytest.mark.parametrize(
    ("first", "last", "missing", "english", "french"),
    [
        ("2026-12-01", "2026-12-31", False, "December 2026", "décembre 2026"),
        ("2026-12-01", "2026-12-31", True, "1 to 31 December 2026", "du 1er au 31 décembre 2026"),
        ("2026-12-02", "2026-12-02", False, "2 December 2026", "2 décembre 2026"),
        (
            "2026-03-01",
            "2026-04-30",
            False,
            "1 March 2026 to 30 April 2026",
            "du 1er mars 2026 au 30 avril 2026",
        ),
    ],
)
def test_only_a_whole_month_is_called_by_its_name(first, last, missing, english, french):
    gaps = [(date(2026, 12, 9),) * 2] if missing else []
    heading = Heading(Party(), Party(), date.fromisoformat(first), date.fromisoformat(last), Trial.NONE, gaps)
    assert [heading.period(Language(code)).replace("\u00a0", " ") for code in ("en", "fr")] == [
        english,
        french,
    ]


def test_a_time_is_torontos():
    assert (
        Language("en")
        .moment(datetime(2026, 12, 2, 1, 5, tzinfo=UTC))
        .startswith("1\u00a0December 2026 at 20:05")
    )


@pytest.mark.parametrize(
    ("nets", "kind"),
    [
        ({"CAD": -1, "USD": 0}, "invoice"),
        ({"CAD": 1}, "credit_note"),
        ({"CAD": 1, "USD": -1}, "invoice_and_credit_note"),
        ({"CAD": 0}, "nil_invoice"),
    ],
)
def test_the_way_that_money_moves_names_the_invoice(nets, kind):
    assert invoice_kind(nets) == kind


def test_a_query_names_the_parties_for_every_kind_of_break():
    language, names = Language("en"), {"ours": "Walrus", "theirs": "Kettle"}
    assert [kind for kind in CAUSES if not language.knows(f"kind_{kind}")] == []
    assert [kind for kind in CAUSES.keys() - EXPLAINED if not language.knows(f"why_{kind}")] == []
    assert not re.search(
        r"\b(our|ours|their|theirs)\b", pdf_text(render(sample("query", rows=4), "pdf")).lower()
    )
    found = QueriedBreak("B-1", "proceeds", "CAD", 1, our_value="49800000.00", their_value="48900000.00")
    assert explanation(found, language, **names) == (
        "Proceeds: 48,900,000.00 according to Kettle, and 49,800,000.00 according to Walrus."
    )


def test_a_name_that_ends_a_sentence_gives_one_full_stop():
    assert Language("en").say("prepared_by", who="Walrus Co.") == "Prepared by Walrus Co."


def test_every_phrase_has_both_languages_and_the_same_blanks():
    for key, phrase in phrases().items():
        english, french = ({part[1] for part in Formatter().parse(phrase[c])} - {None} for c in ("en", "fr"))
        assert english == french, key


def test_the_ending_of_a_file_decides_its_format():
    assert (choose_format(None, "A.PDF"), choose_format("xlsx"), choose_format(None)) == (
        "pdf",
        "xlsx",
        "csv",
    )
    for format, output in (("pdf", "a.xlsx"), (None, "a.doc"), ("doc", None)):
        with pytest.raises(WrongUsage):
            choose_format(format, output)
