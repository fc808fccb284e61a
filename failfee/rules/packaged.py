"""The calendar and the target rates that come with the package.

A later release may carry other ones. So each booked day records the text of those that it used, and is
checked under them.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from hashlib import sha256
from pathlib import Path

TARGETS_THROUGH = date(2026, 11, 16)
"""The last day covered by data/target_rate_changes.csv.

Through 2026-06-02 that file is the Bank of Canada's series V39079. The rest is not from the series: it rests
on the Bank's releases of June and July 2026, and at second hand on others' reports of the later ones.
"""

_DATA = Path(__file__).parent / "data"


@dataclass(frozen=True)
class Packaged:
    """One release's calendar and target rates, as the JSON text that the store keeps."""

    text: str

    @classmethod
    def of(cls, closures: list[str], target_bps: Mapping[str, int], targets_through: date) -> "Packaged":
        parts = {"closures": closures, "target_bps": target_bps, "targets_through": str(targets_through)}
        return cls(json.dumps(parts, sort_keys=True))

    @cached_property
    def digest(self) -> str:
        return sha256(self.text.encode()).hexdigest()

    @cached_property
    def closures(self) -> Mapping[int, frozenset[date]]:
        """Year -> the weekdays on which the market is shut."""
        years: dict[int, set[date]] = {}
        for day in map(date.fromisoformat, json.loads(self.text)["closures"]):
            years.setdefault(day.year, set()).add(day)
        return {year: frozenset(days) for year, days in years.items()}

    @cached_property
    def target_bps(self) -> Mapping[date, int]:
        """The date of each change -> the target from then on."""
        return {date.fromisoformat(day): bps for day, bps in json.loads(self.text)["target_bps"].items()}

    @cached_property
    def targets_through(self) -> date:
        return date.fromisoformat(json.loads(self.text)["targets_through"])


@cache
def current() -> Packaged:
    """Return what this release carries."""
    # The closures are the `holidays` library's for 2009 to 2040, kept so that upgrading it moves no fee.
    closures = (_DATA / "closures.csv").read_text().split()[1:]
    changes = (line.split(",") for line in (_DATA / "target_rate_changes.csv").read_text().split()[1:])
    return Packaged.of(closures, {day: int(Decimal(pct) * 100) for day, pct in changes}, TARGETS_THROUGH)
