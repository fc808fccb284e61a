"""CDCC's net instructions, which settle in place of the trades that it has taken (our reading)."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from failfee.domain.clock import instant
from failfee.domain.money import divide_half_up
from failfee.market.route.model import BLIND_REPO_CUID, Routed, Trade
from failfee.rules.terms import Terms

_Key = tuple[str, str, date, str]
"""A participant, an ISIN, a value date and a currency."""


@dataclass(frozen=True)
class Net:
    """What one participant must deliver to CDCC, or receive from it, for some trades."""

    cuid: str
    trades: Sequence[Trade]
    par_cents: int
    """Positive when the participant delivers."""

    @property
    def cash_cents(self) -> int:
        """The money that moves against the securities. It is 0 or less if it would move with them."""
        return sum(self._sign(trade) * trade.net_amount_cents for trade in self.trades)

    def instruction(self, ccp_cuid: str, terms: Terms) -> Trade:
        """Return the delivery between the participant and CDCC, settled as far as its trades are."""
        first, par = self.trades[0], abs(self.par_cents)
        deadline = instant(first.business_date, terms.ccp_deadline)
        undelivered = [(trade, cents) for trade in self.trades if (cents := _open_par_cents(trade, deadline))]
        failed = min(max(sum(self._sign(trade) * cents for trade, cents in undelivered), 0), par)
        late = [
            trade.settled_at for trade, _ in undelivered if trade.settled_at and trade.settled_at > deadline
        ]
        seller, buyer = (self.cuid, ccp_cuid) if self.par_cents > 0 else (ccp_cuid, self.cuid)
        return Trade(
            business_date=first.business_date,
            transaction_id=f"NET-{self.cuid}-{first.isin}-{first.value_date:%Y%m%d}-{first.currency}",
            isin=first.isin,
            seller_cuid=seller,
            buyer_cuid=buyer,
            par_cents=par,
            net_amount_cents=cash if (cash := self.cash_cents) > 0 else self._value_at_average_price(),
            value_date=first.value_date,
            trade_date=max(trade.trade_date or trade.business_date for trade in self.trades),
            status="C" if failed else "S",
            currency=first.currency,
            ccp="Y",
            settled_par_cents=par - failed if failed else 0,
            settled_at=max(late) if failed and len(late) == len(undelivered) else None,
        )

    def _sign(self, trade: Trade) -> int:
        """1 for a trade that adds to the net delivery, and -1 for one that reduces it."""
        return 1 if (trade.seller_cuid == self.cuid) == (self.par_cents > 0) else -1

    def _value_at_average_price(self) -> int:
        adding = [trade for trade in self.trades if self._sign(trade) > 0]
        amount, par = sum(t.net_amount_cents for t in adding), sum(t.par_cents for t in adding)
        return divide_half_up(amount * abs(self.par_cents), par)


def missing_nets(day: date, routed: Iterable[Routed], terms: Terms) -> list[Net]:
    """Return each participant's net delivery, unless the day already holds an instruction for it."""
    day_start = instant(day)
    novated: dict[_Key, list[Trade]] = defaultdict(list)
    instructed: set[_Key] = set()
    for item in routed:
        trade, route = item.trade, item.route
        if route == "instruction":
            instructed.update(_keys(trade))
        elif route == "cdcc" and _is_delivered_today(trade, day_start):
            for key in _keys(trade):
                novated[key].append(trade)
    nets = (
        Net(cuid, trades, sum(t.par_cents if t.seller_cuid == cuid else -t.par_cents for t in trades))
        for (cuid, *rest), trades in sorted(novated.items())
        if (cuid, *rest) not in instructed and cuid != BLIND_REPO_CUID and cuid not in terms.ccp_cuids
    )
    return [net for net in nets if net.par_cents]


def _keys(trade: Trade) -> tuple[_Key, _Key]:
    terms = trade.isin, trade.value_date, trade.currency
    return (trade.seller_cuid, *terms), (trade.buyer_cuid, *terms)


def _is_delivered_today(trade: Trade, day_start: datetime) -> bool:
    """Whether securities have yet to move against payment, between two parties, when the day begins."""
    settled_earlier = trade.settled_at is not None and trade.settled_at < day_start
    against_payment = trade.delivery == "DVP" and trade.net_amount_cents > 0
    return against_payment and not settled_earlier and trade.seller_cuid != trade.buyer_cuid


def _open_par_cents(trade: Trade, deadline: datetime) -> int:
    """Return the par that had not settled by the deadline, as lines 6 and 7 of the outcome table read it."""
    on_time = trade.settled_at <= deadline if trade.settled_at else trade.status == "S"
    return 0 if on_time and not trade.settled_par_cents else trade.par_cents - trade.settled_par_cents
