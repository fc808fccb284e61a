"""Revising booked days when something that they rest on has changed."""

from collections.abc import Iterable
from datetime import date
from functools import partial

import polars as pl

from failfee.assess.day import TERMS_USED
from failfee.domain.figures import Figures
from failfee.domain.log import Warnings
from failfee.home.booking.archived import archived_trades
from failfee.home.booking.calculator import Calculator, Day, Release
from failfee.home.booking.edits import amended_cells, edited, stored_edits
from failfee.home.booking.revisions import book, rebook, sources_of, withdraw_day
from failfee.home.booking.warnings import calculation_warnings, waiver_warnings
from failfee.home.reference import Reference, stored_packaged, stored_rules
from failfee.home.results import DayChange
from failfee.publish.changes import changes
from failfee.rules import packaged
from failfee.store.records import Revision
from failfee.store.store import Store


def is_upgraded(store: Store) -> bool:
    """Return whether the package's calendar or target rates differ from those of the last booked day.

    A run checks every booked day against them before it books a new one, so the last day speaks for all.
    """
    last = next(reversed(store.history.days().values()), None)
    return last is not None and stored_packaged(store, last).digest != packaged.current().digest


def days_changed_by_upgrade(store: Store, reference: Reference) -> list[date]:
    """Return the booked days whose fee rate, days charged or trigger this release's packaged data alter."""
    if not is_upgraded(store):
        return []
    booked, found = store.history.days(), []
    calculator = Calculator.for_home(store, reference, min(booked))
    for day, figures in store.history.figures().items():
        if _is_altered(calculator, day, figures, stored_packaged(store, booked[day])):
            found.append(day)
        calculator.trigger.advance(figures.reading)
    return found


def _is_altered(calculator: Calculator, day: date, booked: Figures, own: packaged.Packaged) -> bool:
    """Return whether this release's packaged data change more of a day than the target rate that it shows."""
    then, now = calculator.under(own), calculator.under(packaged.current())
    if then is now:
        return False
    if then.rules.calendar.days_charged(day) != now.rules.calendar.days_charged(day):
        return True
    if then.targets.bps_on(day) == now.targets.bps_on(day):
        return False
    old, new = (calculator.figures_again(day, booked, data) for data in (own, packaged.current()))
    return old != new._replace(reading=new.reading._replace(target_bps=old.reading.target_bps))


def revise_booked_days(
    store: Store,
    reference: Reference,
    days: list[date],
    reason: str | None,
    *,
    new_participants: bool,
    warnings: Warnings | None = None,
) -> list[DayChange]:
    """Record a new revision of each day that no longer follows from the home's inputs and reference data.

    `days` are the business days from the first to the last that the home has seen. A revision that moves no
    trade, fee, ledger or fail rate is not among the changes.
    """
    booked = store.history.days()
    found = [withdraw_day(store, booked[day], reason) for day in sorted(booked.keys() - set(days))]
    if days:
        reviser = _Reviser(
            store, Calculator.for_home(store, reference, days[0]), "restated", reason, warnings
        )
        # The controls look back at earlier days, so once a day's trades change, each later one is done again.
        reviser.redo_from = min((change.business_date for change in found), default=date.max)
        reviser.rebilled = _billed_to_other_ledgers(store, reference) if new_participants else set()
        for day in days:
            found += reviser.revise(day, reviser.release_after_upgrade(day))
    return sorted(found, key=lambda change: change.business_date)


def revise_amended_days(
    store: Store, reference: Reference, first_day: date, reason: str, warnings: Warnings
) -> list[DayChange]:
    """Work out every booked day from one on again, each under the release that it has."""
    calculator = Calculator.after_booked_days(store, reference, first_day)
    reviser = _Reviser(store, calculator, "amended", reason, warnings)
    reviser.redo_from = first_day
    later = [revision for day, revision in store.history.days().items() if day >= first_day]
    return [change for r in later for change in reviser.revise(r.day, Release.of(store, r))]


