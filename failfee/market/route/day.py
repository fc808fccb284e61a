"""One business day through CDSX, rule by rule."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, time

from failfee.domain.clock import TORONTO, instant
from failfee.domain.money import divide_half_up
from failfee.market.route.blind_repos import is_blind_repo, route_blind_repos
from failfee.market.route.model import Market, Routed, Trade
from failfee.market.route.zero_net import SAME_DAY_FLIP, Book
from failfee.rules.file import Rules
from failfee.rules.terms import Terms

_FINAL_ROUTES = ("cdcc", "bilateral", "rejected")


@dataclass(frozen=True)
class Clock:
    """The Toronto time up to which the day is replayed, and CDCC's cut-off for same-day trades."""

    now: time = time.max
    cutoff: time = SAME_DAY_FLIP


Decided = dict[tuple[object, ...], Routed]
"""The trades whose route was decided for good on an earlier day."""


def route_day(
    day: date,
    trades: Sequence[Trade],
    market: Market,
    rules: Rules,
    clock: Clock,
    decided: Decided | None = None,
) -> tuple[list[Routed], list[str]]:
    """Return every trade with its reason, by transaction ID, and the ISINs in which a search was cut short.

    A trade keeps the route that it has in `decided`, and this day's decisions are added there.
    """
    terms = rules.on(day)
    routed: list[Routed] = []
    blind_repos: list[Trade] = []
    books: dict[tuple[str, date, str], list[Trade]] = defaultdict(list)
    for reported in trades:
        for trade in _matched(reported):
            if trade.status == "D":
                routed.append(Routed(trade, "deleted"))
            elif trade.mode != "SNS" and trade.matched_mode is None and _is_instruction(trade, terms):
                routed += _settled_in_part(trade, terms)
            elif trade.mode != "SNS":
                targeted = "SNS" in (reported.mode, reported.matched_mode)
                routed.append(Routed(trade, "matched_other_mode" if targeted else "not_targeted"))
            elif decided and (kept := _as_decided(trade, decided)):
                routed.append(kept)
            elif trade.locked and trade.is_ready:
                routed.append(Routed(trade, "already_locked"))
            elif is_blind_repo(trade):
                blind_repos.append(trade)
            elif screened := _screened(trade, market, clock):
                routed.append(screened)
            else:
                books[trade.isin, trade.value_date, trade.currency].append(trade)

    routed += route_blind_repos(blind_repos, market, clock.cutoff)
    cut_short = set()
    for (isin, _, _), waiting in books.items():
        book = Book(market, rules.calendar)
        book.replay(waiting, instant(day, clock.now))
        routed += book.routed
        if book.search_was_cut:
            cut_short.add(isin)
    if decided is not None:
        decided.update((_identity(item.trade), item) for item in routed if item.route in _FINAL_ROUTES)
    return sorted(routed, key=lambda item: item.trade.transaction_id), sorted(cut_short)


def _identity(trade: Trade) -> tuple[object, ...]:
    """An ID can be used again, so it does not identify a trade by itself."""
    return trade.transaction_id, trade.isin, trade.seller_cuid, trade.buyer_cuid, trade.value_date


def _as_decided(trade: Trade, decided: Decided) -> Routed | None:
    if (earlier := decided.get(_identity(trade))) is None:
        return None
    if earlier.route == "bilateral":
        return earlier._replace(trade=trade._replace(mode=earlier.trade.mode))
    if earlier.route == "rejected":
        return earlier._replace(trade=trade._replace(status="D"))
    locked = trade._replace(locked=True)
    return earlier._replace(trade=locked) if locked.is_ready else None


def _matched(trade: Trade) -> list[Trade]:
    """Return the confirmed trade that direct-participant matching makes, and any residual."""
    if trade.matched_mode is None or trade.status == "D":
        return [trade]
    modes = {trade.mode, trade.matched_mode}
    others = modes - {"SNS"} or {"SNS"}
    mode = others.pop() if len(others) == 1 else "TFT"
    confirmed = trade._replace(mode=mode, status="C" if trade.status == "U" else trade.status)
    if trade.matched_par_cents in (None, trade.par_cents):
        return [confirmed]
    confirmed, residual = _divided(confirmed, trade.matched_par_cents or 0)
    residual_id, residual_mode = f"{trade.transaction_id}-R", mode if len(modes) == 1 else "TFT"
    unsettled = residual._replace(settled_at=None, settled_par_cents=0, locked=False)
    return [confirmed, unsettled._replace(transaction_id=residual_id, mode=residual_mode, status="U")]


