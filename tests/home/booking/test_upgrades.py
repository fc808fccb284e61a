"""An upgrade changes nothing by itself."""

import json
from dataclasses import dataclass
from datetime import date

import polars as pl
import pytest

import failfee
from failfee import InputRefused
from failfee.assess.outcomes import CALCULATION
from failfee.domain.schemas import FAILS
from failfee.home.booking import calculator
from failfee.home.output import summaries
from failfee.rules import packaged
from failfee.rules.file import Rules
from failfee.rules.terms import Terms
from failfee.store import store
from failfee.store.formats import FORMAT, SQL_TYPES, TABLES
from tests.support import contents, extract, fees, rules, summary, table, trade

DAYS = ("2026-06-29", "2026-06-30")


def upgrade(monkeypatch, target_bps=(), closures=()):
    old = json.loads(packaged.current().text)
    new = packaged.Packaged.of([*old["closures"], *closures], old["target_bps"] | dict(target_bps), date.max)
    monkeypatch.setattr(packaged, "current", lambda: new)


@pytest.fixture
def june(cli):
    rules('[[rules]]\nfrom = 2026-06-01\ndynamic = "on"')
    for day in DAYS:
        extract(day, trade("A"), trade("B"), trade("C"))
    failfee.run()


def test_packaged_rates_that_move_no_fee_leave_booked_days_untouched(june, monkeypatch):
    before = contents("home/out", "daily/**/*")
    upgrade(monkeypatch, {"2026-06-11": 200})
    assert failfee.verify(deep=True).breaks == []
    extract("2026-07-02", trade("A"))
    table("rates.csv", "business_date,fail_rate_pct", "2026-07-02,1")
    assert failfee.run().changes == []
    assert before.items() <= contents("home/out").items()
    assert [summary(day)["target_pct"] for day in (DAYS[1], "2026-07-02")] == ["2.25", "2.00"]
    assert failfee.verify(deep=True).breaks == []


@pytest.mark.parametrize(
    "news", [{"target_bps": {"2026-06-11": 50}}, {"closures": ["2026-07-02", "2026-07-03"]}]
)
def test_packaged_data_that_move_a_fee_wait_for_a_restatement(june, monkeypatch, news):
    upgrade(monkeypatch, **news)
    failfee.waive("A", reason="x")
    failfee.amend("B", {"net_amount": "3650000.00"}, reason="x")
    assert fees(DAYS[1]) == {"A": "0.00", "B": "100.00", "C": "200.00"}
    assert failfee.verify(deep=True).breaks == []
    assert "would change" in failfee.close("2026-06", dry_run=True).warnings[0]
    with pytest.raises(InputRefused, match="this version of failfee would change"):
        failfee.run()
    failfee.run(restate=True, reason="upgrade")
    # Two days at 100 bp, or six days at 50 bp.
    assert fees(DAYS[1])["C"] == ("400.00" if "target_bps" in news else "600.00")
    assert failfee.verify(deep=True).breaks == []


def test_a_day_keeps_the_calculation_that_it_was_booked_under(cli, monkeypatch):
    held = trade("HELD", mode="SNS", seller_release="N")
    extract("2021-05-25", held, trade("A"), trade("B"))
    with monkeypatch.context() as patch:
        patch.setattr(calculator, "CALCULATION", 1)
        failfee.run()
    extract("2021-05-26", held, trade("BUYER", mode="SNS", buyer_release="N"), trade("FREE", mode="SNS"))
    failfee.run()
    assert fees("2021-05-26") == {"BUYER": "0.00", "HELD": "100.00"}
    failfee.waive("A", reason="x")
    fix = extract("2021-05-25", held, trade("A"), trade("B", status="S"), folder="fix")
    assert any(
        "left as novated although held" in w for w in failfee.run(fix, restate=True, reason="x").warnings
    )
    assert fees("2021-05-25") == {"A": "0.00"}
    assert [summary(day)["calculation"] for day in ("2021-05-25", "2021-05-26")] == [1, CALCULATION]
    failfee.amend("HELD", {"mode": "TFT"}, business_date=date(2021, 5, 25), reason="x")
    assert fees("2021-05-25")["HELD"] == "100.00"
    assert failfee.verify(deep=True).breaks == []


def test_a_rule_key_or_a_column_that_is_added_later_changes_nothing_stored(june, monkeypatch):
    @dataclass(frozen=True)
    class LaterTerms(Terms):
        grace_days: int = 0

    later = Rules(terms=(LaterTerms(dynamic="on"),))
    monkeypatch.setattr(summaries, "stored_rules", lambda *_: later)
    monkeypatch.setitem(store._SCHEMAS, "fails", pl.Schema({**FAILS, "desk": pl.String()}))
    assert failfee.verify(deep=True).breaks == []


@pytest.mark.parametrize("name", TABLES[FORMAT])
def test_a_column_of_fails_or_exceptions_cannot_be_added_without_a_format(name):
    assert {column: SQL_TYPES[kind] for column, kind in TABLES[FORMAT][name].items()} == store._SCHEMAS[name]
