"""The fail rate, its moving average, and the trigger of the dynamic component (§3.3)."""

from collections.abc import Mapping
from datetime import date
from fractions import Fraction

from failfee.domain.figures import TriggerState, Volume
from failfee.domain.money import BPS_IN_ONE
from failfee.rules.calendar import ONE_DAY, YEARS
from failfee.rules.file import Rules
from failfee.rules.targets import TargetRates
from failfee.rules.terms import Terms


def rate_par_cents(volume: Volume, terms: Terms) -> tuple[int, int]:
    """The top and the bottom of the day's fail rate."""
    top = volume.charged_cents if terms.fail_rate_counts == "chargeable" else volume.failed_cents
    on_time_cents = volume.due_cents - volume.failed_cents
    return top, on_time_cents if terms.fail_rate_base == "settled" else volume.due_cents


def fail_rate(top_cents: int, bottom_cents: int) -> Fraction:
    """0 on a day with no volume, and 100% if something failed and nothing settled."""
    return Fraction(top_cents, bottom_cents) if bottom_cents else Fraction(1 if top_cents else 0)


class Trigger:
    """Follows the trigger from one business day to the next: `read` a day, then `advance` past it."""

    def __init__(
        self, rules: Rules, targets: TargetRates, published: Mapping[date, Fraction], first_day: date
    ) -> None:
        self._rules = rules
        self._targets = targets
        self._published = published
        self._rates: list[Fraction] = []
        """The unbroken run of known rates that ends on the previous day."""
        self._previous: TriggerState | None = None
        # Published rates, and a notice that turned the component on, can leave it active on the first day.
        notices = [rules.calendar.previous_business_day(start) for start in _ends_of_notices(rules)]
        start = max(min([first_day, *published, *notices]), date(YEARS[0], 1, 1))
        for day in rules.calendar.business_days(start, first_day - ONE_DAY):
            self.advance(self.read(day, None))

    def read(self, day: date, computed_rate: Fraction | None) -> TriggerState:
        """The reading of the next business day, given the fail rate of its own trades."""
        terms = self._rules.on(day)
        rate = self._published.get(day, computed_rate)
        earlier = self._earlier_total(terms)
        average = None if rate is None or earlier is None else (earlier + rate) / terms.window_days
        target_bps = self._targets.bps_on(day)
        eligible = terms.eligible_for_dynamic(target_bps)
        before = self._previous
        # The market notice takes a day, and nothing but an ineligible day turns the component off again.
        triggered = before is not None and (
            before.dynamic or (before.eligible and before.level == "activation")
        )
        dynamic = eligible and (terms.dynamic == "on" or triggered)
        level = _level(average, terms)
        return TriggerState(rate, day in self._published, average, level, target_bps, eligible, dynamic)

    def advance(self, reading: TriggerState) -> None:
        self._previous = reading
        if reading.fail_rate is None:
            self._rates.clear()
        else:
            self._rates.append(reading.fail_rate)

    def rates_to_cross(self, day: date) -> tuple[Fraction, Fraction] | None:
        """The least fail rates that would put the next business day at the warning and at activation.

        0 means that the day is there whatever happens. None means that the window is not full yet.
        """
        terms = self._rules.on(day)
        if (earlier := self._earlier_total(terms)) is None:
            return None
        warning, activation = (
            max(Fraction(bps * terms.window_days, BPS_IN_ONE) - earlier, Fraction(0))
            for bps in (terms.warning_bps, terms.activation_bps)
        )
        return warning, activation

    def _earlier_total(self, terms: Terms) -> Fraction | None:
        start = len(self._rates) - (terms.window_days - 1)
        if start < 0:
            return None
        # Reducing once at the end is several times quicker than adding Fractions.
        top, bottom = 0, 1
        for rate in self._rates[start:]:
            top, bottom = top * rate.denominator + rate.numerator * bottom, bottom * rate.denominator
        return Fraction(top, bottom)


def _level(average: Fraction | None, terms: Terms) -> str:
    if average is None:
        return "normal"
    average_bps = average * BPS_IN_ONE
    if average_bps >= terms.activation_bps:
        return "activation"
    return "warning" if average_bps >= terms.warning_bps else "normal"


def _ends_of_notices(rules: Rules) -> list[date]:
    entries = zip(rules.starts[1:], rules.terms, strict=False)
    return [start for start, before in entries if before.dynamic == "on" and start.year > YEARS[0]]
