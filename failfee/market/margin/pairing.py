"""The pairings of Groups XI and XII, and the choice among them that needs the least margin."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from itertools import product
from math import lcm

import networkx as nx

from failfee.market.margin.rates import Position, margin_alone

CORPORATE_CAP = Fraction(20, 100)
GOVERNMENT_PARAGRAPHS = {
    frozenset({"BOND", "COUPON"}): "XI.2a",
    frozenset({"BOND", "RESIDUAL"}): "XI.2a",
    frozenset({"COUPON"}): "XI.2b",
    frozenset({"RESIDUAL"}): "XI.2c",
    frozenset({"COUPON", "RESIDUAL"}): "XI.2d",
}


@dataclass(frozen=True)
class Leg:
    """All that the pairing rules ask of a position. Positions with equal legs are interchangeable."""

    pool: tuple[object, ...]
    """Only legs of one pool can pair. Its first item is the kind: government, corporate or foreign."""
    form: str
    rate: Fraction
    federal: bool
    canadian_dollars: bool
    own_account: bool
    prepayable_over_par: bool


@dataclass(frozen=True)
class Line:
    """A pair of equal market values, or what is left of one position."""

    long: Position | None
    short: Position | None
    market_value_cents: int
    rate: Fraction
    rule: str

    @property
    def margin(self) -> Fraction:
        return self.market_value_cents * self.rate


def least_margin(positions: Sequence[Position], as_of: date) -> list[Line]:
    """Pair one account's positions in one currency. Return the pairs, and then what is left."""
    left = {position: position.size_cents for position in positions if position.size_cents}
    rates = {position: margin_alone(position, as_of) / size for position, size in left.items()}
    longs: dict[Leg, deque[Position]] = defaultdict(deque)
    shorts: dict[Leg, deque[Position]] = defaultdict(deque)
    for position in left:
        if leg := leg_of(position, rates[position], as_of):
            (longs if position.market_value_cents > 0 else shorts)[leg].append(position)

    lines = []
    sizes = ({leg: sum(p.size_cents for p in held) for leg, held in side.items()} for side in (longs, shorts))
    for long, short, cents, rate, rule in list(_best_pairs(*sizes)):
        while cents:
            queues = longs[long], shorts[short]
            step = min(cents, *(left[queue[0]] for queue in queues))
            lines.append(Line(queues[0][0], queues[1][0], step, rate, rule))
            cents -= step
            for queue in queues:
                left[queue[0]] -= step
                if not left[queue[0]]:
                    queue.popleft()
    for position, cents in left.items():
        if cents:
            bought, sold = (position, None) if position.market_value_cents > 0 else (None, position)
            lines.append(Line(bought, sold, cents, rates[position], position.group))
    return lines


def leg_of(position: Position, rate: Fraction, as_of: date) -> Leg | None:
    """Return what the pairing rules need to know of a position, or None if none applies to it."""
    federal, in_dollars = position.category == "CANADA", position.currency == "CAD"
    own_account = position.holder == "PARTICIPANT"
    pool: tuple[object, ...]
    if federal or (in_dollars and position.category in ("PROVINCE", "BC_PARITY")):
        pool = ("government", position.band(as_of))
    elif position.issuer_group == "I" and own_account and not in_dollars:
        issuer = position.issuer if position.category == "FOREIGN" else position.category
        pool = ("foreign", position.band(as_of), issuer)
    elif position.issuer_group in ("V", "VI") and own_account and in_dollars and position.issuer:
        if position.form == "BOND" and not position.rated_at_least("A"):
            return None
        pool = ("corporate", position.is_long_dated(as_of), position.issuer)
    else:
        return None
    over_par = position.prepayable and position.size_cents > (position.par_cents or 0)
    return Leg(pool, position.form, rate, federal, in_dollars, own_account, over_par)


def pair_rate(one: Leg, other: Leg) -> tuple[Fraction, str] | None:
    """Return the margin on a dollar of each side and its paragraph, or None if they cannot pair."""
    if one.pool != other.pool:
        return None
    kind, forms = one.pool[0], frozenset({one.form, other.form})
    net, greater = abs(one.rate - other.rate), max(one.rate, other.rate)
    paragraph = GOVERNMENT_PARAGRAPHS.get(forms)
    if forms == {"BOND", "MBS"} and one.federal and other.federal:
        return greater if one.prepayable_over_par or other.prepayable_over_par else net, "XII"
    if paragraph and kind == "government" and one.canadian_dollars:
        return net if one.federal == other.federal else (one.rate + other.rate) / 2, paragraph
    if paragraph != "XI.2a":
        return None
    if kind == "corporate":
        return min(CORPORATE_CAP, greater), "XI.3"
    # Canada's own debt in another currency pairs as foreign debt does: for an approved participant only.
    return (net, "XI.4") if one.own_account else None


def _best_pairs(
    longs: dict[Leg, int], shorts: dict[Leg, int]
) -> Iterator[tuple[Leg, Leg, int, Fraction, str]]:
    """Find the pairs as a minimum-cost flow. That is exact, since each cent paired saves a fixed sum."""
    legs = [*longs, *shorts]
    options = {}
    for i, j in product(range(len(longs)), range(len(longs), len(legs))):
        if (pair := pair_rate(legs[i], legs[j])) and (saving := legs[i].rate + legs[j].rate - pair[0]) > 0:
            options[i, j] = (saving, *pair)
    if not options:
        return
    # Whole-number weights keep the solver exact.
    scale = lcm(*{saving.denominator for saving, _, _ in options.values()})
    source, sink, supply = -1, -2, sum(longs.values())
    graph = nx.DiGraph()
    graph.add_node(source, demand=-supply)
    graph.add_node(sink, demand=supply)
    graph.add_edge(source, sink)  # what stays unpaired
    for i, cents in enumerate([*longs.values(), *shorts.values()]):
        graph.add_edge(*((source, i) if i < len(longs) else (i, sink)), capacity=cents)
    for (i, j), (saving, _, _) in options.items():
        graph.add_edge(i, j, weight=-int(saving * scale), capacity=supply)
    flow = nx.min_cost_flow(graph)
    for (i, j), (_, rate, rule) in options.items():
        if flow[i][j]:
            yield legs[i], legs[j], flow[i][j], rate, rule
