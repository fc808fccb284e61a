"""Every trade here is for $7.3 million unless it says otherwise, so a day at 50 bp costs $100.00."""

import json
from datetime import date, datetime
from decimal import Decimal as D

import openpyxl
import pytest

import failfee
from failfee.rules.calendar import Calendar
from tests.review.planting import read, write

TRADE = {
    "reference": "A",
    "side": "S",
    "counterparty": "TATI",
    "isin": "CA135087J397",
    "par": "7000000",
    "net_amount": "7300000",
    "value_date": "2026-11-24",  # a Tuesday
    "settled_on": "",
}
HALF = {"par": "3500000", "net_amount": "3650000"}


def blotter(folder, *trades, name="blotter.csv"):
    rows = [TRADE | each for each in trades]
    return write(folder / name, rows, list({column: None for row in rows for column in row}))


def fees(result):
    return [(each.business_date.day, each.fee) for each in result.fees]


@pytest.mark.parametrize(
    ("trades", "due"),
    [
        ([{"settled_on": "2026-11-24"}], []),
        ([{"settled_on": "2026-11-26", "side": "RECE"}], [(24, 100), (25, 100)]),
        ([{"value_date": "2026-11-27"}], [(27, -300), (30, -100)]),
        ([{"value_date": "2026-11-10", "settled_on": "2026-11-12"}], [(10, -200)]),  # Remembrance Day
        ([{"value_date": "2026-10-29", "settled_on": "2026-11-03"}], [(2, -100)]),
        ([{"settled_at": "2026-11-25 19:30:00"}], [(24, -100)]),
        ([{"settled_at": "2026-11-26T00:30:01Z"}], [(24, -100), (25, -100)]),
        ([{"settled_at": "2026-11-24 16:01", "counterparty": "CDCC"}], [(24, -100)]),
        ([{"cancelled_on": "2026-11-25"}], [(24, -100)]),
        ([HALF | {"settled_on": "2026-11-25"}, HALF | {"settled_on": "2026-11-26"}], [(24, -100), (25, -50)]),
        ([{"settled_on": "2026-11-25", "par": "-7000000", "net_amount": "(7300000)"}], [(24, -100)]),
        ([{"fail_reason": "CMON"}, {"reference": "B", "fail_reason": "PRCY"}], []),
        ([{"isin": "US0378331005"}], []),
    ],
)
def test_each_day_on_which_a_trade_failed_is_charged(tmp_path, trades, due):
    assert fees(failfee.accrue(blotter(tmp_path, *trades), "2026-11")) == due


def test_a_days_fee_is_rounded_once_for_all_of_a_trades_parts(tmp_path):
    part = {"par": "730000", "net_amount": "730365.00"}  # Each alone would be 10.005, rounded to 10.01.
    parts = blotter(tmp_path, part, part | {"settled_on": "2026-11-25"})
    assert fees(failfee.accrue(parts, "2026-11", through="2026-11-24")) == [(24, D("-20.01"))]


@pytest.mark.parametrize(
    ("trades", "message"),
    [
        ([{"status": "Settled"}], "line 2, column status: says settled, but not when"),
        ([{"Trade State": "Void"}], "says cancelled, but not when"),
        ([{"settled_on": "1900-01-01"}], "line 2, column settled_on: is before the trade was struck"),
        ([{"settled_on": "2026-11-25", "settled_at": "2026-11-26 10:00"}], "is on another day"),
        ([{"fail_reason": "MONY"}], "contradicts the side"),
        ([{}, {"par": "-7000000"}], "line 3, column par: is negative"),
        ([{"settled_par": "1000000"}], "give each delivery"),
        ([{"reference": ""}], "column reference"),
    ],
)
def test_a_blotter_that_leaves_a_fee_to_guesswork_is_refused(tmp_path, trades, message):
    with pytest.raises(failfee.InputRefused, match=message):
        failfee.accrue(blotter(tmp_path, *trades), "2026-11")


def test_only_published_fail_rates_trigger_the_dynamic_fee(tmp_path):
    days = list(Calendar().business_days(date(2026, 11, 2), date(2026, 11, 16)))
    assert len(days) == 10
    rates = [{"business_date": day, "fail_rate_pct": 5} for day in days]
    (tmp_path / "targets.csv").write_text("date,target_pct\n2026-11-02,0.25\n2026-11-30,0.25\n")
    trades = blotter(tmp_path, {"value_date": "2026-11-16", "settled_on": "2026-11-18"})
    alone = failfee.accrue(trades, "2026-11", target_rates=tmp_path / "targets.csv")
    assert (fees(alone), "--fail-rates" in alone.notes[0]) == ([(16, -100), (17, -100)], True)
    write(tmp_path / "rates.csv", rates, list(rates[0]))
    assert fees(failfee.accrue(tmp_path, "2026-11")) == [(16, -100), (17, -250)]


