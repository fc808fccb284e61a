"""Finding the trades whose par nets to zero. Subset sum has no fast method, so each search has a bound."""

from collections import Counter, deque
from collections.abc import Sequence
from math import gcd
from typing import NamedTuple

SEARCH_STEPS = 50_000
"""A search tries this many combinations a side, the smallest first."""
_JOINT_STEPS = 150_000
"""A search across brokers tries this many combinations, divided by its trades: a long one seldom ends."""
_EXACT_BITS = 2**28
"""Amounts in round lots are searched in full, if the trades times the possible sums is within this."""


class Transfer(NamedTuple):
    """A trade between two zero-net brokers, or between one and any other participant, which is None."""

    seller: str | None
    buyer: str | None
    par_cents: int


def balanced_subset(transfers: Sequence[Transfer]) -> Sequence[int] | None:
    """Return the indexes of the largest par that leaves every broker flat, or None if the search is cut."""
    brokers = sorted({party for transfer in transfers for party in transfer[:2] if party})
    to_buy, to_sell = Counter[str | None](), Counter[str | None]()
    for seller, buyer, par in transfers:
        to_sell[seller] += par
        to_buy[buyer] += par
    if all(to_buy[broker] == to_sell[broker] for broker in brokers):
        return range(len(transfers))
    # The brokers' positions -> the most par that the trades so far can reach them with, and a bit for each.
    flat = (0,) * len(brokers)
    best, steps = {flat: (0, 0)}, 0
    for index in sorted(
        range(len(transfers)), key=lambda i: min(party for party in transfers[i][:2] if party)
    ):
        seller, buyer, par = transfers[index]
        to_sell[seller] -= par
        to_buy[buyer] -= par
        if (steps := steps + len(best)) * len(transfers) > _JOINT_STEPS:
            return None
        change = [par * ((broker == buyer) - (broker == seller)) for broker in brokers]
        for positions, (total, chosen) in list(best.items()):
            moved = tuple(map(int.__add__, positions, change))
            if total + par > best.get(moved, (-1, 0))[0]:
                best[moved] = (total + par, chosen | 1 << index)
        for place in (brokers.index(party) for party in (seller, buyer) if party):
            least, most = -to_buy[brokers[place]], to_sell[brokers[place]]
            best = {positions: way for positions, way in best.items() if least <= positions[place] <= most}
    return [index for index in range(len(transfers)) if best[flat][1] >> index & 1]


def equal_subsets(left: Sequence[int], right: Sequence[int]) -> tuple[Sequence[int], Sequence[int], bool]:
    """Return the indexes on each side that reach the largest common sum, and whether none is larger."""
    most = min(sum(left), sum(right))
    if sum(left) == sum(right):
        return range(len(left)), range(len(right)), True
    lot = gcd(*left, *right)
    if most // lot * (len(left) + len(right)) <= _EXACT_BITS:
        return *_largest_common_sum(*([amount // lot for amount in side] for side in (left, right))), True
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
    """Return a subset for each sum up to `most`, and whether the search ran to its end."""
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


def _largest_common_sum(left: Sequence[int], right: Sequence[int]) -> tuple[list[int], list[int]]:
    """Search in full. Bit n of a number says that some subset adds up to n."""
    within = (2 << min(sum(left), sum(right))) - 1
    reachable = [[1], [1]]
    for amounts, sums in zip((left, right), reachable, strict=True):
        for amount in amounts:
            sums.append(
                (sums[-1] | sums[-1] << amount) & within if amount < within.bit_length() else sums[-1]
            )
    best = (reachable[0][-1] & reachable[1][-1]).bit_length() - 1

    def subset(amounts: Sequence[int], sums: Sequence[int]) -> list[int]:
        chosen, rest = [], best
        for index in reversed(range(len(amounts))):
            if not sums[index] >> rest & 1:  # the earlier amounts alone cannot make up the rest
                chosen.append(index)
                rest -= amounts[index]
        return chosen[::-1]

    return subset(left, reachable[0]), subset(right, reachable[1])
