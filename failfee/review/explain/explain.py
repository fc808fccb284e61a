"""One trade's story, day by day: why it was charged, or why it was not."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise

import polars as pl

from failfee.assess.outcomes import deadline, screen
from failfee.domain.errors import InputRefused
from failfee.domain.money import by_currency, dollars, pretty
from failfee.domain.outcomes import FAILS, NOT_DUE_TODAY
from failfee.domain.settings import WAIT_SECONDS
from failfee.home.booking.edits import as_amended, stored_edits
from failfee.home.reference import stored_rules
from failfee.review.explain import story
from failfee.review.explain.story import Row
from failfee.review.fees.rows import counted
from failfee.store.history import month_of
from failfee.store.home import Home, PathLike
from failfee.store.records import Input, Revision
from failfee.store.store import Store, reading, storable

c = pl.col


@dataclass(frozen=True)
class TradeDay:
    """What became of a trade on one business day, as the day stands now."""

    business_date: date
    outcome: str | None
    """None if a correction has taken the trade out of the day."""
    file: str | None
    line: int | None
    currency: str | None
    proceeds: Decimal | None
    fee_rate_bps: int | None
    days: int | None
    fee: Decimal
    waived: bool
    revision: int
    story: dict[str, str]
    """Heading -> sentences, in the order in which they are shown."""


@dataclass(frozen=True)
class Explanation:
    transaction_id: str
    summary: str
    fees: dict[str, Decimal]
    """What the seller owes over all the days, by currency."""
    days: list[TradeDay]


def explain(
    transaction_id: str,
    *,
    business_date: date | None = None,
    home: PathLike | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> Explanation:
    """Tell a trade's story from a home, for one day or for every day on which an extract held it.

    Raises InputRefused if no booked extract holds the trade.
    """
    transaction_id = storable(transaction_id.strip())
    with reading(Home(home), wait_seconds) as store:
        search = _Search(store, transaction_id)
        searched = [day for day in sorted(store.history.revisions) if business_date in (None, day)]
        days = [told for day in searched if (told := search.day(day))]
        if not days:
            raise InputRefused(search.not_found(searched, business_date))
    fees: dict[str, Decimal] = {}
    for day in days:
        if day.fee and day.currency:
            fees[day.currency] = fees.get(day.currency, Decimal(0)) + day.fee
    return Explanation(transaction_id, _summary(days, fees), fees, days)


class _Search:
    def __init__(self, store: Store, transaction_id: str) -> None:
        self.store = store
        self.transaction_id = transaction_id
        self.failing = store.database.seqs_failing(transaction_id)
        self.near: set[str] = set()
        """IDs that differ from the one asked for only in case."""

    def day(self, day: date) -> TradeDay | None:
        history = self.store.history
        revisions = history.revisions[day]
        now = revisions[-1]
        rows = {seq: self._archived(history.inputs[seq]) for seq in {r.trades for r in revisions}}
        if all(row is None for row in rows.values()):
            return None
        fails = {revision.number: self._fail(revision) for revision in revisions}
        archived, fail = rows[now.trades], fails[now.number]
        row = self._screened(archived, now) if archived is not None and now.figures else None
        if row is None:
            gone = "A corrected extract no longer holds the trade" if now.figures else "The day was withdrawn"
            told = {"Decision": f"{gone}, so nothing is charged."}
        else:
            told = dict(self._telling(row, fail, now))
        if changes := " ".join(self._changes(revisions, fails)):
            told["History"] = changes
        charged = fail if fail and fail["charged_par_cents"] else None
        return TradeDay(
            business_date=day,
            outcome=(fail or row or {}).get("outcome"),
            file=row["file"] if row else None,
            line=row["line"] if row else None,
            currency=row["currency"] if row else None,
            proceeds=dollars(charged["proceeds_cents"]) if charged else None,
            fee_rate_bps=charged["fee_rate_bps"] if charged else None,
            days=charged["days"] if charged else None,
            fee=dollars(charged["fee_cents"] if charged else 0),
            waived=bool(charged and charged["waived"]),
            revision=now.number,
            story=told,
        )

    def not_found(self, searched: list[date], only: date | None) -> str:
        if not searched:
            return f"{only or 'no day'} is{' not' if only else ''} booked; `failfee status` shows what is"
        span = f"of {searched[0]}" if len(searched) == 1 else f"from {searched[0]} to {searched[-1]}"
        remedy = (
            f"did you mean {min(self.near)!r}?" if self.near else "check the ID, and that its day is booked"
        )
        return f"{self.transaction_id!r} is in no extract {span}, so it was not charged; {remedy}"

    def _archived(self, given: Input) -> pl.DataFrame | None:
        """Return the trade's row. Only IDs are read until one of a day's files turns out to hold it."""
        archive, wanted = self.store.archive, c.transaction_id == self.transaction_id
        for source in given.sources:
            for part in source.parts:
                alone = [source._replace(parts=(part,))]
                ((_, ids),) = archive.read(given.day, alone, ["transaction_id"])
                near = ids.filter(c.transaction_id.str.to_uppercase() == self.transaction_id.upper())
                self.near.update(near["transaction_id"])
                if not near.filter(wanted).is_empty():
                    ((file, rows),) = archive.read(given.day, alone)
                    return rows.filter(wanted).head(1).with_columns(file=pl.lit(file))
        return None

    def _screened(self, archived: pl.DataFrame, revision: Revision) -> Row:
        terms = stored_rules(self.store, revision.rules).on(revision.day)
        screened = screen(
            as_amended(self.store, revision, archived), revision.day, terms, revision.calculation
        )
        return screened.with_columns(deadline=deadline(revision.day, terms)).row(0, named=True)

    def _fail(self, revision: Revision) -> Row | None:
        if revision.entry.seq not in self.failing:
            return None
        return self.store.fails(revision).filter(c.transaction_id == self.transaction_id).row(0, named=True)

    def _telling(self, row: Row, fail: Row | None, revision: Revision) -> Iterator[tuple[str, str]]:
        rules = stored_rules(self.store, revision.rules)
        terms, outcome = rules.on(revision.day), (fail or row)["outcome"]
        yield "Source", f"{row['file']}, line {row['line']}."
        if (edit := stored_edits(self.store, revision).get(self.transaction_id)) and edit.now:
            yield "Amended", story.amendment(edit.was, edit.now)
        yield "Trade", story.trade(row)
        if outcome not in NOT_DUE_TODAY:
            yield "Deadline", story.deadline(row)
        yield "Decision", story.rule(row, outcome)
        if fail and (shared := story.allocation(fail, terms)):
            yield "Position", shared
        if fail and fail["charged_par_cents"] and revision.figures:
            yield "Rate", story.rate(revision, revision.figures, rules, self.store.history)
            yield "Days", story.days(fail, rules.calendar)
            yield "Arithmetic", " ".join(story.arithmetic(fail))
            yield "Owed", story.payment(fail)

    def _changes(self, revisions: list[Revision], fails: dict[int, Row | None]) -> Iterator[str]:
        history, now = self.store.history, revisions[-1]
        states = {number: story.state(fail) for number, fail in fails.items()}
        changed = [r for before, r in pairwise(revisions) if states[r.number] != states[before.number]]
        if changed:
            yield f"First booked as {states[1]}."
        for r in changed:
            yield f"Revision {r.number}, {r.cause} {story.recorded(r.entry)}: {states[r.number]}."
        if (fail := fails[now.number]) and fail["waived"] and not any(r.cause == "waived" for r in changed):
            covering = (w for w in reversed(history.waivers) if w.first <= now.day <= w.last)
            waiver = next(w for w in covering if w.transaction_id == self.transaction_id)
            yield f"The waiver was given {story.recorded(waiver.entry)}."
        billed = history.billed(now.day)
        was = fails[billed.number] if billed else None
        before, after = ((each or {}).get("fee_cents", 0) for each in (was, fail))
        if (before or after) and story.state(was) != states[now.number]:
            yield (
                f"{month_of(now.day)} is closed, so its files still show {pretty(before)};"
                " the change is an adjustment in a later month."
            )


def _summary(days: list[TradeDay], fees: dict[str, Decimal]) -> str:
    waived = sum(day.waived for day in days)
    charged = sum(day.days is not None for day in days) - waived
    if charged:
        also = f", and waived on {waived} more" if waived else ""
        return f"Charged on {counted(charged, 'business day')}{also}: {by_currency(fees)} in all."
    if waived:
        return f"Not charged. The fee was waived on {counted(waived, 'business day')}."
    # The days that answer the question are those on which it failed, or else the last when it was due.
    due = [day for day in days if day.outcome not in NOT_DUE_TODAY] or days
    telling = [day for day in days if day.outcome in FAILS] or due[-1:]
    return " ".join(["Not charged.", *dict.fromkeys(day.story["Decision"] for day in telling)])
