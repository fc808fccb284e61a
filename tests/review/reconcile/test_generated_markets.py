"""A generated market is billed by the nightly run, and each firm checks its bill with its own records.

Set FAILFEE_TEST_SEED to try another market.
"""

import os
import random
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal as D
from itertools import takewhile
from pathlib import Path

import pytest

import failfee
from failfee.synthetic.settlement import simulate
from failfee.synthetic.trades import CALENDAR
from tests.review import firms
from tests.review.planting import FEE, ID, amount, listed, money, read, write

SEED = int(os.environ.get("FAILFEE_TEST_SEED", "14"))
LEDGERS = sorted(set(firms.LEDGERS.values()))
BUSIEST = "TBV01"


@dataclass
class Market:
    out: Path
    blotters: dict

    def month_end(self, ledger):
        return self.out / f"monthly/2020-03/{ledger}_202003.csv"

    def dailies(self, ledger):
        return sorted(self.out.glob(f"daily/*/{ledger}_*.csv"))

    def fees(self, ledger):
        return [(date.fromisoformat(f.parent.name), row) for f in self.dailies(ledger) for row in read(f)]

    def against_blotter(self, theirs, rows, folder):
        """The blotter names no CDS ID. The published fail rates start the dynamic fee late in the month."""
        rows = [{name: cell for name, cell in row.items() if name != "cds_id"} for row in rows]
        return failfee.reconcile(
            theirs, saved(folder / "blotter.csv", rows), fail_rates=self.out.parent / "rates.csv"
        )


def saved(path, rows):
    return write(path, rows, list(rows[0]))


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """A blotter cannot show a seller's position, so the market is billed without them."""
    root = tmp_path_factory.mktemp("market")
    days = list(takewhile(lambda day: day.business_date.month == 3, simulate(SEED)))
    rates = [
        {"business_date": day.business_date, "fail_rate_pct": day.business_date.day * 0.375} for day in days
    ]
    tables = {
        "trades": [{"business_date": d.business_date, **t.cells()} for d in days for t in d.trades],
        "participants": [{"cuid": cuid, "ledger": ledger} for cuid, ledger in firms.LEDGERS.items()],
        "rates": rates,
    }
    failfee.run([saved(root / f"{name}.csv", rows) for name, rows in tables.items()], home=root)
    return Market(root / "out", firms.blotters(days, SEED))


@pytest.mark.parametrize(
    "ledger",
    [
        ledger if ledger in (BUSIEST, *LEDGERS[::3]) else pytest.param(ledger, marks=pytest.mark.long)
        for ledger in LEDGERS
    ],
)
def test_each_firms_blotter_agrees_with_its_bill(market, tmp_path, ledger):
    theirs = market.dailies(ledger) if ledger == BUSIEST else market.month_end(ledger)
    result = market.against_blotter(theirs, market.blotters[ledger], tmp_path)
    assert (listed(result), result.unchecked) == ([], [])
    assert result.our_rows == result.their_rows == len(market.fees(ledger))


def test_the_market_has_weekends_a_dynamic_fee_and_two_currencies(market):
    rows = [row for ledger in LEDGERS for _, row in market.fees(ledger)]
    assert {"0.0000137", "0.0000411", "0.0000205", "0.0000342"} <= {row["Fail Fee Rate"] for row in rows}
    assert {row["CUR"] for row in rows} == {"CAD", "USD"}


@pytest.mark.parametrize("number", range(len(LEDGERS)))
def test_each_firms_books_agree_with_its_bill(market, tmp_path, number):
    ledger, form = LEDGERS[number], firms.FORMS[(number + SEED) % len(firms.FORMS)]
    books = saved(tmp_path / "books.csv", form(market.fees(ledger)))
    result = failfee.reconcile(market.month_end(ledger), books)
    assert (listed(result), result.unchecked) == ([], ["side"] if form is firms.signs_reversed else [])


def causes(result, key):
    named = defaultdict(set)
    for each in result.breaks:
        named[getattr(each, key) or each.transaction_id].add(each.kind)
    return named


