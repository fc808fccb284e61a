"""The controls, which point at rows to look at and change no fee. §4.1 asks for most of them."""

from collections.abc import Sequence
from datetime import date
from statistics import median_low

import polars as pl

from failfee.domain.clock import TORONTO, instant
from failfee.domain.figures import Figures
from failfee.domain.money import plain
from failfee.domain.schemas import EXCEPTIONS
from failfee.rules.terms import Terms

c = pl.col

CONTROLS = {
    "vanished": "failed the day before and then left the extract, neither settled nor deleted",
    "deleted_while_failing": "deleted while failing",
    "failed_after_settlement": "failed after an earlier extract showed it as settled",
    "settled_after_payment_exchange": "settled bilaterally after payment exchange",
    "lack_of_funds": "failed for lack of funds",
    "odd_price": "priced under 5 or over 400 for 100 of par",
    "odd_par": "for over $1 billion of par",
    "due_before_trade_date": "due before the trade date",
    "open_yet_delivered": "taken as settled by settled_par, although the status says open",
    "unusual_volume": "volume is far from that of recent days",
}
RECENT_DAYS = 10
LEAST_RECENT_DAYS = 3
UNUSUAL_FACTOR = 2
LEAST_PRICE, MOST_PRICE = 5, 400
"""For 100 of par. A long strip can be near 10, and an old real return bond near 250."""
MOST_PAR_CENTS = 100 * 10**9
"""$1 billion. With every amount written in cents, a trade of over $10 million comes out above it."""

# Amounts are under 10**15 cents, so these products fit in 64 bits.
_WORTH = c.net_amount_cents * 100
HAS_ODD_PRICE = (c.par_cents * LEAST_PRICE > _WORTH) | (c.par_cents * MOST_PRICE < _WORTH)
HAS_ODD_PAR = c.par_cents > MOST_PAR_CENTS
IS_DUE_BEFORE_TRADE_DATE = c.value_date < c.trade_date

_DOUBTFUL = {
    "odd_price": (
        HAS_ODD_PRICE,
        "check par and net_amount, which is " + c.net_amount_cents.map_elements(plain, pl.String),
    ),
    "odd_par": (HAS_ODD_PAR, pl.lit("check that par and net_amount are in dollars, not cents")),
    "due_before_trade_date": (
        IS_DUE_BEFORE_TRADE_DATE,
        pl.format("value_date is {} and trade_date is {}; check both", c.value_date, c.trade_date),
    ),
    "open_yet_delivered": (
        c.status.is_in(["P", "U", "DK"]) & (c.settled_par_cents == c.par_cents),
        pl.lit("not charged; settled_par must be the part delivered, not the part left"),
    ),
}
"""The controls that doubt a due row's own cells: the test of each, and the detail that it writes."""


class Watch:
    """Gathers a day's exceptions as its screened rows go by."""

    def __init__(self, day: date, terms: Terms, earlier_fails: pl.DataFrame) -> None:
        self._day = day
        self._payment_exchange = instant(day, terms.ccp_deadline)
        self._unseen = earlier_fails.filter(~c.settled_late)
        self._found: list[pl.DataFrame] = []

    def see(self, screened: pl.DataFrame) -> None:
        trades = screened.select("transaction_id", "isin", "seller_cuid", "buyer_cuid", "par_cents")
        was_due = c.outcome.is_null() | (c.outcome == "settled")
        after_exchange = screened.select(~c.is_ccp & was_due & (c.settled_at > self._payment_exchange))
        late = trades.with_columns(screened["settled_at"]).filter(after_exchange.to_series())
        toronto_time = c.settled_at.dt.convert_time_zone(TORONTO.key).dt.to_string("%Y-%m-%d %H:%M:%S")
        self._note("settled_after_payment_exchange", late, "settled at " + toronto_time)
        doubts = screened.select(**{control: was_due & test for control, (test, _) in _DOUBTFUL.items()})
        for control, (_, detail) in _DOUBTFUL.items():
            if doubts[control].any():
                self._note(control, screened.filter(doubts[control]), detail)
        if not self._unseen.is_empty():
            again = screened["transaction_id"].is_in(self._unseen["transaction_id"].implode())
            deleted = trades.filter(again & (screened["status"] == "D"))
            self._note("deleted_while_failing", deleted, pl.lit("the fees of earlier days stand"))
            seen = screened["transaction_id"].filter(again)
            self._unseen = self._unseen.filter(~c.transaction_id.is_in(seen.implode()))

    def exceptions(self, fails: pl.DataFrame) -> pl.DataFrame:
        """Return all that was noticed. Call this once the last row has been seen."""
        outstanding = c.failed_par_cents.alias("par_cents")
        since = pl.format("failing on {}; ask for a corrected extract if it is still open", c.business_date)
        self._note("vanished", self._unseen.with_columns(outstanding), since)
        unfunded = fails.filter(c.outcome == "buyer_funds").with_columns(outstanding)
        self._note("lack_of_funds", unfunded, pl.lit("not charged"))
        return pl.concat(self._found)

    def _note(self, control: str, rows: pl.DataFrame, detail: pl.Expr) -> None:
        self._found.append(exception_rows(self._day, control, rows, detail))


def exception_rows(day: date, control: str, trades: pl.DataFrame, detail: pl.Expr) -> pl.DataFrame:
    """Return some trades as exceptions of a control. Schema: EXCEPTIONS."""
    noted = trades.with_columns(business_date=pl.lit(day), control=pl.lit(control), detail=detail)
    return noted.select(c(name).cast(dtype) for name, dtype in EXCEPTIONS.items())


def unusual_volume(day: date, today: Figures, earlier: Sequence[Figures]) -> pl.DataFrame:
    """Return one exception if the rows, or the par due, are under half or over twice the recent median."""
    recent = earlier[-RECENT_DAYS:]
    if len(recent) < LEAST_RECENT_DAYS:
        return EXCEPTIONS.to_frame()
    usual_rows = median_low(figures.rows for figures in recent)
    usual_cents = median_low(figures.volume.due_cents for figures in recent)
    pairs = ((today.rows, usual_rows), (today.volume.due_cents, usual_cents))
    if all(max(pair) <= min(pair) * UNUSUAL_FACTOR for pair in pairs):
        return EXCEPTIONS.to_frame()
    detail = (
        f"{today.rows} rows and {plain(today.volume.due_cents)} of par due;"
        f" the medians of the last {len(recent)} days are {usual_rows} and {plain(usual_cents)}"
    )
    return pl.DataFrame([{"business_date": day, "control": "unusual_volume", "detail": detail}], EXCEPTIONS)
