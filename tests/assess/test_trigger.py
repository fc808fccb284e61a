"""What can start the dynamic fee, and what a run and `status` say of it. The target was 0.25% in May 2021."""

from datetime import date

import pytest

import failfee
from failfee.rules.targets import TargetRates
from tests.support import extract, fees, rules, summary, table, trade

SHORT_WINDOW = "[[rules]]\nfrom = 2021-01-01\nwindow_days = 2\n"
DAYS = ("2021-05-25", "2021-05-26", "2021-05-27")


@pytest.mark.parametrize(("published", "fee"), [((), "100.00"), (DAYS[1:], "100.00"), (DAYS[:2], "250.00")])
def test_a_participant_is_triggered_only_by_a_whole_window_of_published_rates(cli, published, fee):
    rules(SHORT_WINDOW + '[participant]\ncuid = "AAAA"')
    for day in DAYS:
        extract(day, trade())
    if published:
        table("rates.csv", "business_date,fail_rate_pct", *(f"{day},6" for day in published))
    assert any("cannot trigger" in warning for warning in failfee.run().warnings)
    assert fees(DAYS[2]) == {"T1": fee}
    assert summary(DAYS[2])["one_firm"] == (None if DAYS[2] in published else "AAAA")


@pytest.mark.parametrize(("other_buyer", "firm"), [("BBBB", "BBBB"), ("DDDD", None)])
def test_a_fail_rate_from_one_firms_trades_is_labelled_at_any_level(cli, other_buyer, firm):
    settled = [trade(f"S{n}", status="S") for n in range(60)]
    extract(DAYS[0], *settled, trade(seller_cuid="CCCC", buyer_cuid=other_buyer))
    assert failfee.run().latest.one_firm == firm
    assert ("no market rate" in cli("status").stdout) == bool(firm)


@pytest.mark.parametrize(
    ("day", "keys", "words"),
    [
        (DAYS[0], "", "To trigger   reached whatever"),
        (DAYS[0], 'stage = "trial_2"', "cannot fire: there is no dynamic fee in stage trial_2"),
        (DAYS[0], 'dynamic = "on"', "cannot fire: the dynamic fee is active already"),
        (DAYS[0], '[participant]\ncuid = "AAAA"', "cannot fire: [participant] is set"),
        ("2023-05-25", "", "cannot fire: the target rate is 4.50%"),
    ],
)
def test_status_shows_the_distance_only_where_the_trigger_can_fire(cli, day, keys, words):
    rules(SHORT_WINDOW + keys)
    failfee.run(extract(day, trade()))
    shown = cli("status").stdout
    assert words in shown
    assert ("To trigger" in shown) != ("cannot fire" in shown)


def test_the_target_rose_on_29_october_2026():
    assert [TargetRates().bps_on(date(2026, 10, day)) for day in (28, 29)] == [225, 250]


def test_a_notice_that_the_target_rules_out_is_warned_of(cli):
    rules('[[rules]]\nfrom = 2026-12-01\ndynamic = "on"')
    warnings = failfee.run(extract("2026-12-01", trade())).warnings
    assert any('"on" has no effect, because the target rate is 2.50%' in text for text in warnings)


def test_a_stale_target_is_still_warned_of_once_fails_subside(cli):
    rules("[[rules]]\nfrom = 2021-01-01\nwindow_days = 1")
    extract("2027-01-15", trade())
    extract("2027-01-18", trade(status="S"))
    failfee.run()
    assert any("may be stale" in text for text in summary("2027-01-18")["warnings"])


@pytest.mark.parametrize(("keys", "warned"), [("", [False, True]), ('stage = "permanent"', [False, False])])
def test_a_day_since_the_trial_was_announced_needs_a_stage(cli, keys, warned):
    rules(SHORT_WINDOW + keys)
    days = ("2026-08-12", "2026-08-13")
    failfee.run([extract(day, trade()) for day in days])
    assert [any("no stage is set" in text for text in summary(day)["warnings"]) for day in days] == warned
