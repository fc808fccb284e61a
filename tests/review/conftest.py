"""A generated May 2021, closed, and the first day of June, which carries corrections to it."""

import random
from datetime import date

import pytest

import failfee
from failfee.rules.calendar import Calendar
from tests.review.planting import write

BOND, OTHER_BOND, FOREIGN = "CA135087J397", "CA135087K940", "US0378331005"
PARTICIPANTS = [
    {"cuid": "PTML", "ledger": "PTM20", "name": "=Post Trade Mod, Inc"},
    {"cuid": "PTMB", "ledger": "PTM20", "name": "=Post Trade Mod, Inc"},
    {"cuid": "TATI", "ledger": "TAT01", "name": "Trio Étonné"},
    {"cuid": "CDCC", "ledger": "CCP01", "name": "Central Counterparty"},
    {"cuid": "IDLE", "ledger": "IDL01", "name": "Never Trades"},
]
# From 17 May the dynamic component is on, and from the 26th the target is negative.
RULES = '[[rules]]\nfrom = 2021-05-17\ndynamic = "on"\n'
TARGETS = [{"date": "2021-05-26", "target_pct": "-0.25"}, {"date": "2021-06-30", "target_pct": "-0.25"}]
DEFAULTS = {
    "isin": BOND,
    "seller_cuid": "PTML",
    "buyer_cuid": "TATI",
    "par": "50000000",
    "net_amount": "49800000.00",
    "status": "C",
    "trade_date": "2021-04-29",
    **dict.fromkeys(("settled_at", "settled_par", "currency", "delivery", "fail_reason", "submitter"), ""),
    **dict.fromkeys(("submitter_internal_account", "acceptor_internal_account"), ""),
}


def trade(name, day, **cells):
    return {"business_date": day, "transaction_id": name, "value_date": day, **DEFAULTS, **cells}


def generated(days):
    rng = random.Random(2021)
    for number in range(60):
        seller, buyer = rng.choice(
            [
                ("PTML", "TATI"),
                ("TATI", "PTMB"),
                ("PTMB", "CDCC"),
                ("CDCC", "PTML"),
                ("PTML", "PTMB"),
                ("TATI", "CDCC"),
            ]
        )
        first, cents = rng.randrange(len(days)), rng.randrange(10**9, 6 * 10**9)
        cells = {
            "seller_cuid": seller,
            "buyer_cuid": buyer,
            "net_amount": f"{cents // 100}.{cents % 100:02}",
            "value_date": days[first],
            "currency": "USD" if number % 7 == 0 else "CAD",
            "submitter": rng.choice("SB"),
            "submitter_internal_account": f"SUB-{number % 3}",
            "acceptor_internal_account": f"@ACC-{number % 2}",
        }
        for day in days[first : first + rng.choice([1, 1, 2, 4, 6])]:
            yield trade(f"{'-' * (number % 9 == 0)}G{number:02}0E1", day, **cells)


def told():
    """Trades whose stories the tests know by heart."""
    thursday, friday, tuesday = date(2021, 5, 6), date(2021, 5, 7), date(2021, 5, 11)
    own = {"isin": OTHER_BOND, "fail_reason": "SECURITIES", "submitter_internal_account": "DESK"}
    yield trade("WEEKEND", thursday, **own)
    yield trade("WEEKEND", friday, value_date=thursday, **own)
    yield trade("WEEKEND", date(2021, 5, 10), value_date=thursday, status="S", settled_at="09:30", **own)
    yield trade("SMALL", thursday, par="10000000", net_amount="7300000.00", **own)
    yield trade("ONTIME", tuesday, settled_at="19:30:00")
    yield trade("LATE", tuesday, settled_at="19:30:01")
    yield trade("NOFUNDS", tuesday, fail_reason="FUNDS")
    yield trade("NOFUNDS", date(2021, 5, 12), value_date=tuesday, status="S")
    yield trade("FOREIGN", tuesday, isin=FOREIGN)
    yield trade("FREE", tuesday, delivery="FOP")
    yield trade("PARTIAL", tuesday, isin=OTHER_BOND, buyer_cuid="CDCC")
    yield trade("COVERED", tuesday, isin=OTHER_BOND, buyer_cuid="CDCC", par="5000000", net_amount="5000000")
    yield trade("WAIVED", date(2021, 5, 12), **own)
    yield trade("WAIVEDLATE", date(2021, 5, 13), **own)
    yield trade("DYNAMIC", date(2021, 5, 21), **own)
    yield trade("NEGATIVE", date(2021, 5, 26), **own)
    yield trade("JUNE", date(2021, 6, 1), **own)


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    """No test may change it."""
    root = tmp_path_factory.mktemp("review")
    inbox = root / "inbox"
    inbox.mkdir()
    (root / "failfee.toml").write_text(RULES)
    trades = [*generated(list(Calendar().business_days(date(2021, 5, 3), date(2021, 5, 31)))), *told()]
    position = {"business_date": "2021-05-11", "cuid": "PTML", "isin": OTHER_BOND, "par": "28000000"}
    for name, rows in (
        ("trades", trades),
        ("participants", PARTICIPANTS),
        ("targets", TARGETS),
        ("held", [position]),
    ):
        write(inbox / f"{name}.csv", rows, list(rows[0]))
    failfee.run(home=root)
    failfee.waive("WAIVED", reason="CDSX outage", home=root)
    failfee.close("2021-05", home=root)
    failfee.waive("WAIVEDLATE", reason="Appeal upheld", home=root)
    return root


@pytest.fixture
def may(home):
    return home / "out/monthly/2021-05"


@pytest.fixture
def dailies(home):
    return sorted(home.glob("out/daily/2021-05-*/PTM20_*.csv"))
