"""Assessing and pricing one business day after another. Every command that needs a fee gets it here."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial

import polars as pl

from failfee.assess.controls import unusual_volume
from failfee.assess.day import Assessment, Batches, assess_day
from failfee.assess.trigger import fail_rate, rate_par_cents
from failfee.domain.errors import InputRefused
from failfee.domain.figures import Figures, Volume
from failfee.domain.participants import Participants
from failfee.domain.schemas import FAILS, POSITIONS
from failfee.home.booking.warnings import day_warnings
from failfee.home.reference import Reference, stored_participants, stored_rules
from failfee.price.fails import IS_CHARGED, fees_by_currency, price_fails
from failfee.price.fee import fee_rate_bps
from failfee.store.records import Input, Revision
from failfee.store.store import Store, ordered


@dataclass(frozen=True)
class Day:
    """A business day, worked out and not yet booked."""

    day: date
    figures: Figures
    fails: pl.DataFrame
    exceptions: pl.DataFrame
    directory: Participants
    warnings: list[str]


class Calculator:
    """Carries the trigger and the controls' memory. Work a day out, then `advance` past it."""

    def __init__(self, reference: Reference, first_day: date) -> None:
        self.reference = reference
        self.trigger = reference.trigger(first_day)
        self._earlier: list[Figures] = []
        self._earlier_fails: Callable[[], pl.DataFrame] = FAILS.to_frame

    @classmethod
    def after_booked_days(cls, store: Store, reference: Reference, before: date) -> "Calculator":
        """Ready for the day `before`, with the booked days before it standing as they are."""
        days = {day: revision for day, revision in store.history.days().items() if day < before}
        calculator = cls(reference, min(days, default=before))
        for revision in days.values():
            if revision.figures:
                calculator.advance(revision.figures, partial(store.fails, revision))
        return calculator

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
        self, day: date, outcomes: Mapping[str, int], volume: Volume, fees_cents: Mapping[str, int]
    ) -> Figures:
        """The rates that follow from a day's assessment."""
        rules = self.reference.rules
        terms = rules.on(day)
        rate_par = rate_par_cents(volume, terms)
        reading = self.trigger.read(day, fail_rate(*rate_par))
        if reading.target_bps is None:
            raise InputRefused(f"no target rate is known on or before {day}; supply one, or check the date")
        rate_bps = fee_rate_bps(terms, reading.target_bps, dynamic=reading.dynamic)
        days = rules.calendar.days_charged(day)
        return Figures(outcomes, volume, rate_par, reading, terms.stage, rate_bps, days, fees_cents)

    def work_out(
        self,
        day: date,
        trades: Callable[[], Batches],
        positions: pl.DataFrame,
        directory: Participants,
        waived: Collection[str] = (),
    ) -> Day:
        """Assess and price a day. `trades` may be called more than once."""
        terms = self.reference.rules.on(day)
        assessed = assess_day(trades(), positions, day, terms, self._earlier_fails())
        figures = self.figures(day, assessed.outcomes, assessed.volume, {})
        fails = price_fails(assessed.fails, terms, figures.fee_rate_bps, figures.days, directory, waived)
        figures = figures._replace(fees_cents=fees_by_currency(fails))
        unusual = unusual_volume(day, figures, self._earlier)
        exceptions = ordered("exceptions", pl.concat([assessed.exceptions, unusual]))
        warnings = day_warnings(day, figures, assessed.ccp_rows, exceptions, trades, self.reference)
        return Day(day, figures, fails, exceptions, directory, warnings)

    def work_out_archived(self, store: Store, day: date) -> Day:
        """A day whose trades the home holds, with its present positions and waivers."""
        history = store.history
        directory = self.reference.directory
        if directory.listed and (earlier := history.current(day)):
            was = stored_participants(store, earlier.directory)
            booked = store.fails(earlier)
            parties = (booked if was.listed else booked.filter(IS_CHARGED)).select(
                "seller_cuid", "buyer_cuid"
            )
            cuids = {*parties["seller_cuid"].unique(), *parties["buyer_cuid"].unique()}
            directory = directory.keeping(was, cuids & was.listed.keys() if was.listed else cuids)
        return self.work_out(
            day,
            partial(archived_trades, store, history.input("trades", day)),
            archived_positions(store, history.input("positions", day)),
            directory,
            history.waived(day),
        )


def as_booked(store: Store, revision: Revision, figures: Figures) -> tuple[Assessment, pl.DataFrame]:
    """A revision assessed and priced again from the archive, under the rules and at the rate that it had."""
    history, day = store.history, revision.day
    terms = stored_rules(store, revision.rules).on(day)
    trades = archived_trades(store, history.inputs[revision.trades])
    positions = archived_positions(store, history.inputs.get(revision.positions or 0))
    assessed = assess_day(trades, positions, day, terms, FAILS.to_frame())
    directory, waived = (
        stored_participants(store, revision.directory),
        history.waived(day, revision.entry.seq),
    )
    return assessed, price_fails(assessed.fails, terms, figures.fee_rate_bps, figures.days, directory, waived)


def archived_trades(store: Store, given: Input | None) -> Batches:
    return store.archive.read(given.day, given.sources) if given else ()


def archived_positions(store: Store, given: Input | None) -> pl.DataFrame:
    frames = [rows.select(POSITIONS.names()).cast(POSITIONS) for _, rows in archived_trades(store, given)]
    # Two files may state the same position. Had they differed, they would have been refused.
    return pl.concat([POSITIONS.to_frame(), *frames]).unique(["cuid", "isin"])
