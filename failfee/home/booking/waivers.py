"""Removing fees, and putting them back. Nothing is priced again, so no other fee can move."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from failfee.domain.errors import InputRefused, WrongUsage
from failfee.domain.trades import Appearance, Identity, describe_reuse, distinct_trades
from failfee.home.booking.calculator import Day, Release, waived_ids
from failfee.home.booking.correction import Correction, correcting
from failfee.home.booking.edits import stored_edits
from failfee.home.booking.revisions import rebook
from failfee.home.reference import stored_participants, stored_rules
from failfee.home.results import DayChange, RunResult
from failfee.price.fails import IS_CHARGED, fees_by_currency, with_waivers
from failfee.store.home import WAIT_SECONDS, PathLike
from failfee.store.records import Body
from failfee.store.store import Store, storable

c = pl.col

_COLUMNS = ("business_date", "transaction_id", *Identity._fields, "settled_late", "waived")


def waive(
    transaction_id: str | None = None,
    *,
    reason: str | None = None,
    business_date: date | None = None,
    all_trades: bool = False,
    isin: str | None = None,
    cuid: str | None = None,
    home: PathLike | None = None,
    dry_run: bool = False,
    wait_seconds: int = WAIT_SECONDS,
) -> RunResult:
    """Remove the fee of one trade, or of `all_trades`, from the days booked so far. Each is still a fail.

    `business_date`, `isin` and `cuid`, which is the seller's or the buyer's, limit what is waived.
    `all_trades` needs at least one of them.
    """
    choice = _Choice.of(transaction_id, all_trades, business_date, isin, cuid)
    if all_trades and not choice.is_limited:
        raise WrongUsage("limit --all with --date, --isin or --cuid, or it would waive every fee ever booked")
    with correcting(home, reason, dry_run, wait_seconds) as correction:
        return correction.publish(_set_waived(correction, choice, waived=True))


def reinstate(
    transaction_id: str | None = None,
    *,
    reason: str | None = None,
    business_date: date | None = None,
    all_trades: bool = False,
    isin: str | None = None,
    cuid: str | None = None,
    home: PathLike | None = None,
    dry_run: bool = False,
    wait_seconds: int = WAIT_SECONDS,
) -> RunResult:
    """Put waived fees back. They are chosen as for `waive`."""
    choice = _Choice.of(transaction_id, all_trades, business_date, isin, cuid)
    with correcting(home, reason, dry_run, wait_seconds) as correction:
        return correction.publish(_set_waived(correction, choice, waived=False))


@dataclass(frozen=True)
class _Choice:
    """The fees that a command is about. A part that is None matches all."""

    transaction_id: str | None
    day: date | None
    isin: str | None
    cuid: str | None

    @classmethod
    def of(
        cls,
        transaction_id: str | None,
        all_trades: bool,
        day: date | None,
        isin: str | None,
        cuid: str | None,
    ) -> "_Choice":
        if all_trades == (transaction_id is not None):
            raise WrongUsage("give either a transaction ID or --all")
        trade_id, isin, cuid = (text and storable(text.strip()) for text in (transaction_id, isin, cuid))
        if "" in (isin, cuid):
            raise WrongUsage("--isin and --cuid cannot be blank")
        return cls(trade_id, day, isin and isin.upper(), cuid and cuid.upper())

    @property
    def is_limited(self) -> bool:
        return bool(self.day or self.isin or self.cuid)

    def fees(self, store: Store) -> pl.DataFrame:
        """Return the charged fails that match, waived or not, in date order."""
        revisions = [r for day, r in store.history.days().items() if self.day in (None, day)]
        matches = IS_CHARGED
        if self.transaction_id is not None:
            failing = store.database.seqs_failing(self.transaction_id)
            revisions = [revision for revision in revisions if revision.entry.seq in failing]
            matches &= c.transaction_id == self.transaction_id
        if self.isin:
            matches &= c.isin == self.isin
        if self.cuid:
            matches &= (c.seller_cuid == self.cuid) | (c.buyer_cuid == self.cuid)
        return pl.concat(store.fails(r).filter(matches).select(_COLUMNS) for r in [None, *revisions])

    def __str__(self) -> str:
        limits = {"in": self.isin, "for": self.cuid, "on": self.day or "any booked day"}
        return " ".join(f"{word} {limit}" for word, limit in limits.items() if limit)


def _set_waived(correction: Correction, choice: _Choice, *, waived: bool) -> list[DayChange]:
    store = correction.store
    fees = choice.fees(store)
    to_change = fees.filter(c.waived != waived)
    wider = list(_wider_spans(store, choice, fees, waived=waived))
    if fees.is_empty() and not wider:
        if choice.transaction_id is None:
            raise InputRefused(f"no trade has a fee {choice}; check the date, the ISIN and the CUID")
        raise InputRefused(f"{choice.transaction_id!r} has no fee {choice}; `failfee explain` says why")
    if to_change.is_empty() and (waived or not wider):
        subject = choice.transaction_id or f"every fee {choice}"
        correction.warnings.add(f"{subject} is {'already' if waived else 'not'} waived; nothing changed")
        return []
    exact = [_span(trade_id, day, day) for day, trade_id in to_change[:, :2].iter_rows()]
    body = {"waived": waived, "all": choice.transaction_id is None, "spans": wider + exact}
    with store.transaction():
        store.append("waiver", body, correction.reason)
        days = to_change["business_date"].unique().sort()
        return [_rebook(correction, day, "waived" if waived else "reinstated") for day in days]


def _wider_spans(store: Store, choice: _Choice, fees: pl.DataFrame, *, waived: bool) -> Iterator[Body]:
    """Yield the spans that extend a command about one ID to the booked days on which it has no fee.

    A restatement may yet give it one. Raises InputRefused if the ID stands for several trades.
    """
    trade_id, history = choice.transaction_id, store.history
    days = [day for day in sorted(history.revisions) if choice.day in (None, day)]
    if trade_id is None or not days:
        return
    meant = _one_trade(store, trade_id, fees if waived else fees.filter(c.waived))
    if waived or choice.isin or choice.cuid:
        for identity in dict.fromkeys(appearance.identities[0] for appearance in meant):
            yield _span(trade_id, days[0], days[-1]) | {"only": identity}
    elif any(_is_waived_on(store, trade_id, day) for day in days):
        yield _span(trade_id, days[0], days[-1])


def _one_trade(store: Store, trade_id: str, fees: pl.DataFrame) -> list[Appearance]:
    appearances = (
        Appearance(row["business_date"], (Identity.of(row),), is_open=not row["settled_late"])
        for row in fees.iter_rows(named=True)
    )
    trades = distinct_trades(appearances, list(store.history.days()))
    if len(trades) > 1:
        raise InputRefused(f"{describe_reuse(trade_id, trades)}. Choose with --date, --isin or --cuid")
    return trades[0] if trades else []


def _is_waived_on(store: Store, trade_id: str, day: date) -> bool:
    """Return whether a waiver of that ID stands on a day, be there a fee to remove or not."""
    own = [waiver for waiver in store.history.waivers_on(day) if waiver.transaction_id == trade_id]
    return bool(own) and own[-1].waived


def _span(trade_id: str, first: date, last: date) -> Body:
    return {"transaction_id": trade_id, "first": first, "last": last}


def _rebook(correction: Correction, day: date, cause: str) -> DayChange:
    store = correction.store
    before = store.history.revisions[day][-1]
    booked = store.fails(before)
    fails = with_waivers(booked, waived_ids(store.history.waivers_on(day), booked))
    worked = Day(
        day,
        store.history.figures()[day]._replace(fees_cents=fees_by_currency(fails)),
        fails,
        store.exceptions(before),
        stored_participants(store, before.participants_document),
        before.warnings,
        Release.of(store, before),
        stored_edits(store, before),
    )
    reference = replace(correction.reference, rules=stored_rules(store, before.rules))
    return rebook(store, reference, worked, cause, correction.reason)
