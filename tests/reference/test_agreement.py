"""The product against the row-by-row reference."""

import ast
from collections import defaultdict
from pathlib import Path

import pytest

import failfee
from tests.reference import markets
from tests.reference.compare import assert_published, by_month, csv_files
from tests.reference.coverage import situations
from tests.reference.inputs import read_market, write_inbox
from tests.reference.model import replay
from tests.support import ROOT

NAMED = (
    markets.trigger_life,
    markets.one_participants_view,
    markets.trial,
    markets.amended,
    markets.thin_days,
)
MARKETS = {make.__name__: make for make in NAMED}
MARKETS |= {f"at_random_{seed}": lambda seed=seed: markets.at_random(seed) for seed in range(5)}
LONG = {"at_random_2", "at_random_3", "at_random_4"}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.long) if name in LONG else name for name in MARKETS]
)
def test_the_product_agrees_with_the_reference(name, tmp_path):
    market = MARKETS[name]()
    days = replay(market)
    write_inbox(market, tmp_path)
    failfee.run(home=tmp_path)
    failfee.month(max(by_month(days)), home=tmp_path)
    assert_published(tmp_path / "out", market, days)


def test_the_markets_hold_every_awkward_situation():
    met = defaultdict(bool)
    for market in (make() for name, make in MARKETS.items() if name not in LONG):
        for situation, found in situations(market, replay(market)):
            met[situation] |= bool(found)
    assert [situation for situation in met if not met[situation]] == []


def test_the_reference_shares_no_code_with_the_product():
    for path in Path(__file__).parent.glob("*.py"):
        imports = (
            node
            for node in ast.walk(ast.parse(path.read_text()))
            if isinstance(node, ast.Import | ast.ImportFrom)
        )
        assert path == Path(__file__) or not any("failfee" in ast.unparse(node) for node in imports), path


def test_nightly_runs_and_one_backfill_write_the_same_bytes(tmp_path):
    samples = ROOT / "data/samples/market-2020"
    extracts = sorted(samples.glob("trades_*.csv"))
    failfee.run(samples, home=tmp_path / "backfill")
    # The nights around the trigger and the month's end are run one by one.
    for night in (extracts[:15], *([extract] for extract in extracts[15:23])):
        failfee.run(
            [*night, samples / "participants.csv", samples / "positions.csv"], home=tmp_path / "nightly"
        )
    assert len(extracts) >= 40
    nightly, backfill = (csv_files(tmp_path / name / "out") for name in ("nightly", "backfill"))
    assert backfill.pop("fail_rates.csv").startswith(nightly.pop("fail_rates.csv"))
    assert "monthly/2020-03/net.csv" in nightly and nightly.items() <= backfill.items()
    market = read_market(samples)
    assert_published(tmp_path / "backfill/out", market, replay(market))
