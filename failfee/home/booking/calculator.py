"""Assessing and pricing one business day after another."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from typing import NamedTuple

import polars as pl

from failfee.assess.controls import unusual_volume
from failfee.assess.day import Assessment, Batches, assess_day
from failfee.assess.one_firm import CommonParty
from failfee.assess.outcomes import CALCULATION
from failfee.assess.trigger import fail_rate, rate_par_cents
from failfee.domain.errors import InputRefused
from failfee.domain.figures import Figures, Volume
from failfee.domain.participants import Participants
from failfee.domain.schemas import FAILS
from failfee.domain.trades import Identity
from failfee.home.booking.archived import archived_positions, archived_trades
from failfee.home.booking.edits import Edits, edited, edits_due, stored_edits
from failfee.home.booking.settled_before import failed_after_settlement
from failfee.home.booking.warnings import DayWarnings, control_warnings
from failfee.home.reference import Reference, stored_packaged, stored_participants, stored_rules
from failfee.price.fails import IS_CHARGED, fees_by_currency, price_fails
from failfee.price.fee import fee_rate_bps
from failfee.rules import packaged
from failfee.store.records import Revision, Waiver
from failfee.store.store import Store, ordered


class Release(NamedTuple):
    """What a day's figures take from the program itself. A booked day keeps these through an upgrade."""

    calculation: int
    packaged: packaged.Packaged

    @classmethod
    def current(cls) -> "Release":
        return cls(CALCULATION, packaged.current())

    @classmethod
    def of(cls, store: Store, revision: Revision | None) -> "Release":
        """Return what a revision used, or for a day that is not booked yet, this release."""
        return cls(revision.calculation, stored_packaged(store, revision)) if revision else cls.current()


@dataclass(frozen=True)
class Day:
    """A business day, worked out and not yet booked."""

    day: date
    figures: Figures
    fails: pl.DataFrame
    exceptions: pl.DataFrame
    participants: Participants
    warnings: list[str]
    release: Release
    edits: Edits = field(default_factory=dict)
    notes: Sequence[str] = ()
    """Those of the warnings that whoever revises the day must see too."""


