from collections import Counter
from datetime import date
from fractions import Fraction
from itertools import groupby, pairwise
from pathlib import Path

import pytest

from failfee.synthetic import write_market
from failfee.synthetic.securities import Bond, dirty_price
from tests.reference.inputs import read_market
from tests.reference.model import OUTCOMES, replay

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "data/samples/market-2020"


def contents(files):
    return {path.name: path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def market():
    return read_market(SAMPLES)


@pytest.fixture(scope="module")
def days(market):
    return replay(market)


def test_samples_are_the_generators_output(tmp_path):
    assert contents(write_market(tmp_path / "new")) == contents(SAMPLES.iterdir())


def test_another_seed_gives_other_trades_between_the_same_participants(tmp_path):
    other, samples = contents(write_market(tmp_path, seed=7)), contents(SAMPLES.iterdir())
    assert other.keys() == samples.keys()
    assert [name for name in other if other[name] == samples[name]] == ["participants.csv"]


def test_samples_are_under_three_megabytes():
    assert sum(path.stat().st_size for path in SAMPLES.iterdir()) < 3_000_000


def test_appendix_sample_is_the_tested_case():
    sample, case = ROOT / "data/samples/appendix", ROOT / "tests/cases/appendix/input"
    assert contents(sample.iterdir()) == contents(case.iterdir())


def test_every_business_day_of_both_months_has_an_extract(market):
    dates = [date(2020, 2, 28), *market.trades, date(2020, 5, 1)]
    assert all(market.next_business_day(day) == following for day, following in pairwise(dates))


def test_every_outcome_occurs_and_most_trades_settle(days):
    counts = Counter(row.outcome for day in days for row in day.trades)
    assert set(counts) == set(OUTCOMES)
    assert counts["settled"] > 0.75 * counts.total()


def test_billed_fails_are_of_every_kind(days):
    billed = [row for day in days for row in day.billed]
    assert len({(row.ccp, bool(row["repo_tag"])) for row in billed}) >= 3
    assert {row["currency"] for row in billed} == {"CAD", "USD"}
    assert any(row.settled_par for row in billed)
    assert any(row.charged_par < row.failed_par for row in billed)


def test_fee_goes_from_the_floor_through_a_warning_to_the_dynamic_rate_as_the_readme_says(days):
    states = groupby(days, key=lambda day: (day.level, day.fee_rate_bps))
    assert [(f"{next(run).date:%m-%d}", *state) for state, run in states] == [
        ("03-02", "normal", 50),
        ("03-19", "warning", 50),
        ("03-24", "activation", 50),
        ("03-25", "activation", 75),
        ("03-27", "activation", 125),
        ("04-15", "warning", 125),
        ("04-20", "normal", 125),
    ]


def test_fails_last_for_days_and_only_one_vanishes(days):
    ends = Counter()
    for day, following in pairwise(days):
        outcomes = {row.id: row.outcome for row in following.trades}
        ends.update((outcomes.get(row.id, "vanished"), following.date) for row in day.fails)
    assert [key for key in ends.elements() if key[0] in ("vanished", "deleted")] == [
        ("deleted", date(2020, 3, 19)),
        ("vanished", date(2020, 4, 2)),
        ("deleted", date(2020, 4, 7)),
    ]
    assert max(Counter(row.id for day in days for row in day.fails).values()) >= 5


def test_a_partial_delivery_leaves_the_rest_outstanding_next_day(days):
    for day, following in pairwise(days):
        outstanding = {row.id: row.par for row in following.trades}
        assert all(outstanding.get(row.id, row.failed_par) == row.failed_par for row in day.fails)


def test_nothing_settles_before_it_is_entered(days):
    assert all(row.entered_at <= row.settled_at for day in days for row in day.trades if row.settled_at)


def test_price_matches_a_bank_of_canada_auction():
    # The 5.75% of June 2029 sold at 104.866 to yield 5.422%, for 2 November 1998, 154 days after a coupon.
    bond = Bond("CA135087WL43", 575, date(2029, 6, 1), 1)
    accrued = Fraction("5.75") * 154 / 365
    below, above = (100 * dirty_price(bond, date(1998, 11, 2), bps) - accrued for bps in (543, 542))
    assert below < Fraction("104.866") < above
