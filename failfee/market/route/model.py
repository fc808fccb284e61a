"""What routing looks at, and the reasons that it gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime

BLIND_REPO_CUID = "CDCW"

ROUTES = {
    "deleted": "none",
    "split": "none",
    "split_settled": "instruction",
    "split_remainder": "instruction",
    "cdcc_instruction": "instruction",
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
    "blind_repo": "cdcc",
    "security_ineligible": "bilateral",
    "profile_not_sns": "bilateral",
    "repo_after_cutoff": "bilateral",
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


@dataclass(frozen=True)
class Trade:
    """The columns of an extract's row that routing reads or changes."""

    business_date: date
    transaction_id: str
    isin: str
    seller_cuid: str
    buyer_cuid: str
    par_cents: int
    net_amount_cents: int
    value_date: date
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
    def parties(self) -> list[tuple[str, str | None]]:
        """The seller and the buyer, each with its internal account."""
        accounts = self.submitter_internal_account, self.acceptor_internal_account
        cuids = self.seller_cuid, self.buyer_cuid
        return list(zip(cuids, accounts if self.submitter == "S" else reversed(accounts), strict=True))

    @property
    def released(self) -> bool:
        """Both settlement control indicators say yes. A broker's trade is set up with them at no."""
        return "N" not in self.releases

    @property
    def releases(self) -> tuple[str, str]:
        def indicator(given: str | None, cuid: str) -> str:
            return given or ("N" if self.broker and not self.locked and cuid != BLIND_REPO_CUID else "Y")

        seller = indicator(self.seller_release, self.seller_cuid)
        return seller, indicator(self.buyer_release, self.buyer_cuid)

    def bought_cents(self, cuid: str) -> int:
        """The par that the trade adds to a participant's position."""
        return self.par_cents * ((cuid == self.buyer_cuid) - (cuid == self.seller_cuid))


@dataclass(frozen=True)
class Routed:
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
        return all(party[0] == BLIND_REPO_CUID or self.profile(*party).sns for party in trade.parties)

    def authorises(self, trade: Trade) -> bool:
        """Whether the participants have appointed the broker that reported the trade."""
        cuids = {trade.seller_cuid, trade.buyer_cuid} - {BLIND_REPO_CUID}
        return all(trade.broker in self.profile(cuid).brokers for cuid in cuids)

    def zero_net_cuids(self, trade: Trade) -> list[str]:
        return sorted(cuid for cuid in {trade.seller_cuid, trade.buyer_cuid} if self.profile(cuid).zero_net)