class Calculator:
    """Works out days in order, keeping what the trigger and the controls need from earlier ones.

    Call `advance` after each day.
    """

    def __init__(self, reference: Reference, first_day: date, first: Release | None = None) -> None:
        """Replay the trigger up to the first day, under the packaged data of the release `first`."""
        self.reference = reference
        self._under: dict[str, Reference] = {}
        start = self.under(first.packaged) if first else reference
        self.trigger = reference.trigger(first_day, start)
        self._earlier: list[Figures] = []
        self._earlier_fails: Callable[[], pl.DataFrame] = FAILS.to_frame

    @classmethod
    def for_home(cls, store: Store, reference: Reference, first_day: date) -> "Calculator":
        """Return a calculator that is ready for a home's first day, as it was when that was booked."""
        bookings = [r for r in store.history.revisions.get(first_day, ()) if r.cause == "booked"]
        return cls(reference, first_day, Release.of(store, bookings[-1]) if bookings else None)

    @classmethod
    def after_booked_days(cls, store: Store, reference: Reference, before: date) -> "Calculator":
        """Return a calculator that is ready for the day `before`. The booked days stand as they are."""
        revisions = [revision for day, revision in store.history.days().items() if day < before]
        calculator = cls.for_home(store, reference, revisions[0].day if revisions else before)
        for revision in revisions:
            if revision.figures:
                calculator.advance(revision.figures, partial(store.fails, revision))
        return calculator

    def under(self, data: packaged.Packaged) -> Reference:
        """Return the rules and rates, over one release's packaged calendar and target rates."""
        if data.digest not in self._under:
            self._under[data.digest] = self.reference.under(data)
        return self._under[data.digest]

    def advance(self, figures: Figures, fails: Callable[[], pl.DataFrame]) -> None:
        """Move past a day. Its fails are asked for only if the next day is worked out."""
        self.trigger.advance(figures.reading)
        self._earlier.append(figures)
        self._earlier_fails = fails

    def skip(self, day: date) -> None:
        """Move past a business day whose trades are not known. Its published fail rate, if any, counts."""
        self.trigger.advance(self.trigger.read(day, None))
        self._earlier_fails = FAILS.to_frame

    def figures(
        self,
        day: date,
        outcomes: Mapping[str, int],
        volume: Volume,
        fees_cents: Mapping[str, int],
        data: packaged.Packaged | None = None,
    ) -> Figures:
        """Return the rates that follow from a day's assessment."""
        reference = self.under(data) if data else self.reference
        terms = reference.rules.on(day)
        rate_par = rate_par_cents(volume, terms)
        reading = self.trigger.read(day, fail_rate(*rate_par), reference.targets)
        if reading.target_bps is None:
            raise InputRefused(f"no target rate is known on or before {day}; supply one, or check the date")
        rate_bps = fee_rate_bps(terms, reading.target_bps, dynamic=reading.dynamic)
        days = reference.rules.calendar.days_charged(day)
        return Figures(outcomes, volume, rate_par, reading, terms.stage, rate_bps, days, fees_cents)

    def figures_again(self, day: date, booked: Figures, data: packaged.Packaged) -> Figures:
        """Return a booked day's figures, with its rates worked out again from its totals."""
        figures = self.figures(day, booked.outcomes, booked.volume, booked.fees_cents, data)
        return figures._replace(one_firm=booked.one_firm) if booked.one_firm else figures

    def work_out(
        self,
        day: date,
        trades: Batches,
        positions: pl.DataFrame,
        participants: Participants,
        waivers: Sequence[Waiver] = (),
        release: Release | None = None,
    ) -> Day:
        """Assess and price a day."""
        release = release or Release.current()
        reference = self.under(release.packaged)
        terms, party = reference.rules.on(day), CommonParty(participants.ledgers)
        earlier_fails = self._earlier_fails()
        self._earlier_fails = earlier_fails.clone
        assessed = assess_day(party.watch(trades), positions, day, terms, earlier_fails, release.calculation)
        figures = self.figures(day, assessed.outcomes, assessed.volume, {}, release.packaged)
        waived = waived_ids(waivers, assessed.fails)
        fails = price_fails(assessed.fails, terms, figures.fee_rate_bps, figures.days, participants, waived)
        one_firm = reference.rules.own_cuid or party.ledger
        figures = figures._replace(fees_cents=fees_by_currency(fails), one_firm=one_firm)
        unusual = unusual_volume(day, figures, self._earlier)
        exceptions = ordered("exceptions", pl.concat([assessed.exceptions, unusual]))
        warnings = DayWarnings(day, figures, self._earlier, reference, self.trigger).all(assessed.ccp_rows)
        warnings += control_warnings(exceptions)
        return Day(day, figures, fails, exceptions, participants, warnings, release)

    def work_out_archived(self, store: Store, day: date, release: Release | None = None) -> Day:
        """Work out a day whose trades the home holds, with its present positions, amendments and waivers.

        A booked day is worked out under the release that it has, unless another is given.
        """
        history, rules = store.history, self.reference.rules
        release = release or Release.of(store, history.current(day))
        edits, notes = edits_due(store, day)
        trades = edited(archived_trades(store, history.input("trades", day)), edits)
        positions = archived_positions(store, history.input("positions", day))
        participants = self._participants(store, day)
        worked = self.work_out(day, trades, positions, participants, history.waivers_on(day), release)
        resettled = failed_after_settlement(store, day, worked.fails, self._earlier_fails(), rules.calendar)
        if not resettled.is_empty():
            notes += control_warnings(resettled)
            exceptions = ordered("exceptions", pl.concat([worked.exceptions, resettled]))
            worked = replace(worked, exceptions=exceptions)
        return replace(worked, warnings=worked.warnings + notes, edits=edits, notes=notes)

    def _participants(self, store: Store, day: date) -> Participants:
        """Return the day's participants. One that has left the list keeps the ledger it was billed to."""
        participants, earlier = self.reference.participants.on(day), store.history.current(day)
        if not participants.listed or not earlier:
            return participants
        was, booked = stored_participants(store, earlier.participants_document), store.fails(earlier)
        parties = booked if was.listed else booked.filter(IS_CHARGED)
        cuids = {*parties["seller_cuid"].unique(), *parties["buyer_cuid"].unique()}
        return participants.keeping(was, cuids & was.listed.keys() if was.listed else cuids)


def waived_ids(waivers: Sequence[Waiver], fails: pl.DataFrame) -> set[str]:
    """Return the IDs of a day's fails whose fee is waived. The last waiver that fits a trade decides."""
    particular = pl.Series([waiver.transaction_id for waiver in waivers if waiver.only], dtype=pl.String)
    rows = fails.filter(pl.col("transaction_id").is_in(particular.implode())) if len(particular) else None
    identities = {} if rows is None else {r["transaction_id"]: Identity.of(r) for r in rows.to_dicts()}
    fitting = (w for w in waivers if w.only is None or w.only == identities.get(w.transaction_id))
    last_word = {waiver.transaction_id: waiver.waived for waiver in fitting}
    return {transaction_id for transaction_id, waived in last_word.items() if waived}


def as_booked(store: Store, revision: Revision, figures: Figures) -> tuple[Assessment, pl.DataFrame]:
    """Assess and price a revision again, under the rules, calculation, edits and rate that it had."""
    history, day = store.history, revision.day
    terms = stored_rules(store, revision.rules).on(day)
    trades = edited(archived_trades(store, history.inputs[revision.trades]), stored_edits(store, revision))
    positions = archived_positions(store, history.inputs.get(revision.positions or 0))
    assessed = assess_day(trades, positions, day, terms, FAILS.to_frame(), revision.calculation)
    participants = stored_participants(store, revision.participants_document)
    waived = waived_ids(history.waivers_on(day, revision.entry.seq), assessed.fails)
    return assessed, price_fails(
        assessed.fails, terms, figures.fee_rate_bps, figures.days, participants, waived
    )
