from datetime import UTC, date, datetime

import polars as pl

from failfee.assess.outcomes import screen
from failfee.domain.schemas import TRADES
from failfee.rules.terms import Terms

DAY = date(2021, 5, 25)
SETTLED = {
    "isin": "CA135087J397",
    "seller_cuid": "AAAA",
    "buyer_cuid": "BBBB",
    "value_date": DAY,
    "par_cents": 100,
    "net_amount_cents": 100,
    "settled_par_cents": 0,
    "status": "S",
    "delivery": "DVP",
    "mode": "TFT",
}


def test_a_business_day_begins_at_midnight_in_toronto():
    moments = [datetime(2021, 5, 25, 3, 59, 59, tzinfo=UTC), datetime(2021, 5, 25, 4, tzinfo=UTC)]
    trades = pl.DataFrame([SETTLED | {"settled_at": moment} for moment in moments], TRADES)
    assert screen(trades, DAY, Terms())["outcome"].to_list() == ["settled_earlier", "settled"]
