"""The parameters in force on one day. The defaults are the framework's."""

from dataclasses import dataclass
from datetime import time


@dataclass(frozen=True)
class Terms:
    """One `[[rules]]` entry with every key filled in."""

    stage: str = "permanent"  # §5
    dynamic: str = "auto"  # §3.3
    floor_bps: int = 50  # §3.1
    total_incentive_bps: int = 150  # §3.1
    dynamic_below_target_bps: int = 100  # §3.3
    warning_bps: int = 400  # §3.3
    activation_bps: int = 500  # §3.3
    window_days: int = 10  # §3.3
    day_count: int = 365  # §3.1
    ccp_deadline: time = time(16)  # §4.1
    bilateral_deadline: time = time(19, 30)  # §4.1
    partial_increment: int = 10_000_000  # §4.1
    ccp_cuids: tuple[str, ...] = ("CDCC",)
    issuer_codes: tuple[str, ...] = ("13501Z", "13506Z", "135087", "13508Z", "13509Z", "1350Z7")  # Appendix 1
    fail_rate_counts: str = "all"
    fail_rate_base: str = "due"

    @property
    def exchanged(self) -> bool:
        """Whether money moves. In the first trial stage, fees are only indicative (§5.1)."""
        return self.stage != "trial_1"

    def eligible_for_dynamic(self, target_bps: int | None) -> bool:
        """Return whether the dynamic component may apply on a day with this target rate (§3.3, §5)."""
        return self.why_not_dynamic(target_bps) is None

    def why_not_dynamic(self, target_bps: int | None) -> str | None:
        """Return what rules the dynamic component out on a day with this target rate, or None."""
        if self.stage != "permanent":
            return "stage"
        if self.dynamic == "off":
            return "off"
        if target_bps is None or target_bps >= self.dynamic_below_target_bps:
            return "target"
        return None
