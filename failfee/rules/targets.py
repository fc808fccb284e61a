"""The Bank of Canada's target for the overnight rate, by date."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from pathlib import Path

from failfee.rules.calendar import ONE_DAY

PACKAGED_THROUGH = date(2026, 6, 2)
"""The last day covered by data/target_rate_changes.csv (Bank of Canada series V39079)."""


@dataclass(frozen=True)
class TargetRates:
    """The packaged history, and over it each supplied series between its first and last dates."""

    supplied_bps: Mapping[date, int] = field(default_factory=dict)
    spans: tuple[tuple[date, date], ...] = ()
    """The first and last dates of what was supplied, in order and merged where they touch."""

    def with_series(self, observed_bps: Mapping[date, int]) -> "TargetRates":
        first, last = min(observed_bps), max(observed_bps)
        points = {day: bps for day, bps in self.supplied_bps.items() if not first <= day <= last}
        after = last + ONE_DAY
        touching = [span for span in self.spans if span[0] <= after and first - ONE_DAY <= span[1]]
        merged = (min([first, *(span[0] for span in touching)]), max([last, *(span[1] for span in touching)]))
        spans = sorted([merged, *(span for span in self.spans if span not in touching)])
        return TargetRates(points | dict(observed_bps), tuple(spans))

    def bps_on(self, day: date) -> int | None:
        """The last known value on or before the day."""
        days, values = self._points
        index = bisect_right(days, day)
        return values[index - 1] if index else None

    @property
    def known_through(self) -> date:
        return max([PACKAGED_THROUGH, *(last for _, last in self.spans)])

    def carried_over_history(self, day: date) -> bool:
        """Whether a supplied value lingers past its series, on a day when the real target was another."""
        in_history = day <= PACKAGED_THROUGH and not self._covers(day)
        return in_history and self.bps_on(day) != TargetRates().bps_on(day)

    def _covers(self, day: date) -> bool:
        return any(first <= day <= last for first, last in self.spans)

    @cached_property
    def _points(self) -> tuple[list[date], list[int]]:
        points = {day: bps for day, bps in _packaged().items() if not self._covers(day)}
        points |= self.supplied_bps
        days = sorted(points)
        return days, [points[day] for day in days]


@cache
def _packaged() -> Mapping[date, int]:
    lines = (Path(__file__).parent / "data/target_rate_changes.csv").read_text().split()[1:]
    return {date.fromisoformat(day): int(Decimal(pct) * 100) for day, pct in (x.split(",") for x in lines)}
