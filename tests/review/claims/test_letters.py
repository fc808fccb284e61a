"""Claims from daily files: their letters, what they leave out, and tracking."""

from datetime import date
from decimal import Decimal as D

import pytest

import failfee
from failfee.review.register.claims import tracked_claims
from tests.documents.samples import pdf_text
from tests.review.planting import row, write
from tests.review.received.files import TWO_STAGES, adjustments


@pytest.fixture
def claim(tmp_path):
    """On each of 25, 26 and 27 May we paid $467.31 on T1, of 50 million, and $100.00 on T2, of 10 million."""
    rows = [row("T1"), row("T2", proceeds="7300000.00")]
    files = {day: write(tmp_path / f"PTM20_202105{day}.csv", rows) for day in (25, 26, 27)}
    (tmp_path / "par.csv").write_text("transaction_id,par\nT1,50000000\nT2,10000000\n")

    def run(*recalls, days=(25, 26, 27), more=(), **options):
        """Each recall is a reference, a counterparty, millions of par, and the days due and delivered."""
        lines = [
            f"{r},{who},{par}000000,2021-05-{a},2021-05-{b},CA135087J397" for r, who, par, a, b in recalls
        ]
        header = "reference,counterparty,par,business_date,delivered_on,isin"
        (tmp_path / "recalls.csv").write_text("\n".join([header, *lines, ""]))
        options = {
            "par": tmp_path / "par.csv",
            "home": tmp_path / "home",
            "output": tmp_path / "out",
        } | options
        return failfee.claims(tmp_path / "recalls.csv", [*(files[day] for day in days), *more], **options)

    return run


def test_a_letter_holds_one_counterpartys_deliveries_and_its_total(claim, tmp_path):
    claim(("R1", "Lemming Bank", 60, 25, 27), ("R2", "Muskox", 60, 27, 28), format="pdf")
    text = pdf_text(tmp_path / "out/claim_Lemming-Bank.pdf")
    assert "From Post Trade Mod Inc (PTM20) To Lemming Bank Period 25 to 26 May 2021" in text
    assert "Amount claimed $1,134.62 CAD" in text
    assert "2021-05-26 R1 CA135087J397 60,000,000 T1 50,000,000 467.31 467.31 CAD" in text
    assert [word for word in ("Muskox", "R2", "2021-05-27", "TATI") if word in text] == []


def test_many_deliveries_and_fees_are_listed_apart_and_not_in_every_pair(claim, tmp_path):
    claim(("R1", "A", 30, 25, 26), ("R2", "A", 20, 25, 26), ("R3", "A", 10, 25, 26), format="pdf")
    by_delivery, by_fee = pdf_text(tmp_path / "out/claim_A.pdf").split("The same claim by fee")
    # A third of each fee is 155.77 + 33.33.
    assert "2021-05-25 R2 CA135087J397 20,000,000 189.10 CAD" in by_delivery
    assert "2021-05-25 CA135087J397 T1 50,000,000 467.31 467.31 CAD" in by_fee
    assert [part.count("CA135087J397") for part in (by_delivery, by_fee)] == [3, 2]
    assert "Total 567.31 CAD" in by_delivery and "Total 567.31 CAD" in by_fee


def test_a_missing_daily_file_is_named(claim, tmp_path):
    result = claim(("R1", "A", 60, 25, 28), ("R2", "B", 1, 26, 27), days=(25, 27), format="pdf")
    assert (result.claimed, result.missing_days) == ({"CAD": D("1134.62")}, [date(2021, 5, 26)])
    assert result.notes == ["the claims may be too low: there is no fee file for 1 business day: 2021-05-26"]
    assert [each.reason for each in result.unclaimed] == ["there is no fee file for 2021-05-26"]
    assert "no fees are included for 26 May 2021" in pdf_text(tmp_path / "out/claim_A.pdf")


def test_a_fee_of_the_first_stage_is_shown_and_never_claimed(claim, tmp_path):
    (tmp_path / "rules.toml").write_text(TWO_STAGES)
    recalls = (("R1", "A", 30, 25, 26), ("R2", "B", 30, 25, 27))
    result = claim(*recalls, format="pdf", rules=tmp_path / "rules.toml", track=True)
    assert [(each.counterparty, each.claim) for each in result.claims] == [("B", D("283.66"))]
    assert sum(each.claim for each in result.indicative) == D("567.31")
    only, mixed = (pdf_text(tmp_path / f"out/claim_{party}.pdf") for party in "AB")
    assert ("Indicative: no payment is due You" in only, "Amount claimed" in only) == (True, False)
    assert "Amount claimed $283.66 CAD Indicative amount $283.65 CAD" in mixed
    assert [each.counterparty for each in tracked_claims(home=tmp_path / "home")] == ["B"]


