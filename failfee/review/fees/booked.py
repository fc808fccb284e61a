"""A home's own fees, in the shape in which they are reviewed."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date, timedelta

import polars as pl

from failfee.domain.errors import InputRefused, WrongUsage, suggestion
from failfee.home.booking.months import month_statement
from failfee.home.reference import Reference
from failfee.publish.cds import billed_sides
from failfee.publish.monthly import Statement
from failfee.publish.netting import ledger_name
from failfee.review.fees.rows import Fees, Period, best_fitting, shaped, with_printed_rate
from failfee.store.history import month_of
from failfee.store.home import Home, PathLike
from failfee.store.overlay import overlay
from failfee.store.store import Store

c = pl.col

_DAYS_SEARCHED = timedelta(days=92)


class Booked:
    """A home as it stands when this is made. It is held only during each query."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.name = f"the home {store.home.root}"
        reference = Reference.of(store)
        self.rules, self.participants = reference.rules, reference.latest_participants
        self._statements: dict[Period, Statement] = {}

    def statement(self, month: Period) -> Statement:
        """Return what a month bills, as its files show it or as `failfee month` would publish it."""
        if month not in self._statements:
            self._statements[month] = month_statement(self.store, str(month))
        return self._statements[month]

    def latest_month(self) -> Period:
        if not (days := self.store.history.days()):
            raise InputRefused(f"{self.name} has no booked day; run failfee run first")
        return Period.month_of(max(days))

    def billed(self, period: Period) -> pl.DataFrame:
        """Each side of each fee, as the period's own files show it: a closed month's never change."""
        history = self.store.history
        days = [day for day in sorted(history.revisions) if period.holds(day)]
        if not days and str(period) not in history.months:
            held = history.days()
            span = f"it holds {min(held)} to {max(held)}" if held else "it has no booked day"
            raise InputRefused(f"nothing is booked for {period} in {self.name}: {span}")
        if period == Period.month_of(period.first):
            return self.statement(period).billed
        return billed_sides(self.store.fails(*map(history.billed, days)))

    def gaps(self, period: Period) -> list[str]:
        """A note if the period is booked only in part."""
        days = list(self.rules.calendar.business_days(*period))
        booked = sum(day in self.store.history.revisions for day in days)
        return [f"{self.name} holds {booked} of the {len(days)} business days of {period}"] * (
            booked < len(days)
        )

    def owed(self, days: Collection[date]) -> pl.DataFrame:
        """Each side of each fee on some days, after every correction and waiver."""
        return billed_sides(self.store.fails(*map(self.store.history.current, sorted(days))))

    def adjustments(self, month: Period) -> pl.DataFrame | None:
        """Each side of the corrections to closed months that a month carries, with its trade's accounts."""
        history = self.store.history
        if not (published := history.months.get(str(month))) or not published[-1].corrections:
            return None
        adjusted = self.statement(month).adjusted
        # The corrected trade says whose it is or, if it is no longer a fail of that party, the billed one.
        seqs = [pair[side] for side in (1, 0) for pair in published[-1].corrections]
        fails = self.store.fails(*(history.revision_at.get(seq or 0) for seq in seqs))
        key = ["business_date", "transaction_id", "seller_cuid", "buyer_cuid"]
        accounts = fails.select(*key, "submitter", "submitter_internal_account", "acceptor_internal_account")
        return adjusted.join(accounts.unique(key, keep="first"), on=key, how="left", maintain_order="left")

    def fees(self, sides: pl.DataFrame, period: Period | None) -> Fees:
        rows = with_printed_rate(sides, c.fee_rate_bps * c.days, "rate_e7")
        return Fees(self.name, "home", shaped(rows.with_columns(ledger_name(self.participants))), period)

    def likeliest_period(self, theirs: pl.DataFrame, *, month: bool) -> Period:
        """For a file that does not say: the booked day or month that has most nearly the same trades."""
        booked = list(self.store.history.days())
        latest = max(theirs["value_date"].drop_nulls().unique(), default=None)
        near = [day for day in booked if latest is None or abs(day - latest) <= _DAYS_SEARCHED]
        ids = theirs["transaction_id"].unique()
        rows = self.owed(near).filter(
            c.ledger.is_in(theirs["ledger"].unique().implode()) | c.transaction_id.is_in(ids.implode())
        )
        if period := best_fitting(theirs, rows, month=month):
            return period
        if len(periods := {month_of(day) if month else str(day) for day in booked}) == 1:
            return Period.parse(periods.pop())
        raise WrongUsage("the file does not say which day or month it is for; give --date or --month")

    def known_ledger(self, name: str | None, sides: pl.DataFrame) -> str:
        """The ledger that a user means by a ledger's code or one of its CUIDs."""
        known = {*self.participants.names, *sides["ledger"].unique()}
        if name is None:
            raise WrongUsage(
                f"say which ledger with --ledger; {self.name} has {', '.join(sorted(known)[:20]) or 'none'}"
            )
        name = name.strip().upper()
        name = name if name in known else self.participants.ledgers.get(name, name)
        # With no list of participants, a ledger that has no fee in the period may have one in another.
        if name not in known and (self.participants.listed or name not in self._ever_failing()):
            remedy = suggestion(name, sorted(known)[:50]) if known else "it has no fee and no participant yet"
            raise WrongUsage(f"{self.name} has no ledger {name}; {remedy}")
        return name

    def _ever_failing(self) -> set[str]:
        fails = self.store.fails(*self.store.history.days().values())
        return {*fails["seller_ledger"].unique(), *fails["buyer_ledger"].unique()}


@contextmanager
def opened(home: PathLike | None, wait_seconds: int) -> Iterator[Booked]:
    with overlay(Home(home), wait_seconds) as store:
        yield Booked(store)
