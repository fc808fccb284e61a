"""The control for a trade that fails after it has settled. No other control reads earlier extracts."""

from datetime import date

import polars as pl

from failfee.assess.controls import exception_rows
from failfee.assess.outcomes import is_delivered_before
from failfee.domain.clock import instant
from failfee.domain.schemas import EXCEPTIONS
from failfee.home.booking.archived import trades_with_ids
from failfee.home.booking.edits import as_amended
from failfee.rules.calendar import Calendar
from failfee.store.store import Store

c = pl.col

CONTROL = "failed_after_settlement"
DAYS_LOOKED_BACK = 5

_PARTIES = ["transaction_id", "isin", "seller_cuid", "buyer_cuid"]
_TRADE = [*_PARTIES, "trade_date"]


def failed_after_settlement(
    store: Store, day: date, fails: pl.DataFrame, earlier_fails: pl.DataFrame, calendar: Calendar
) -> pl.DataFrame:
    """Return the fails that an earlier extract showed as settled. Schema: EXCEPTIONS.

    An overdue trade was failing the day before too. Only for one that was not is the archive opened.
    """
    history, found = store.history, [EXCEPTIONS.to_frame()]
    overdue = fails.filter(c.value_date < day).select(*_TRADE, "value_date", par_cents=c.failed_par_cents)
    if overdue.is_empty():
        return found[0]
    still_failing = earlier_fails.filter(~c.settled_late).select(_TRADE)
    earlier = calendar.previous_business_day(day)
    if not still_failing.is_empty():
        noted = store.exceptions(history.current(earlier)).filter(c.control == CONTROL)
        again = overdue.join(still_failing, on=_TRADE).join(noted.select(*_PARTIES, "detail"), on=_PARTIES)
        found.append(exception_rows(day, CONTROL, again, c.detail))
    suspects = overdue.join(still_failing, on=_TRADE, how="anti")
    for _ in range(DAYS_LOOKED_BACK):
        suspects, given = suspects.filter(c.value_date <= earlier), history.input("trades", earlier)
        if suspects.is_empty() or not given:
            break
        rows = trades_with_ids(store, given, suspects["transaction_id"].to_list())
        rows = as_amended(store, history.current(earlier), rows)
        settled = suspects.join(rows.filter(is_delivered_before(instant(day))), on=_TRADE, how="semi")
        detail = f"the extract of {earlier} shows it as settled; if that is right, use failfee amend"
        found.append(exception_rows(day, CONTROL, settled, pl.lit(detail)))
        suspects = suspects.join(rows, on=_TRADE, how="anti")
        earlier = calendar.previous_business_day(earlier)
    return pl.concat(found)
