"""Implied decimals, and what may stand beside an amount."""

import pytest

from failfee.read import Amount, Fixed, Whole
from tests.read.forms import (
    changed,
    column_of,
    faults_of,
    is_the_extract,
    only_problem,
    saved,
    trades,
)

PADDED = ["000003411343750", "000000000000005", "000000000000000"]


def test_an_amount_padded_with_zeros_is_refused_without_a_decimal_mark(tmp_path):
    faults = faults_of(tmp_path, Amount(), [*PADDED, "0000341134.50", "0"])
    assert list(faults) == PADDED[:2] and all("implied_decimals" in message for message in faults.values())
    assert column_of(tmp_path, Whole(), ["003"]) == [3]


@pytest.mark.parametrize("setting", [2, {"x": 2}])
def test_implied_decimals_apply_to_amounts_that_have_no_mark(tmp_path, setting):
    values = column_of(tmp_path, Amount("signed"), [*PADDED, "00046731-", "467.31"], implied_decimals=setting)
    assert values == [34_113_437_50, 5, 0, -467_31, 467_31]
    assert column_of(tmp_path, Amount(), ["3411343750"], implied_decimals=setting) == [34_113_437_50]


def test_an_overpunched_sign_is_refused_by_name(tmp_path):
    cells = ["00000330000000{", "00000330000000}", "00000000004673A", "00000000004673R"]
    faults = faults_of(tmp_path, Amount("signed"), cells, implied_decimals=2)
    assert list(faults) == cells and all("COBOL" in message for message in faults.values())


def test_implied_decimals_may_be_none_or_more_than_two(tmp_path):
    assert column_of(tmp_path, Amount(), ["0033000000"], implied_decimals=0) == [33_000_000_00]
    assert column_of(tmp_path, Amount(), ["0004673100"], implied_decimals=4) == [467_31]
    assert "nothing is rounded" in faults_of(tmp_path, Amount(), ["04673150"], implied_decimals=4)["04673150"]


def test_implied_decimals_leave_other_columns_alone(tmp_path):
    assert column_of(tmp_path, Fixed(2), ["5"], implied_decimals=2) == [500]
    assert column_of(tmp_path, Amount(), ["5"], implied_decimals={"par": 2}) == [500]
    assert list(faults_of(tmp_path, Amount(), ["05"], implied_decimals={"par": 2})) == ["05"]


@pytest.mark.parametrize("block_bytes", [12, 1000])
@pytest.mark.parametrize("cells", [["467.31", "467"], ["467", "467.31"]])
def test_whole_dollars_among_marked_amounts_are_not_taken_for_cents(
    tmp_path, monkeypatch, cells, block_bytes
):
    monkeypatch.setattr("failfee.read.limits.BLOCK_BYTES", block_bytes)
    (message,) = faults_of(tmp_path, Amount(), cells, implied_decimals=2).values()
    assert "with and without a decimal mark" in message


@pytest.mark.parametrize(
    "form", ["CAD {}", "{} CAD", "{}cad", "C${}", "CA${}", "{} $ CA", "${} CAD", "CAD ${}", "{} $CAN"]
)
def test_a_currency_code_may_stand_beside_an_amount(tmp_path, form):
    assert is_the_extract(trades(saved(tmp_path, changed(net_amount=form.format("36,384,062.50")))))


@pytest.mark.parametrize(
    ("amount", "currency", "agrees"),
    [
        ("USD 36384062.50", "USD", True),
        ("36 384 062,50 $ US", "usd", True),
        ("$36384062.50", "USD", True),
        ("US$36384062.50", "CAD", False),
        ("36384062.50 USD", "", False),
        ("CAD 36384062.50", "USD", False),
    ],
)
def test_a_currency_code_must_be_the_rows(tmp_path, amount, currency, agrees):
    rows = changed(net_amount=amount)
    path = saved(
        tmp_path, [[*row, cell] for row, cell in zip(rows, ["currency", "", currency, ""], strict=True)]
    )
    if agrees:
        assert trades(path).select("net_amount_cents", "currency").row(1) == (36_384_062_50, "USD")
    else:
        problem = only_problem(path)
        assert (problem.line, problem.column) == (3, "net_amount") and "row's currency" in problem.message


def test_american_dollars_are_not_billed_as_canadian_for_want_of_a_column(tmp_path):
    assert "is in USD" in only_problem(saved(tmp_path, changed(net_amount="USD 36384062.50"))).message


def test_another_currency_is_refused(tmp_path):
    forms = ["EUR 5.00", "5.00 GBP", "CAD 5.00 USD", "A$5.00", "5.00 M"]
    assert list(faults_of(tmp_path, Amount(), forms)) == forms


def test_debits_and_credits_have_a_sign_only_where_it_is_declared(tmp_path):
    forms = ["467.31 DR", "Dr 467.31", "$467.31 CR", "467,31 $ CT", "CAD 467.31CR"]
    signs = [-1, -1, 1, 1, 1]
    assert column_of(tmp_path, Amount("signed", debit=-1), forms) == [467_31 * sign for sign in signs]
    assert column_of(tmp_path, Amount("signed", debit=1), forms) == [-467_31 * sign for sign in signs]
    assert list(faults_of(tmp_path, Amount("signed"), forms)) == forms
    twice = ["-467.31 DR", "(467.31) CR", "DR 467.31 CR"]
    assert list(faults_of(tmp_path, Amount("signed", debit=1), twice)) == twice