def _screened(trade: Trade, market: Market, clock: Clock) -> Routed | None:
    """Return the route of a trade aimed at CDCC, or None if it depends on a zero-net match."""
    if trade.broker and not market.authorises(trade):
        return Routed(trade._replace(status="D"), "broker_not_authorised")
    if trade.isin not in market.eligible:
        return Routed(trade._replace(mode="TFT"), "security_ineligible")
    if not market.allows_sns(trade):
        return Routed(trade._replace(mode="TFT"), "profile_not_sns")
    if entered_on := trade.entered_after(clock.cutoff):
        return _after_cutoff(trade._replace(mode="TFT"), market, entered_on)
    if not trade.is_ready:
        return Routed(trade, "unconfirmed" if trade.status in ("U", "DK") else "on_hold")
    if trade.repo_tag:
        return Routed(trade, "repo")
    with_broker = trade.seller_cuid in market.zero_net or trade.buyer_cuid in market.zero_net
    return None if with_broker else Routed(trade, "cash")


def _after_cutoff(trade: Trade, market: Market, entered_on: date) -> Routed:
    """CDSX holds a late repo once, as it comes in. On later days the extract says if it is held."""
    if not trade.repo_tag:
        return Routed(trade, "cash_after_cutoff")
    if entered_on >= trade.business_date:
        if market.profile(trade.seller_cuid).hold_late_repos:
            trade = trade._replace(seller_release="N")
        if market.profile(trade.buyer_cuid).hold_late_repos:
            trade = trade._replace(buyer_release="N")
    return Routed(trade, "repo_after_cutoff")


def _is_instruction(trade: Trade, terms: Terms) -> bool:
    if trade.ccp:
        return trade.ccp == "Y"
    return trade.seller_cuid in terms.ccp_cuids or trade.buyer_cuid in terms.ccp_cuids


def _settled_in_part(trade: Trade, terms: Terms) -> Iterator[Routed]:
    """CDSX deletes a partly settled instruction, and makes one trade that settled and one that has not."""
    stamp = trade.settled_at
    settled_earlier = stamp and stamp.astimezone(TORONTO).date() < trade.business_date
    if settled_earlier or trade.mode != "TFT" or not 0 < trade.settled_par_cents < trade.par_cents:
        yield Routed(trade, "cdcc_instruction")
        return
    settled, rest = _divided(trade, trade.settled_par_cents)
    # A time by the deadline is that of the partial delivery, and a later one is that of the remainder.
    late = stamp is not None and stamp > instant(trade.business_date, terms.ccp_deadline)
    settled = settled._replace(status="S", settled_at=None if late else stamp)
    rest = rest._replace(settled_par_cents=0, settled_at=stamp if late else None)
    if rest.status == "S" and not late:
        rest = rest._replace(status="P")
    name = trade.transaction_id
    yield Routed(trade._replace(status="D", settled_par_cents=0, settled_at=None), "split", name)
    yield Routed(settled._replace(transaction_id=f"{name}-1"), "split_settled", name)
    yield Routed(rest._replace(transaction_id=f"{name}-2"), "split_remainder", name)


def _divided(trade: Trade, first_par_cents: int) -> tuple[Trade, Trade]:
    """Split a trade in two. The second part is rounded as a fail's proceeds are, to keep its fee."""
    rest_par = trade.par_cents - first_par_cents
    rest_cents = divide_half_up(trade.net_amount_cents * rest_par, trade.par_cents)
    return (
        trade._replace(par_cents=first_par_cents, net_amount_cents=trade.net_amount_cents - rest_cents),
        trade._replace(par_cents=rest_par, net_amount_cents=rest_cents),
    )
