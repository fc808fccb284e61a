"""Blind repos: a broker reports every leg against CDCW, and their mode never changes."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import time

from failfee.market.route.model import BLIND_REPO_CUID, Market, Routed, Trade

FEWEST_LEGS = 4


def is_blind_repo(trade: Trade) -> bool:
    return BLIND_REPO_CUID in (trade.seller_cuid, trade.buyer_cuid) or bool(trade.broker and trade.repo_tag)


def route_blind_repos(trades: Sequence[Trade], market: Market, cutoff: time) -> Iterator[Routed]:
    """The legs that one broker gave one tag go to CDCC together, once all are there and confirmed."""
    repos: dict[tuple[str | None, str | None], list[Trade]] = defaultdict(list)
    for trade in trades:
        if reason := _rejection(trade, market):
            yield Routed(trade._replace(status="D"), reason)
        else:
            repos[trade.broker, trade.repo_tag].append(trade)
    for (_, tag), legs in repos.items():
        if not _linked(legs):
            reason = "blind_legs_unlinked"
        elif not all(leg.is_ready for leg in legs):
            reason = "blind_unconfirmed"
        elif any(leg.entered_after(cutoff) == leg.business_date for leg in legs):
            reason = "blind_after_cutoff"  # its mode cannot change, so it waits for the next day
        else:
            reason = "blind_repo"
        yield from (Routed(leg, reason, tag) for leg in legs)


def _rejection(trade: Trade, market: Market) -> str | None:
    if not market.authorises(trade):
        return "broker_not_authorised"
    if (trade.seller_cuid, trade.buyer_cuid).count(BLIND_REPO_CUID) != 1:
        return "blind_not_against_cdcw"
    if not trade.repo_tag:
        return "blind_without_tag"
    if trade.isin not in market.eligible:
        return "blind_security_ineligible"
    return None if market.allows_sns(trade) else "blind_profile_not_sns"


def _linked(legs: Sequence[Trade]) -> bool:
    """Return whether the legs have two dates, with CDCW flat on each and all others flat over both."""
    net: Counter[tuple[object, ...]] = Counter()
    for leg in legs:
        for cuid in (leg.seller_cuid, leg.buyer_cuid):
            day = leg.value_date if cuid == BLIND_REPO_CUID else None
            net[cuid, leg.isin, leg.currency, day] += leg.bought_cents(cuid)
    return len(legs) >= FEWEST_LEGS and len({leg.value_date for leg in legs}) == 2 and not any(net.values())