@pytest.mark.parametrize("layout", ["month_end", "dailies"])
def test_each_mistake_in_a_blotter_is_found_and_has_one_cause(market, tmp_path, layout):
    rows = [dict(row) for row in market.blotters[BUSIEST]]
    days = Counter(row[ID] for _, row in market.fees(BUSIEST))
    alike = Counter((row["isin"], row["counterparty"], row["value_date"]) for row in rows)
    pool = [
        row
        for row in rows
        if days[row["cds_id"]] and row["settled_at"] and row["fail_reason"] in ("LACK", "CLAC", "")
        if alike[row["isin"], row["counterparty"], row["value_date"]] == 1
        if row["settled_at"].hour < 16 and row["value_date"].day > 2
    ]
    random.Random(f"{SEED}{layout}").shuffle(pool)
    pool.sort(key=lambda row: days[row["cds_id"]] > 1)  # Fails of several days are taken first.
    mistakes = [
        ("proceeds", lambda row: {"net_amount": row["net_amount"] + 90_000}),
        ("counterparty", lambda row: {"counterparty": "ZZZZ"}),
        ("isin", lambda row: {"isin": "CA135087U287"}),
        ("wrong_role", lambda row: {"side": "SB"[row["side"] == "S"], "fail_reason": ""}),
        ("date", lambda row: {"value_date": CALENDAR.previous_business_day(row["value_date"])}),
        ("date", lambda row: {"value_date": CALENDAR.next_business_day(row["value_date"])}),
        ("missing_in_ours", lambda row: {"settled_at": None, "settled_on": row["value_date"]}),
        (
            "missing_in_ours",
            lambda row: {
                "settled_at": None,
                "settled_on": CALENDAR.previous_business_day(row["settled_at"].date()),
            },
        ),
        ("missing_in_theirs", lambda row: {"settled_at": None}),
        ("currency", lambda row: {"currency": "USD" if row["currency"] == "CAD" else "CAD"}),
    ]
    planted = {}
    for kind, change in mistakes:
        (row := pool.pop()).update(change(row))
        planted[row["reference"]] = {kind}
    rows.remove(gone := pool.pop())
    rows.append(pool.pop() | {"reference": "EXTRA", "isin": "CA135087U691", "net_amount": "1234567.89"})
    planted |= {gone["cds_id"]: {"missing_in_ours"}, "EXTRA": {"missing_in_theirs"}}
    result = market.against_blotter(getattr(market, layout)(BUSIEST), rows, tmp_path)
    assert causes(result, "our_reference") == planted


@pytest.mark.parametrize("form", [firms.debit_and_credit, *firms.FORMS[5:]])
def test_each_mistake_in_books_is_found_and_has_one_cause(market, tmp_path, form):
    fees = market.fees(BUSIEST)
    days = Counter(row[ID] for _, row in fees)
    trades = sorted({row[ID] for _, row in fees if abs(amount(row[FEE])) > 20})
    random.Random(f"{SEED}{form.__name__}").shuffle(trades)
    trades.sort(key=lambda trade: days[trade] > 1)
    gone, turned, misnamed, repriced, copied = (trades.pop() for _ in range(5))
    changes = {
        turned: lambda row: {FEE: money(-amount(row[FEE]))},
        misnamed: lambda row: {"Other-CUID": "ZZZZ"},
        repriced: lambda row: {
            name: money(round(amount(row[name]) * D("1.07"), 2)) for name in (FEE, "Net Amount")
        },
    }
    kept = [(day, row | changes.get(row[ID], lambda _: {})(row)) for day, row in fees if row[ID] != gone]
    kept += [(day, row | {ID: "T209900100001A"}) for day, row in fees if row[ID] == copied]
    result = failfee.reconcile(market.month_end(BUSIEST), saved(tmp_path / "books.csv", form(kept)))
    assert causes(result, "transaction_id") == {
        gone: {"missing_in_ours"},
        turned: {"wrong_role"},
        misnamed: {"counterparty"},
        repriced: {"fee"},
        "T209900100001A": {"missing_in_theirs"},
    }