class _Reviser:
    """Goes through booked days in order, and records a revision of each that comes out differently."""

    def __init__(
        self, store: Store, calculator: Calculator, cause: str, reason: str | None, warnings: Warnings | None
    ) -> None:
        self._store = store
        self._calculator = calculator
        self._reference = calculator.reference
        self._cause = cause
        self._reason = reason
        self._warnings = warnings
        self.redo_from = date.max
        """From this day on, each day's trades are opened, whether or not its totals still hold."""
        self.rebilled: set[int] = set()
        """The revisions that billed a CUID to another ledger than the list of participants now gives."""

    def release_after_upgrade(self, day: date) -> Release:
        """Return the day's own release, but with this one's packaged data if those would alter its fees."""
        revision = self._store.history.current(day)
        own = Release.of(self._store, revision)
        if (
            revision
            and revision.figures
            and not _is_altered(self._calculator, day, revision.figures, own.packaged)
        ):
            return own
        return own._replace(packaged=packaged.current())

    def revise(self, day: date, release: Release) -> list[DayChange]:
        store, revision = self._store, self._store.history.current(day)
        if revision and revision.figures and self._stands(revision, revision.figures, release):
            self._calculator.advance(revision.figures, partial(store.fails, revision))
            return []
        worked = self._calculator.work_out_archived(store, day, release)
        if not revision or not same_assessment(store, self._reference, revision):
            self.redo_from = min(self.redo_from, day)
        self._calculator.advance(worked.figures, worked.fails.clone)
        if revision is None or self._changes_a_bill(revision, worked):
            self._warn(day, [*worked.notes, *self._left_unchanged(revision, worked)])
            cause = self._cause if revision else "booked"
            return [rebook(store, self._reference, worked, cause, self._reason)]
        if self._differs(revision, worked):
            self._warn(day, worked.notes)
            book(store, self._reference, worked, "refreshed", self._reason)
        return []

    def _warn(self, day: date, notes: Iterable[str]) -> None:
        if self._warnings:
            self._warnings.extend(f"{day}: {note}" for note in notes)

    def _left_unchanged(self, before: Revision | None, worked: Day) -> list[str]:
        """Return warnings of what a correction does not do, although its author might expect it."""
        store, day = self._store, worked.day
        trades = edited(archived_trades(store, store.history.input("trades", day)), worked.edits)
        return [
            *calculation_warnings(day, trades, self._reference.rules.on(day), worked.release.calculation),
            *waiver_warnings(store.history.waivers_on(day), store.fails(before), worked.fails),
        ]

    def _stands(self, revision: Revision, figures: Figures, release: Release) -> bool:
        """Return whether a day would come out as booked, judged without opening its trades."""
        store, day = self._store, revision.day
        return (
            day < self.redo_from
            and revision.entry.seq not in self.rebilled
            and same_assessment(store, self._reference, revision)
            and stored_rules(store, revision.rules).on(day).day_count
            == self._reference.rules.on(day).day_count
            and self._calculator.figures_again(day, figures, release.packaged) == figures
        )

    def _changes_a_bill(self, before: Revision, worked: Day) -> bool:
        """Return whether a trade, a fee, a ledger or the fail rate changes."""
        store = self._store
        return (
            before.figures is None
            or not _same_input(store, before, "trades")
            or amended_cells(stored_edits(store, before)) != amended_cells(worked.edits)
            or before.figures.reading.fail_rate != worked.figures.reading.fail_rate
            or (changes(store.fails(before), worked.fails)["difference_cents"] != 0).any()
        )

    def _differs(self, before: Revision, worked: Day) -> bool:
        store = self._store
        return not (
            before.figures
            and before.figures._replace(one_firm=None) == worked.figures._replace(one_firm=None)
            and same_assessment(store, self._reference, before)
            and stored_rules(store, before.rules).on(worked.day) == self._reference.rules.on(worked.day)
            and stored_edits(store, before) == worked.edits
            and store.fails(before).equals(worked.fails)
            and store.exceptions(before).equals(worked.exceptions)
        )


def same_assessment(store: Store, reference: Reference, revision: Revision) -> bool:
    """Return whether a day's inputs, and the rules that decide its outcomes, are still the same."""
    then, now = stored_rules(store, revision.rules).on(revision.day), reference.rules.on(revision.day)
    return (
        revision.figures is not None
        and (then is now or all(getattr(then, key) == getattr(now, key) for key in TERMS_USED))
        and _same_input(store, revision, "trades")
        and _same_input(store, revision, "positions")
    )


def _same_input(store: Store, revision: Revision, kind: str) -> bool:
    then, now = getattr(revision, kind), store.history.current_inputs.get((kind, revision.day))
    return bool(then == now or sources_of(store, then) == sources_of(store, now))


def _billed_to_other_ledgers(store: Store, reference: Reference) -> set[int]:
    billed = store.database.ledgers_billed()
    day_of = {revision.entry.seq: day for day, revision in store.history.days().items()}
    starts = sorted({start for _, start in reference.participants.rows} | {date.min})
    found: set[int] = set()
    for start, end in zip(starts, [*starts[1:], date.max], strict=True):
        seqs = pl.Series([seq for seq, day in day_of.items() if start <= day < end], dtype=pl.Int64)
        ledgers = reference.participants.on(start).ledgers
        now = pl.col("cuid").replace_strict(ledgers, default=None, return_dtype=pl.String)
        found.update(billed.filter(pl.col("seq").is_in(seqs.implode()), now != pl.col("ledger"))["seq"])
    return found
