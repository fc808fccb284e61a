"""What routing looks at, and the reasons that it gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cached_property
from typing import NamedTuple

from failfee.domain.clock import TORONTO

BLIND_REPO_CUID = "CDCW"

ROUTES = {
    "deleted": "none",
    "split": "none",
    "split_settled": "instruction",
    "split_remainder": "instruction",
    "cdcc_instruction": "instruction",
    "net_instruction": "instruction",
    "already_locked": "cdcc",
    "not_targeted": "bilateral",
    "matched_other_mode": "bilateral",
    "broker_not_authorised": "rejected",
    "blind_not_against_cdcw": "rejected",
    "blind_without_tag": "rejected",
    "blind_security_ineligible": "rejected",
    "blind_profile_not_sns": "rejected",
    "blind_legs_unlinked": "waiting",
    "blind_unconfirmed": "waiting",
    "blind_after_cutoff": "waiting",
    "blind_repo": "cdcc",
    "security_ineligible": "bilateral",
    "profile_not_sns": "bilateral",
    "repo_after_cutoff": "bilateral",
    "cash_after_cutoff": "bilateral",
    "unconfirmed": "waiting",
    "on_hold": "waiting",
    "repo": "cdcc",
    "cash": "cdcc",
    "zero_net_one_to_one": "cdcc",
    "zero_net_one_to_many": "cdcc",
    "zero_net_many_to_many": "cdcc",
    "zero_net_unmatched": "waiting",
    "flipped_1530": "bilateral",
    "flipped_1900": "bilateral",
}
"""Each reason, and the route that it means."""


class Trade(NamedTuple):
    """The columns of an extract's row that routing reads or changes."""

    business_date: date
    transaction_id: str
    isin: str
    seller_cuid: str
    buyer_cuid: str
    par_cents: int
    net_amount_cents: int
    value_date: date
    trade_date: date | None = None
    delivery: str = "DVP"
    status: str = "C"
    mode: str = "TFT"
    currency: str = "CAD"
    ccp: str | None = None
    submitter: str = "S"
    seller_release: str | None = None
    buyer_release: str | None = None
    entered_at: datetime | None = None
    settled_at: datetime | None = None
    settled_par_cents: int = 0
    repo_tag: str | None = None
    submitter_internal_account: str | None = None
    acceptor_internal_account: str | None = None
    broker: str | None = None
    """The inter-dealer broker that reported the trade, if one did."""
    matched_mode: str | None = None
    """The mode on the other side's report, for a trade from direct-participant matching."""
    matched_par_cents: int | None = None
    locked: bool = False
    line: int | None = None

    @property
    def parties(self) -> tuple[tuple[str, str | None], tuple[str, str | None]]:
        """The seller and the buyer, each with its internal account."""
        first, second = self.submitter_internal_account, self.acceptor_internal_account
        if self.submitter != "S":
            first, second = second, first
        return (self.seller_cuid, first), (self.buyer_cuid, second)

    @property
    def releases(self) -> tuple[str, str]:
        """The seller's and the buyer's settlement control indicators. On a broker's trade, blank is no."""
        blank = "N" if self.broker and not self.locked else "Y"
        return (
            self.seller_release or ("Y" if self.seller_cuid == BLIND_REPO_CUID else blank),
            self.buyer_release or ("Y" if self.buyer_cuid == BLIND_REPO_CUID else blank),
        )

    @property
    def is_ready(self) -> bool:
        """Whether the trade is confirmed and neither side holds it. No other trade reaches CDCC."""
        return self.status not in ("U", "DK") and "N" not in self.releases

    def entered_after(self, cutoff: time) -> date | None:
        """Return the day of entry, if the trade was due by then and came after that day's cut-off."""
        if self.entered_at is None:
            return None
        entry = self.entered_at.astimezone(TORONTO)
        return entry.date() if entry.time() > cutoff and self.value_date <= entry.date() else None

    def bought_cents(self, cuid: str) -> int:
        """Return the par that the trade adds to a participant's position."""
        return self.par_cents * ((cuid == self.buyer_cuid) - (cuid == self.seller_cuid))


class Routed(NamedTuple):
    """A trade as CDSX leaves it, and why."""

    trade: Trade
    reason: str
    match_id: str | None = None

    @property
    def route(self) -> str:
        return ROUTES[self.reason]


@dataclass(frozen=True)
class Profile:
    """A participant's standing instructions, or the SNS choice for one of its internal accounts."""

    cuid: str
    internal_account: str | None = None
    sns: bool = True
    zero_net: bool = False
    hold_late_repos: bool = False
    brokers: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Market:
    """CDCC's eligible securities, and the profiles by CUID and internal account."""

    eligible: frozenset[str]
    profiles: Mapping[tuple[str, str | None], Profile]

    def profile(self, cuid: str, internal_account: str | None = None) -> Profile:
        """A participant with no profile does not use the service."""
        found = self.profiles.get((cuid, internal_account)) or self.profiles.get((cuid, None))
        return found or Profile(cuid, sns=False)

    def allows_sns(self, trade: Trade) -> bool:
        seller, buyer = trade.parties
        return (self.profile(*seller).sns or seller[0] == BLIND_REPO_CUID) and (
            self.profile(*buyer).sns or buyer[0] == BLIND_REPO_CUID
        )

    def authorises(self, trade: Trade) -> bool:
        """Return whether the participants have appointed the broker that reported the trade."""
        cuids = {trade.seller_cuid, trade.buyer_cuid} - {BLIND_REPO_CUID}
        return all(trade.broker in self.profile(cuid).brokers for cuid in cuids)

    @cached_property
    def zero_net(self) -> frozenset[str]:
        """The CUIDs whose cash trades reach CDCC only in matches that leave them flat."""
        return frozenset(profile.cuid for profile in self.profiles.values() if profile.zero_net)
