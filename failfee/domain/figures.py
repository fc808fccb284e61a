"""The totals and rates of a business day."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple


class Volume(NamedTuple):
    """The sums of par behind the fail rate."""

    due_cents: int
    failed_cents: int
    charged_cents: int


class TriggerState(NamedTuple):
    """The fail rate of one day, and where it left the trigger (§3.3). Rates are exact shares of one."""

    fail_rate: Fraction | None
    published: bool
    average: Fraction | None
    level: str
    target_bps: int | None
    eligible: bool
    dynamic: bool


class Figures(NamedTuple):
    """A day's totals and rates."""

    outcomes: Mapping[str, int]
    volume: Volume
    rate_par_cents: tuple[int, int]
    """The top and the bottom of the computed fail rate."""
    reading: TriggerState
    stage: str
    fee_rate_bps: int
    days: int
    fees_cents: Mapping[str, int]
    """Billed, by currency."""
    one_firm: str | None = None
    """The firm whose trades alone make up the day, if there is one."""

    @property
    def own_rate_of(self) -> str | None:
        """The firm whose trades alone give the fail rate. None if it is published, or the whole market's."""
        return None if self.reading.published else self.one_firm

    @property
    def rows(self) -> int:
        return sum(self.outcomes.values())
