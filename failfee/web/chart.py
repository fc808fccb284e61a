"""A bridge as a waterfall: where each of its rows starts and ends, across the width of the chart."""

from decimal import Decimal
from itertools import accumulate
from typing import NamedTuple

from failfee.review.breaks.model import Bridge

_MARGIN_PCT, _LEAST_WIDTH_PCT = Decimal(2), Decimal("0.4")


class Bar(NamedTuple):
    """Places in percent of the chart's width. A total starts where it ends."""

    start: Decimal
    end: Decimal

    @property
    def left(self) -> Decimal:
        return min(self)

    @property
    def width(self) -> Decimal:
        return max(abs(self.end - self.start), _LEAST_WIDTH_PCT)


def waterfall(bridge: Bridge) -> list[Bar]:
    """Return a bar for our total, each step, and their total.

    The scale spans the running totals and need not hold zero, or a large month would hide its breaks.
    """
    running = list(accumulate((step.difference for step in bridge.steps), initial=bridge.ours))
    least, span = min(running), max(running) - min(running)
    places = [
        round(_MARGIN_PCT + (100 - 2 * _MARGIN_PCT) * (total - least) / span, 2) if span else Decimal(50)
        for total in running
    ]
    return [*map(Bar, [places[0], *places], [*places, places[-1]])]
