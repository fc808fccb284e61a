import pytest

from tests.support import extract, published, rules, summary, table, trade


def controls(day):
    return [(row["control"], row["transaction_id"]) for row in published(f"daily/{day}/exceptions.csv")]


def test_each_control_is_in_the_exceptions_file_and_the_summary(cli):
    late = trade("LATE", status="S", settled_at="19:30:01")
    extract("2021-05-25", trade("GONE"), trade("DELETED"), trade("CURED"), late)
    extract(
        "2021-05-26",
        trade("DELETED", status="D"),
        trade("NEVER FAILED", status="D"),
        trade("CURED", status="S", settled_at="16:00:00"),
        trade("EVENING", status="S", settled_at="16:00:01"),
        trade("FUNDS", fail_reason="FUNDS"),
    )
    cli("run")
    assert controls("2021-05-25") == [("settled_after_payment_exchange", "LATE")]
    assert controls("2021-05-26") == [
        ("deleted_while_failing", "DELETED"),
        ("lack_of_funds", "FUNDS"),
        ("settled_after_payment_exchange", "EVENING"),
        ("vanished", "GONE"),
    ]
    assert len(summary("2021-05-26")["warnings"]) == 4


@pytest.mark.parametrize(("rows", "unusual"), [(1, True), (2, False), (8, False), (9, True)])
def test_a_day_under_half_or_over_twice_the_usual_volume_is_noted(cli, rows, unusual):
    for day, count in ((25, 4), (26, 4), (27, 4), (28, rows)):
        extract(f"2021-05-{day}", *(trade(f"T{n}", status="S") for n in range(count)))
    cli("run")
    assert controls("2021-05-28") == [("unusual_volume", "")] * unusual


@pytest.mark.parametrize(("rows", "warned"), [(999, False), (1000, True)])
def test_a_large_day_with_no_ccp_trade_warns_of_the_placeholder(cli, rows, warned):
    extract("2021-05-25", *(trade(f"T{n}", status="S") for n in range(rows)))
    assert ("placeholder" in cli("run").stderr) == warned


@pytest.mark.parametrize("supplied", [False, True])
def test_one_participants_own_fail_rate_is_said_to_be_no_market_rate(cli, supplied):
    rules("[[rules]]\nfrom = 2021-01-01\nwindow_days = 1")
    extract("2021-05-25", trade(), trade("T2", seller_cuid="CCCC"))
    if supplied:
        table("rates.csv", "business_date,fail_rate_pct", "2021-05-25,6")
    assert ("ledger BBBB is party to every trade" in cli("run").stderr) != supplied


@pytest.mark.parametrize(("day", "warned"), [("2027-01-15", False), ("2027-01-18", True)])
def test_a_stale_target_rate_is_warned_of_at_the_activation_level(cli, day, warned):
    rules("[[rules]]\nfrom = 2021-01-01\nwindow_days = 1")
    extract(day, trade())
    assert ("known only through 2026-11-16" in cli("run").stderr) == warned


def test_a_trade_that_fails_after_it_has_settled_is_noted_for_as_long_as_it_fails(cli):
    settled = [trade(name, status="S") for name in ("LATER", "REUSED")]
    in_two_parts = trade("BACK", status="S", settled_par="1000000")
    extract("2021-05-25", *settled, in_two_parts, trade("PART", settled_par="1000000"))
    reused = trade("REUSED", trade_date="2021-05-21", value_date="2021-05-25")
    extract("2021-05-26", trade("BACK"), reused, trade("PART", par="6000000"))
    extract("2021-05-27", trade("BACK"), reused, trade("PART", par="6000000"), trade("LATER"))
    assert "failed after an earlier extract showed it as settled: BACK" in cli("run").stderr
    assert controls("2021-05-26") == [("failed_after_settlement", "BACK")]
    assert controls("2021-05-27") == [("failed_after_settlement", name) for name in ("BACK", "LATER")]


def test_one_odd_price_is_noted(cli):
    amounts = {"LOW": "349999.99", "STRIP": "350000.00", "RRB": "28000000.00", "HIGH": "730000000.00"}
    extract("2021-05-25", trade(), *(trade(name, net_amount=amount) for name, amount in amounts.items()))
    cli("run")
    assert controls("2021-05-25") == [("odd_price", "HIGH"), ("odd_price", "LOW")]


@pytest.mark.parametrize(
    ("control", "doubted", "sound"),
    [
        (
            "odd_par",
            {"par": "1000000001", "net_amount": "1000000001"},
            {"par": "1000000000", "net_amount": "1000000001"},
        ),
        ("due_before_trade_date", {"trade_date": "2020-01-07"}, {"trade_date": "2020-01-06"}),
        (
            "open_yet_delivered",
            {"status": "P", "settled_par": "7000000"},
            {"status": "P", "settled_par": "6000000"},
        ),
    ],
)
def test_a_row_whose_cells_are_doubtful_is_noted(cli, control, doubted, sound):
    extract("2021-05-25", trade("DOUBTED", **doubted), trade("SOUND", **sound))
    cli("run")
    assert controls("2021-05-25") == [(control, "DOUBTED")]
    assert [warning.endswith(": DOUBTED") for warning in summary("2021-05-25")["warnings"]].count(True) == 1
