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