def test_two_spellings_of_a_counterparty_are_pointed_out(claim):
    (note,) = claim(("R1", "Crédit Lemming", 5, 25, 26), ("R2", "CREDIT LEMMING", 5, 25, 26)).notes
    assert "'Crédit Lemming' and 'CREDIT LEMMING' each get a document" in note


def test_a_par_in_millions_is_pointed_out(claim, tmp_path):
    (tmp_path / "par.csv").write_text("transaction_id,par\nT1,50\nT2,10000000\n")
    assert "the par given for T1 is far from the proceeds" in claim(("R1", "A", 5, 25, 26)).notes[0]


def test_a_refunded_fee_is_not_claimed(claim, tmp_path):
    refund = adjustments(tmp_path, "202106", "2021-05-25", "T1", "467.31")
    assert claim(("R1", "A", 60, 25, 26), more=[refund]).claimed == {"CAD": D("100.00")}


def test_a_second_batch_keeps_the_first_claim(claim, tmp_path):
    assert claim(("R1", "A", 60, 25, 26)).notes == claim(("R1", "A", 60, 25, 26)).notes == []
    assert "kept-1_claim_A.csv" in claim(("R2", "A", 60, 26, 27)).notes[0]
    assert "R1" in (tmp_path / "out/kept-1_claim_A.csv").read_text()


@pytest.mark.parametrize(
    ("whole_tranche", "pars", "amounts"),
    [
        (False, (30, 45, 5), ("283.66", "283.65", None)),  # half, what is left, and then nothing
        (True, (50, 5, 5), ("467.31", "100.00", None)),  # the second delivery held up the next tranche
    ],
)
def test_tracked_runs_together_never_claim_more_than_was_paid(claim, whole_tranche, pars, amounts):
    for number, (par, amount) in enumerate(zip(pars, amounts, strict=True)):
        result = claim((f"R{number}", "A", par, 25, 26), track=True, whole_tranche=whole_tranche, output=None)
        assert result.claimed == ({"CAD": D(amount)} if amount else {})
    assert result.unclaimed[0].reason == "earlier claims leave nothing of those fees"


def test_a_tracked_delivery_is_claimed_once_for_each_day(claim, tmp_path):
    (first,) = claim(("R1", "A", 60, 25, 26), track=True, format="pdf").claims
    before = {file: file.read_bytes() for file in (tmp_path / "out").iterdir()}
    assert first.id in pdf_text(tmp_path / "out/claim_A.pdf")

    again = claim(("R1", "a", 60, 25, 26), track=True, format="pdf")
    assert (again.claims, first.id in again.unclaimed[0].reason) == ([], True)
    assert {file: file.read_bytes() for file in (tmp_path / "out").iterdir()} == before

    reprinted = claim(("R1", "A", 60, 25, 26), output=None)
    assert (reprinted.claims, f"already claimed in {first.id}" in reprinted.notes[0]) == ([first], True)

    (longer,) = claim(("R1", "A", 60, 25, 27), track=True, output=None).claims
    assert (longer.claim, longer.id == first.id) == (D("567.31"), False)


def test_a_claim_on_a_fee_that_has_since_gone_is_named(claim, tmp_path):
    (first,) = claim(("R1", "A", 60, 25, 26), track=True).claims
    write(tmp_path / "PTM20_20210525.csv", [row("T1")])
    notes = claim(("R1", "A", 60, 25, 26), track=True).notes
    assert f"the fee on T2 for 2021-05-25 is $0.00, and $100.00 of it was claimed in {first.id}" in notes[1]


def test_nothing_is_recorded_if_the_files_are_refused(claim, tmp_path):
    (tmp_path / "out/summary.csv").mkdir(parents=True)
    with pytest.raises(failfee.WrongUsage):
        claim(("R1", "A", 60, 25, 26), track=True)
    assert claim(("R1", "A", 60, 25, 26), track=True, output=None).claimed == {"CAD": D("567.31")}
