"""One custodian's trades in November 2026: real bonds and treasury bills, with next-day settlement."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction

from failfee.synthetic.participants import FIRMS
from failfee.synthetic.rng import Rng
from failfee.synthetic.securities import Bond, dirty_price
from failfee.synthetic.trades import CALENDAR, MILLION, TRANCHE

CUSTODIAN = next(firm for firm in FIRMS if firm.cuid == "WALR")
FIRST_DAY, LAST_DAY = date(2026, 11, 1), date(2026, 11, 30)

_FIRST_VALUE_DATE = date(2026, 10, 29)
"""Trading starts before the month does, so that some fails run into it."""
_DEALS_A_DAY = 9
_YIELD_BPS = 310
_BILL_YIELD_BPS = 228
_BONDS = (
    Bond("CA135087V277", 300, date(2028, 11, 1), 3),
    Bond("CA135087J397", 225, date(2029, 6, 1), 1),
    Bond("CA135087U691", 300, date(2031, 9, 1), 3),
    Bond("CA135087U287", 325, date(2036, 6, 1), 3),
    Bond("CA135087P998", 275, date(2055, 12, 1), 1),
)
_BILLS = {
    "CA1350Z7FA77": date(2026, 12, 16),
    "CA1350Z7FF64": date(2027, 2, 10),
    "CA1350Z7FG48": date(2027, 8, 11),
}


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """One row of the blotter: a trade, or the part of it that was delivered on one day. Par is in dollars."""

    reference: str
    transaction_id: str
    """CDS's ID, which the blotter does not show."""
    side: str
    counterparty: str
    isin: str
    par: int
    net_amount_cents: int
    trade_date: date
    value_date: date
    settled_on: date | None
    fail_reason: str = ""
    account: str

    def charged_days(self) -> list[date]:
        """Return the month's business days on which this delivery failed and the seller was at fault."""
        if self.fail_reason in ("MONY", "CMON"):
            return []
        days = CALENDAR.business_days(max(self.value_date, FIRST_DAY), LAST_DAY)
        return [day for day in days if not self.settled_on or day < self.settled_on]


def deliveries(seed: int) -> list[Delivery]:
    """Return the custodian's blotter, in the order of its references."""
    rng, made = Rng(seed), list[Delivery]()
    for day in CALENDAR.business_days(_FIRST_VALUE_DATE, LAST_DAY):
        for _ in range(_DEALS_A_DAY):
            deal = _deal(rng, day)
            # A large deal arrives as identical tranches, each a trade of its own.
            for _ in range(rng.between(2, 3) if deal.par == TRANCHE else 1):
                serial = 41_000 + len(made)
                cds_id = f"T{deal.trade_date:%Y%j}{serial * 37 % 100_000:05d}{rng.pick('ABCDFGHJKLMNPU')}"
                made += _settled(rng, replace(deal, reference=f"IW-{serial}", transaction_id=cds_id))
    return made


def _deal(rng: Rng, day: date) -> Delivery:
    if rng.chance(350):
        isin = rng.pick(list(_BILLS))
        yearly = Fraction(_BILL_YIELD_BPS + rng.between(-3, 3), 10_000)
        price = 1 / (1 + yearly * Fraction((_BILLS[isin] - day).days, 365))
    else:
        bond = rng.weighted({bond: bond.share for bond in _BONDS})
        isin, price = bond.isin, dirty_price(bond, day, _YIELD_BPS + rng.between(-8, 8))
    par = TRANCHE if rng.chance(70) else rng.between(2, 70) * MILLION // 2
    others = {firm.cuid: firm.share for firm in FIRMS if firm.ledger != CUSTODIAN.ledger}
    return Delivery(
        reference="",
        transaction_id="",
        side=rng.pick("SB"),
        counterparty=rng.weighted(others),
        isin=isin,
        par=par,
        net_amount_cents=int(par * 100 * price),
        trade_date=CALENDAR.previous_business_day(day),
        value_date=day,
        settled_on=day,
        account=rng.pick(CUSTODIAN.accounts),
    )


def _settled(rng: Rng, trade: Delivery) -> Iterator[Delivery]:
    """Decide when a trade is delivered. Most are on time, and a few of the rest come in two parts."""
    if not rng.chance(600 if trade.par == TRANCHE else 170):
        yield trade
        return
    securities, money = ("LACK", "CMON") if trade.side == "S" else ("CLAC", "MONY")
    trade = replace(trade, fail_reason=money if rng.chance(100) else securities)
    day = CALENDAR.next_business_day(trade.value_date)
    if trade.par > 20 * MILLION and trade.par != TRANCHE and rng.chance(300):
        part_cents = trade.net_amount_cents * 10 * MILLION // trade.par
        yield replace(trade, par=10 * MILLION, net_amount_cents=part_cents, settled_on=_if_past(day))
        trade = replace(
            trade, par=trade.par - 10 * MILLION, net_amount_cents=trade.net_amount_cents - part_cents
        )
        day = CALENDAR.next_business_day(day)
    while rng.chance(400):
        day = CALENDAR.next_business_day(day)
    yield replace(trade, settled_on=_if_past(day))


def _if_past(day: date) -> date | None:
    return day if day <= LAST_DAY else None
