"""What a day's summary warns of."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from failfee.assess.controls import CONTROLS
from failfee.assess.day import Batches
from failfee.assess.outcomes import CALCULATION, screen
from failfee.assess.trigger import Trigger
from failfee.domain.figures import Figures
from failfee.domain.money import bps_to_pct, percent
from failfee.home.reference import Reference
from failfee.price.fails import IS_BILLED, IS_CHARGED
from failfee.rules.calendar import ONE_DAY
from failfee.rules.terms import Terms
from failfee.store.records import Waiver

ROWS_THAT_NEED_A_CCP = 1000
STALE_TARGET_DAYS = 60
TRIAL_ANNOUNCED = date(2026, 8, 13)
NO_STAGE = (
    "no stage is set, so fees are booked as exchanged (permanent). The Bank of Canada announced the trial on"
    f" {TRIAL_ANNOUNCED}, and no money moves in trial_1; set stage under [[rules]] in the rules file"
)

_IDS_SHOWN = 3


@dataclass(frozen=True)
class DayWarnings:
    """The warnings about a day's rates and rules."""

    day: date
    figures: Figures
    earlier: Sequence[Figures]
    reference: Reference
    trigger: Trigger
    """As it stands before the day."""

    def all(self, ccp_rows: int) -> list[str]:
        warnings = [*self._level(), *self._own_rates(), *self._target()]
        if self.figures.rows >= ROWS_THAT_NEED_A_CCP and not ccp_rows:
            warnings.append(
                f"none of {self.figures.rows} rows is a CCP trade;"
                " ccp_cuids in the rules is probably still the placeholder"
            )
        if TRIAL_ANNOUNCED <= self.day < self.reference.rules.stage_set_from:
            warnings.append(NO_STAGE)
        return warnings

    @property
    def _terms(self) -> Terms:
        return self.reference.rules.on(self.day)

    def _level(self) -> Iterator[str]:
        reading = self.figures.reading
        if reading.level != "normal" and not reading.dynamic:
            yield f"the average fail rate, {percent(reading.average)}%, is at the {reading.level} level"

    def _own_rates(self) -> Iterator[str]:
        reading, own_cuid = self.figures.reading, self.reference.rules.own_cuid
        if own_cuid:
            is_own = not reading.published or self.trigger.lacks_published_rates(self._terms.window_days - 1)
            matters = reading.eligible or reading.level != "normal"
            if is_own and matters and not reading.dynamic:
                yield (
                    f"a fail rate from {own_cuid}'s own trades is no market rate, and cannot trigger the"
                    " dynamic fee; supply the published fail rate of each day in the average"
                )
        elif reading.level != "normal" and self.figures.own_rate_of:
            yield (
                f"ledger {self.figures.own_rate_of} is party to every trade, so this fail rate is no market"
                " rate; supply the published fail rates"
            )

    def _target(self) -> Iterator[str]:
        reading, targets, terms = self.figures.reading, self.reference.targets, self._terms
        target = bps_to_pct(reading.target_bps or 0)
        is_notice_void = terms.dynamic == "on" and terms.why_not_dynamic(reading.target_bps) == "target"
        if is_notice_void:
            yield (
                f'dynamic = "on" has no effect, because the target rate is {target}%, not below'
                f" {bps_to_pct(terms.dynamic_below_target_bps)}%. The target is known through"
                f" {targets.known_through}; if it has been cut, supply current target rates"
            )
        matters = is_notice_void or reading.dynamic or reading.level == "activation"
        if (self.day - targets.known_through).days > STALE_TARGET_DAYS:
            if matters or self._may_have_been_triggered():
                yield (
                    f"the target rate is known only through {targets.known_through} and may be stale;"
                    " supply current target rates"
                )
        elif matters and targets.carried_over_history(self.day):
            yield (
                f"the target rate of {target}% is carried on from a supplied series that has ended,"
                " and is not the Bank of Canada's for this day; extend the series"
            )

    def _may_have_been_triggered(self) -> bool:
        """Return whether the average reached activation on a day whose target is not known."""
        if self._terms.why_not_dynamic(self.figures.reading.target_bps) != "target":
            return False
        first_unknown = self.reference.targets.known_through + ONE_DAY
        days = list(self.reference.rules.calendar.business_days(first_unknown, self.day - ONE_DAY))
        return any(figures.reading.level == "activation" for figures in self.earlier[-len(days) :])


def control_warnings(exceptions: pl.DataFrame) -> list[str]:
    """Return a line for each control that noticed something."""
    warnings = []
    noticed = exceptions.partition_by("control", as_dict=True)
    for control, words in CONTROLS.items():
        found = noticed.get((control,))
        if found is not None and control == "unusual_volume":
            warnings += [f"{words}: {detail}" for detail in found["detail"]]
        elif found is not None:
            warnings.append(_about_trades(found["transaction_id"].to_list(), words))
    return warnings


def calculation_warnings(day: date, trades: Batches, terms: Terms, calculation: int) -> list[str]:
    """Name the trades that a day's own version of the calculation treats otherwise than this release's."""
    ids: list[str] = []
    if calculation != CALCULATION:
        for _, rows in trades:
            then, now = (
                screen(rows, day, terms, version)["outcome"] for version in (calculation, CALCULATION)
            )
            ids.extend(rows["transaction_id"].filter(then.ne_missing(now)))
    if not ids:
        return []
    words = (
        f"left as novated although held, because this day was booked under calculation {calculation};"
        " to have one assessed, amend it with --set mode=TFT"
    )
    return [_about_trades(sorted(ids), words)]


def waiver_warnings(waivers: Sequence[Waiver], before: pl.DataFrame, after: pl.DataFrame) -> list[str]:
    """Name the fees that a correction adds to a day on which `waive --all` stands. It covers none of them."""
    still_waived = set(before.filter("waived")["transaction_id"])
    if not any(waiver.of_all and waiver.transaction_id in still_waived for waiver in waivers):
        return []
    added = after.filter(IS_BILLED).join(before.filter(IS_CHARGED), on="transaction_id", how="anti")
    words = "newly charged, and not covered by the earlier waive --all; give that again if it applies"
    return [_about_trades(sorted(added["transaction_id"]), words)] if added.height else []


def _about_trades(ids: Sequence[str], words: str) -> str:
    shown = ", ".join(ids[:_IDS_SHOWN]) + (", ..." if len(ids) > _IDS_SHOWN else "")
    return f"{len(ids)} trade{'s' if len(ids) > 1 else ''} {words}: {shown}"
