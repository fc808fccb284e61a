"""The Bank of Canada's target for the overnight rate, by date."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from failfee.rules import packaged
from failfee.rules.calendar import ONE_DAY


@dataclass(frozen=True)
class TargetRates:
    """The packaged history. Each supplied series replaces it between its own first and last dates."""

    supplied_bps: Mapping[date, int] = field(default_factory=dict)
    spans: tuple[tuple[date, date], ...] = ()
    """The first and last dates of what was supplied, in order and merged where they touch."""
    release: packaged.Packaged | None = None
    """The packaged data of an earlier release, to use in place of this one's."""

    def with_series(self, observed_bps: Mapping[date, int]) -> "TargetRates":
        first, last = min(observed_bps), max(observed_bps)
        points = {day: bps for day, bps in self.supplied_bps.items() if not first <= day <= last}
        after = last + ONE_DAY
        touching = [span for span in self.spans if span[0] <= after and first - ONE_DAY <= span[1]]
        merged = (min([first, *(span[0] for span in touching)]), max([last, *(span[1] for span in touching)]))
        spans = sorted([merged, *(span for span in self.spans if span not in touching)])
        return TargetRates(points | dict(observed_bps), tuple(spans), self.release)

    def bps_on(self, day: date) -> int | None:
        """Return the last known value on or before the day."""
        days, values = self._points
        index = bisect_right(days, day)
        return values[index - 1] if index else None

    @property
    def known_through(self) -> date:
        return max([self._packaged.targets_through, *(last for _, last in self.spans)])

    def carried_over_history(self, day: date) -> bool:
        """Return whether an ended series' last value is used on a day when the real target was another."""
        in_history = day <= self._packaged.targets_through and not self._covers(day)
        return in_history and self.bps_on(day) != TargetRates(release=self.release).bps_on(day)

    @property
    def _packaged(self) -> packaged.Packaged:
        return self.release or packaged.current()

    def _covers(self, day: date) -> bool:
        return any(first <= day <= last for first, last in self.spans)

    @cached_property
    def _points(self) -> tuple[list[date], list[int]]:
        points = {day: bps for day, bps in self._packaged.target_bps.items() if not self._covers(day)}
        points |= self.supplied_bps
        days = sorted(points)
        return days, [points[day] for day in days]