def test_a_trade_in_two_exports_is_taken_from_the_later_one(tmp_path):
    files = blotter(tmp_path, {}), blotter(tmp_path, {"settled_on": "2026-11-25"}, name="later.csv")
    assert fees(failfee.accrue(files, "2026-11")) == [(24, -100)]


def test_a_french_workbook_is_read_as_it_stands(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Registre des opérations"])
    book.active.append(
        ["Référence", "Sens", "Contrepartie", "CUSIP", "Nominal", "Montant net", "Date de valeur", "Réglé le"]
    )
    book.active.append(
        [1001, "Vente", "TATI", "135087J39", 7e6, 7.3e6, datetime(2026, 11, 24), datetime(2026, 11, 25)]
    )
    book.active.append([1002, "Achat", "TATI", "135087J39", 7e6, 7.3e6, datetime(2026, 11, 30), None])
    book.save(tmp_path / "registre.xlsx")
    assert fees(failfee.accrue(tmp_path / "registre.xlsx", "2026-11")) == [(24, -100), (30, 100)]


def test_the_command_gives_totals_by_currency_and_says_what_it_assumed(cli, tmp_path):
    blotter(tmp_path, {"Desk": "X"}, {"reference": "=B", "side": "Buy", "currency": "USD"})
    accrue = ("accrue", "blotter.csv", "--month", "2026-11", "--through", "2026-11-25", "--output")
    result = json.loads(cli(*accrue, "fees.csv", "--json").stdout)
    assert result["totals"] == {"CAD": "-200.00", "USD": "200.00"}
    assert [(f["reference"], f["business_date"], f["fee"]) for f in result["fees"][:2]] == [
        ("A", "2026-11-24", "-100.00"),
        ("=B", "2026-11-24", "100.00"),
    ]
    assert [row["fee"] for row in read("fees.csv")] == ["-100.00", "100.00"] * 2
    said = cli(*accrue, "fees.xlsx").stdout
    assert "taken to fail through 2026-11-25" in said
    assert "were not read: Desk" in said
    lines = [line for line in openpyxl.load_workbook("fees.xlsx")["Fees"].values if line[0] == "Total"]
    assert [(line[9], line[14]) for line in lines] == [("CAD", -200), ("USD", 200)]
    assert not (tmp_path / "home").exists()
    cli(*accrue, "blotter.csv", code=2)
    assert "failfee accrue" in cli("run", "blotter.csv", code=3).stderr


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"net_amount": "73000000"}, "far from its par"),
        ({"par": "7000000000", "net_amount": "7300000000"}, "over $1 billion"),
        ({"trade_date": "2026-11-25"}, "due before the trade date"),
    ],
)
def test_a_blotter_is_doubted_as_an_extract_is(tmp_path, cli, cells, words):
    path = blotter(tmp_path, cells, {"reference": "SOUND"})
    warned = [line for line in cli("accrue", path, "--month", "2026-11").stderr.splitlines() if words in line]
    assert [line.endswith(": A") for line in warned] == [True]


@pytest.mark.parametrize(
    ("other", "warned"),
    [
        ({"settled_on": "2026-11-24"}, True),
        ({"cancelled_on": "2026-11-24"}, True),
        ({"settled_on": "2026-11-25"}, False),
        ({"settled_at": "2026-11-24 10:00"}, False),
        ({}, False),
    ],
)
def test_a_settlement_date_that_only_repeats_the_value_date_is_doubted(tmp_path, cli, other, warned):
    path = blotter(tmp_path, {"settled_on": "2026-11-24"}, {"reference": "B"} | other)
    assert ("not a copy of value_date" in cli("accrue", path, "--month", "2026-11").stderr) == warned


def test_a_trade_with_ourselves_is_doubted(tmp_path, cli):
    path = blotter(tmp_path, {"cuid": "TATI"}, {"reference": "B", "cuid": "PTM2"})
    said = cli("accrue", path, "--month", "2026-11").stderr.splitlines()
    assert [line.endswith(": A") for line in said if "our own CUID" in line] == [True]


def test_an_unread_payment_column_is_refused_if_it_says_free(tmp_path):
    for harmless in ("DVP", "2026-11-24", "7300000.00"):
        path = blotter(tmp_path, {"Payment": harmless, "settled_on": "2026-11-25"})
        assert fees(failfee.accrue(path, "2026-11")) == [(24, -100)]
    with pytest.raises(failfee.InputRefused, match="'Payment', which holds 'FREE'"):
        failfee.accrue(blotter(tmp_path, {"Payment": "FREE"}), "2026-11")
