"""Zero-net matching of blind cash trades, and the flips that end the wait for a match."""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time

from failfee.domain.clock import TORONTO, instant
from failfee.market.route.model import Market, Routed, Trade
from failfee.rules.calendar import Calendar

SAME_DAY_FLIP, NEXT_DAY_FLIP = time(15, 30), time(19)
SEARCH_STEPS = 50_000
"""Subset sum has no fast method, so a search tries this many combinations a side, the smallest first."""
SEARCH_ROUNDS = 20


@dataclass
class Book:
    """The zero-net trades of one ISIN, value date and currency, replayed through the day."""

    market: Market
    calendar: Calendar
    routed: list[Routed] = field(default_factory=list)
    search_was_cut: bool = False
    _open: dict[str, Trade] = field(default_factory=dict)
    _offers: dict[tuple[str, int], deque[Trade]] = field(default_factory=lambda: defaultdict(deque))

    def replay(self, trades: Sequence[Trade], now: datetime) -> None:
        """Match one to one as trades arrive, and in a batch before each flip and at the end."""
        arrivals = deque(sorted(trades, key=lambda trade: (_entry(trade), trade.transaction_id)))
        flips = {self._flip(trade) for trade in trades}
        for moment, reason in [*sorted(flip for flip in flips if flip[0] <= now), (now, None)]:
            while arrivals and _entry(arrivals[0]) <= moment:
                self._arrive(arrivals.popleft())
            for cuid in sorted({c for t in self._open.values() for c in self.market.zero_net_cuids(t)}):
                self._batch(cuid)
            if reason:
                self.routed += [Routed(replace(t, mode="TFT"), reason) for t in self._open.values()]
                self._open.clear()
        self.routed += [Routed(trade, "zero_net_unmatched") for trade in (*self._open.values(), *arrivals)]

    def _flip(self, trade: Trade) -> tuple[datetime, str]:
        """The first flip that finds the trade."""
        entry = _entry(trade)
        eve = instant(self.calendar.previous_business_day(trade.value_date), NEXT_DAY_FLIP)
        if entry <= eve:
            return eve, "flipped_1900"
        day = max(trade.value_date, entry.astimezone(TORONTO).date())
        while not self.calendar.is_business_day(day) or instant(day, SAME_DAY_FLIP) < entry:
            day = self.calendar.next_business_day(day)
        return instant(day, SAME_DAY_FLIP), "flipped_1530"

    def _arrive(self, trade: Trade) -> None:
        self._open[trade.transaction_id] = trade
        if trade.seller_cuid == trade.buyer_cuid:
            self._lock([trade], "zero_net_one_to_one")
            return
        for cuid in self.market.zero_net_cuids(trade):
            opposite = self._offers[cuid, -trade.bought_cents(cuid)]
            while opposite:
                if (other := opposite.popleft()).transaction_id in self._open:
                    self._lock([other, trade], "zero_net_one_to_one")
                    return
            self._offers[cuid, trade.bought_cents(cuid)].append(trade)

    def _batch(self, cuid: str) -> None:
        for _ in range(SEARCH_ROUNDS):
            buys = [trade for trade in self._open.values() if trade.buyer_cuid == cuid]
            sells = [trade for trade in self._open.values() if trade.seller_cuid == cuid]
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
    return trade.entered_at or instant(trade.business_date)


def equal_subsets(left: Sequence[int], right: Sequence[int]) -> tuple[Sequence[int], Sequence[int], bool]:
    """The indexes on each side that reach the largest common sum, and whether no larger one can exist."""
    most = min(sum(left), sum(right))
    if sum(left) == sum(right):
        return range(len(left)), range(len(right)), True
    (lefts, left_done), (rights, right_done) = _subset_sums(left, most), _subset_sums(right, most)
    best = max(lefts.keys() & rights.keys())
    found: tuple[Sequence[int], Sequence[int]] = lefts[best], rights[best]
    # A broker's book usually nets but for a few strays, so small subsets are also tried as what to leave out.
    excess = sum(left) - sum(right)
    stray = min((total for total in lefts if total - excess in rights), default=sum(left))
    if sum(left) - stray > best:
        best, found = sum(left) - stray, (_others(left, lefts[stray]), _others(right, rights[stray - excess]))
    return *found, best == most or (left_done and right_done)


def _others(amounts: Sequence[int], subset: Sequence[int]) -> list[int]:
    return [i for i in range(len(amounts)) if i not in subset]


def _subset_sums(amounts: Sequence[int], most: int) -> tuple[dict[int, tuple[int, ...]], bool]:
    """A subset for each sum up to `most`, and whether the search ran to its end."""
    found: dict[int, tuple[int, ...]] = {0: ()}
    if sum(amounts) == most:
        found[most] = tuple(range(len(amounts)))
    queue: deque[tuple[int, tuple[int, ...]]] = deque([(0, ())])
    steps = 0
    while queue and steps < SEARCH_STEPS:
        total, subset = queue.popleft()
        for i in range(subset[-1] + 1 if subset else 0, len(amounts)):
            steps += 1
            grown = total + amounts[i]
            # Of two subsets with one sum, the one that ends earlier can grow into all that the other can.
            if grown <= most and (grown not in found or i < found[grown][-1]):
                found[grown] = (*subset, i)
                queue.append((grown, found[grown]))
    return found, not queue
