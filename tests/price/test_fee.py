import json
from decimal import Decimal

import pytest

import failfee
from tests.support import extract, fees, trade

FROM_THE_PAPER = [
    ("49800000.00", 3, None, "2046.58"),
    ("49800000.00", 1, None, "682.19"),
    ("49800000.00", 3, "0.25", "5116.44"),
    ("34113437.50", 1, None, "467.31"),
    ("36384062.50", 1, None, "498.41"),
    ("54000887.67", 1, None, "739.74"),
]


@pytest.mark.parametrize(
    ("proceeds", "days", "target_pct", "fee"),
    [
        *FROM_THE_PAPER,
        ("730365.00", 1, None, "10.01"),  # exactly 10.005
        ("7300000", 1, "-0.50", "400.00"),  # 200 bp
        ("7300000", 1, "1.25", "100.00"),  # never under the floor
    ],
)
def test_one_fee_to_the_cent(cli, proceeds, days, target_pct, fee):
    dynamic = ["--dynamic", f"--target-pct={target_pct}"] if target_pct else []
    assert (
        json.loads(cli("fee", "--proceeds", proceeds, "--days", days, *dynamic, "--json").stdout)["fee"]
        == fee
    )
    assert failfee.fee(proceeds, days, target_pct=target_pct, dynamic=bool(dynamic)) == Decimal(fee)


@pytest.mark.parametrize("proceeds", ["1.005", "-1", "NaN", "1e400", "12,34.5", ""])
def test_proceeds_that_are_no_amount_are_wrong_usage(cli, proceeds):
    assert "proceeds" in cli("fee", f"--proceeds={proceeds}", "--days", 1, code=2).stderr


def test_a_float_is_refused():
    with pytest.raises(failfee.WrongUsage):
        failfee.fee(730365.0, 1)


def test_the_largest_amounts_do_not_overflow(cli):
    most = "9999999999999.99"
    extract("2021-05-21", trade(par=most, net_amount=most))
    cli("run")
    assert fees("2021-05-21") == {"T1": "547945205.48"}  # four days: 10^13 * 0.005 * 4 / 365
