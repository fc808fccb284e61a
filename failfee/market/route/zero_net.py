"""Zero-net matching of blind cash trades, and the flips that end the wait for a match."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from functools import lru_cache

from failfee.domain.clock import TORONTO, instant
from failfee.market.route.model import Market, Routed, Trade
from failfee.market.route.subsets import Transfer, balanced_subset, equal_subsets
from failfee.rules.calendar import Calendar

SAME_DAY_FLIP, NEXT_DAY_FLIP = time(15, 30), time(19)
SEARCH_ROUNDS = 20

_instant = lru_cache(maxsize=4096)(instant)


@dataclass
class Book:
    """The zero-net trades of one ISIN, value date and currency, replayed through the day.

    A match leaves every zero-net broker in it flat. All other participants count as one party, None.
    """

    market: Market
    calendar: Calendar
    routed: list[Routed] = field(default_factory=list)
    search_was_cut: bool = False
    _open: dict[str, Trade] = field(default_factory=dict)
    _sales: dict[tuple[int, str | None], dict[str | None, deque[Trade]]] = field(
        default_factory=lambda: defaultdict(lambda: defaultdict(deque))
    )
    """Par and seller -> buyer -> the open trades between them, in order of entry."""

    def replay(self, trades: Sequence[Trade], now: datetime) -> None:
        """Match one to one as trades arrive, and in a batch before each flip and at the end."""
        arrivals = deque(sorted(trades, key=lambda trade: (_entry(trade), trade.transaction_id)))
        for moment, reason in self._flips(arrivals, now):
            while arrivals and _entry(arrivals[0]) <= moment:
                self._arrive(arrivals.popleft())
            self._batch()
            if reason:
                self.routed += [Routed(trade._replace(mode="TFT"), reason) for trade in self._open.values()]
                self._open.clear()
                self._sales.clear()
        self.routed += [Routed(trade, "zero_net_unmatched") for trade in (*self._open.values(), *arrivals)]

    def _flips(self, arrivals: deque[Trade], now: datetime) -> Iterator[tuple[datetime, str | None]]:
        """Yield the flip that finds the next trade to arrive, as long as one has passed, and then `now`."""
        while arrivals and (flip := self._flip(arrivals[0]))[0] <= now:
            yield flip
        yield now, None

    def _flip(self, trade: Trade) -> tuple[datetime, str]:
        entry = _entry(trade)
        eve = _instant(self.calendar.previous_business_day(trade.value_date), NEXT_DAY_FLIP)
        if entry <= eve:
            return eve, "flipped_1900"
        day: date = max(trade.value_date, entry.astimezone(TORONTO).date())
        while not self.calendar.is_business_day(day) or _instant(day, SAME_DAY_FLIP) < entry:
            day = self.calendar.next_business_day(day)
        return _instant(day, SAME_DAY_FLIP), "flipped_1530"

    def _transfer(self, trade: Trade) -> Transfer:
        brokers = self.market.zero_net
        seller, buyer = trade.seller_cuid, trade.buyer_cuid
        return Transfer(
            seller if seller in brokers else None, buyer if buyer in brokers else None, trade.par_cents
        )

    def _arrive(self, trade: Trade) -> None:
        """Lock the shortest chain of equal trades that this one completes."""
        self._open[trade.transaction_id] = trade
        seller, buyer, par = self._transfer(trade)
        chains: dict[str | None, list[deque[Trade]]] = {buyer: []}
        reached = [buyer]
        for party in reached:
            if party == seller:
                self._lock([*(queue.popleft() for queue in chains[party]), trade], "zero_net_one_to_one")
                return
            for following, queue in self._sales[par, party].items():
                if queue and following not in chains:
                    chains[following] = [*chains[party], queue]
                    reached.append(following)
        self._sales[par, seller][buyer].append(trade)

    def _batch(self) -> None:
        for trades in self._linked_groups():
            brokers = {party for trade in trades for party in self._transfer(trade)[:2] if party}
            if len(brokers) > 1 and self._net_together(trades):
                continue
            for broker in sorted(map(str, brokers)):
                self._net_alone(broker, trades)
            # Without the trades that brokers net alone, the search across them may be short enough.
            if len(brokers) > 1 and not self._net_together(trades):
                self.search_was_cut = True

    def _linked_groups(self) -> list[list[Trade]]:
        """Return the open trades, grouped by sets of brokers that have traded with each other."""
        links = {self._transfer(trade)[:2] for trade in self._open.values()}
        group_of = {party: frozenset([party]) for link in links for party in link if party}
        for seller, buyer in links:
            if seller and buyer:
                joined = group_of[seller] | group_of[buyer]
                group_of |= dict.fromkeys(joined, joined)
        groups: dict[frozenset[str], list[Trade]] = defaultdict(list)
        for trade in self._open.values():
            groups[group_of.get(trade.seller_cuid) or group_of[trade.buyer_cuid]].append(trade)
        return list(groups.values())

    def _net_together(self, trades: Sequence[Trade]) -> bool:
        """Lock what leaves several brokers flat at once, and return whether the search ran to its end."""
        trades = [trade for trade in trades if trade.transaction_id in self._open]
        chosen = balanced_subset([self._transfer(trade) for trade in trades])
        if chosen:
            self._lock([trades[i] for i in chosen], "zero_net_many_to_many")
        return chosen is not None

    def _net_alone(self, broker: str, trades: Sequence[Trade]) -> None:
        """Lock what nets among one broker's trades with participants that are no brokers."""
        for _ in range(SEARCH_ROUNDS):
            sides = [(t, self._transfer(t)[:2]) for t in trades if t.transaction_id in self._open]
            buys = [trade for trade, parties in sides if parties == (None, broker)]
            sells = [trade for trade, parties in sides if parties == (broker, None)]
            bought, sold, complete = equal_subsets(*([t.par_cents for t in side] for side in (buys, sells)))
            if bought:
                shape = "one_to_many" if 1 in (len(bought), len(sold)) else "many_to_many"
                self._lock([*(buys[i] for i in bought), *(sells[i] for i in sold)], f"zero_net_{shape}")
            if complete:
                return
            if not bought:
                break
        self.search_was_cut = True

    def _lock(self, trades: Sequence[Trade], reason: str) -> None:
        match_id = min(trade.transaction_id for trade in trades)
        for trade in trades:
            self.routed.append(Routed(self._open.pop(trade.transaction_id), reason, match_id))


def _entry(trade: Trade) -> datetime:
    """A trade with no time of entry is there from the start of the day, or of its value date if overdue."""
    return trade.entered_at or _instant(min(trade.business_date, trade.value_date))
