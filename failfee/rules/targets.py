"""The Bank of Canada's target for the overnight rate, by date."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from pathlib import Path

PACKAGED_THROUGH = date(2026, 6, 2)
"""The last day covered by data/target_rate_changes.csv (Bank of Canada series V39079)."""


@dataclass(frozen=True)
class TargetSeries:
    """Observations as the days on which the rate changed, and the last day that they cover."""

    changes_bps: Mapping[date, int]
    last: date

    @classmethod
    def of(cls, observed_bps: Mapping[date, int]) -> "TargetSeries":
        days = sorted(observed_bps)
        changed = [b for a, b in zip(days, days[1:], strict=False) if observed_bps[a] != observed_bps[b]]
        return cls({day: observed_bps[day] for day in (days[0], *changed)}, days[-1])

    @property
    def first(self) -> date:
        return min(self.changes_bps)


@dataclass(frozen=True)
class TargetRates:
    """The packaged history, and over it each supplied series between its first and last dates."""

    supplied: tuple[TargetSeries, ...] = ()

    def with_series(self, series: TargetSeries) -> "TargetRates":
        showing = (old for old in self.supplied if old.first < series.first or old.last > series.last)
        return TargetRates((*showing, series))

    def bps_on(self, day: date) -> int | None:
        """The last known value on or before the day."""
        days, values = self._points
        index = bisect_right(days, day)
        return values[index - 1] if index else None

    @property
    def known_through(self) -> date:
        return max([PACKAGED_THROUGH, *(series.last for series in self.supplied)])

    def carried_over_history(self, day: date) -> bool:
        """Whether a supplied value lingers past its series, on a day when the real target was another."""
        covered = any(series.first <= day <= series.last for series in self.supplied)
        return not covered and day <= PACKAGED_THROUGH and self.bps_on(day) != TargetRates().bps_on(day)

    @cached_property
    def _points(self) -> tuple[list[date], list[int]]:
        points = dict(_packaged())
        for number, series in enumerate(self.supplied):
            after = date.fromordinal(series.last.toordinal() + 1)
            before = max((day for day in points if day <= after), default=None)
            # An earlier supplied series that runs on past this one shows again where this one ends.
            resumes = before and any(old.first <= after <= old.last for old in self.supplied[:number])
            resumed = {after: points[before]} if before and resumes else {}
            points = {day: bps for day, bps in points.items() if not series.first <= day <= series.last}
            points |= {**series.changes_bps, **resumed}
        days = sorted(points)
        return days, [points[day] for day in days]


@cache
def _packaged() -> Mapping[date, int]:
    lines = (Path(__file__).parent / "data/target_rate_changes.csv").read_text().split()[1:]
    return {date.fromisoformat(day): int(Decimal(pct) * 100) for day, pct in (x.split(",") for x in lines)}
