"""Incomplete input is said, and adjustments keep their trade and their month."""

from datetime import date
from decimal import Decimal as D

import pytest

import failfee
from tests.documents.samples import pdf_text
from tests.review.planting import read, row, write, write_month
from tests.review.received.files import TWO_STAGES, adjustments


@pytest.fixture
def split(tmp_path):
    """Passes files through to Ann, who holds the account A."""
    (tmp_path / "clients.csv").write_text("account,client\nA,Ann\n")
    options = {"clients": tmp_path / "clients.csv", "output": tmp_path / "out", "home": tmp_path / "home"}
    return lambda *files, **more: failfee.passthrough(files, **options, **more)


def test_a_missing_daily_file_is_named_and_the_rest_is_not_titled_as_the_month(split, tmp_path):
    days = [day for day in range(1, 31) if date(2021, 6, day).weekday() < 5]
    files = [write(tmp_path / f"PTM20_202106{day:02}.csv", [row(submitter="A")][: day == 1]) for day in days]
    whole = split(*files)
    assert (whole.period, whole.notes, whole.files[0].name) == ("2021-06", [], "PTM20_202106_client_Ann.csv")
    part = split(*files[:3], *files[5:], format="pdf")
    assert (part.period, part.missing_days) == (
        "2021-06-01 to 2021-06-30",
        [date(2021, 6, 4), date(2021, 6, 7)],
    )
    assert "no fee file for 2 business days: 2021-06-04, 2021-06-07" in part.notes[0]
    text = pdf_text(tmp_path / "out/PTM20_20210601-20210630_client_Ann.pdf")
    assert "Period 1 to 30 June 2021" in text
    assert "Incomplete: no fees are included for 4 to 7 June 2021" in text


def test_daily_files_give_their_dates_to_the_month_end_files_fees(split, tmp_path):
    kept, dropped = row("KEPT", submitter="A"), row("DROPPED", submitter="A")
    days = [write(tmp_path / f"PTM20_202105{day}.csv", [kept, dropped]) for day in (25, 26)]
    result = split(write_month(tmp_path / "PTM20_202105.csv", [kept, kept, kept, dropped]), *days)
    assert (result.period, result.totals) == ("2021-05", {"CAD": 4 * D("-467.31")})
    # The third KEPT is in no daily file, and DROPPED could be either day's.
    assert [(line["transaction_id"], line["business_date"]) for line in read(result.files[0])] == [
        ("DROPPED", ""),
        ("KEPT", ""),
        ("KEPT", "2021-05-25"),
        ("KEPT", "2021-05-26"),
    ]


def test_the_month_end_file_of_a_month_in_progress_is_a_part_of_the_month(split, home):
    assert split(home / "out/monthly/2021-06/PTM20_202106.csv").period == "2021-06-01"


def test_an_adjustment_keeps_its_trade_and_belongs_to_the_month_that_carries_it(split, tmp_path):
    june = write_month(tmp_path / "PTM20_202106.csv", [row(submitter="A")])
    own, later = adjustments(tmp_path, "202106", "2021-05-25"), adjustments(tmp_path, "202107", "2021-06-02")
    result = split(june, own, later)
    assert result.totals == {"CAD": D("-467.31") + D("27.26")}
    assert "carried by 2021-07" in result.notes[0]
    (line,) = read(tmp_path / "out/PTM20_202106_unallocated.csv")
    assert list(line.values())[:6] == ["adjustment", "2021-05-25", "OLD", "CA135087J397", "S", "TATI"]


def test_the_corrected_months_file_says_whose_adjustment_it_is(split, tmp_path):
    may = write_month(tmp_path / "PTM20_202105.csv", [row("OLD", submitter="A")])
    june = write_month(tmp_path / "PTM20_202106.csv", [])
    result = split(may, june, adjustments(tmp_path, "202106", "2021-05-25"), month="2021-06")
    assert {each.client: each.net for each in result.clients} == {"Ann": D("27.26"), None: 0}


@pytest.mark.parametrize(
    ("day", "total", "said"), [("05-25", "-440.05", "taken as"), ("06-02", "-467.31", "later")]
)
def test_an_adjustments_file_of_no_stated_month_goes_by_the_days_it_corrects(
    split, tmp_path, day, total, said
):
    june = write_month(tmp_path / "PTM20_202106.csv", [row(submitter="A")])
    result = split(june, adjustments(tmp_path, "new", f"2021-{day}"))
    assert (result.totals, said in result.notes[0]) == ({"CAD": D(total)}, True)


@pytest.mark.parametrize(
    ("due", "headline"), [("20210526", "Payable by you $467.31"), ("20210525", "partly indicative -$467.31")]
)
def test_an_undated_fee_is_called_payable_only_if_it_must_fall_after_the_trial(
    split, tmp_path, due, headline
):
    (tmp_path / "rules.toml").write_text(TWO_STAGES)
    file = write_month(tmp_path / "PTM20_202105.csv", [row(submitter="A", due=due)])
    assert headline in pdf_text(split(file, rules=tmp_path / "rules.toml", format="pdf").files[0])


def test_a_document_for_a_day_of_the_trial_warns_if_no_stage_is_set(split, tmp_path):
    file = write_month(tmp_path / "PTM20_202611.csv", [row(submitter="A")])
    assert "no stage is set" in split(file, format="xlsx").notes[0]
    (tmp_path / "rules.toml").write_text('[[rules]]\nfrom = 2026-01-01\nstage = "trial_2"\n')
    assert split(file, format="xlsx", rules=tmp_path / "rules.toml").notes == []


def test_a_fee_file_cannot_make_a_document_come_from_the_bank(split, tmp_path):
    file = write_month(
        tmp_path / "PTM20_202105.csv", [row(submitter="A") | {"Name of Ledger": "Bank of Canada"}]
    )
    assert "From PTM20 To Ann" in pdf_text(split(file, format="pdf").files[0])
