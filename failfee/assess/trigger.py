"""The fail rate, its moving average, and the trigger of the dynamic component (§3.3)."""

from collections.abc import Mapping
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from failfee.domain.figures import TriggerState, Volume
from failfee.domain.money import BPS_IN_ONE, bps_to_pct
from failfee.rules.calendar import ONE_DAY, YEARS, Calendar
from failfee.rules.file import Rules
from failfee.rules.targets import TargetRates
from failfee.rules.terms import Terms


def rate_par_cents(volume: Volume, terms: Terms) -> tuple[int, int]:
    """Return the top and the bottom of the day's fail rate."""
    top = volume.charged_cents if terms.fail_rate_counts == "chargeable" else volume.failed_cents
    on_time_cents = volume.due_cents - volume.failed_cents
    return top, on_time_cents if terms.fail_rate_base == "settled" else volume.due_cents


def fail_rate(top_cents: int, bottom_cents: int) -> Fraction:
    """Return the rate: 0 on a day with no volume, and 100% if something failed and nothing settled."""
    return Fraction(top_cents, bottom_cents) if bottom_cents else Fraction(1 if top_cents else 0)


class Obstacle(NamedTuple):
    """Why a day's fail rate cannot start the dynamic fee."""

    code: str
    """stage, off, target, active or own_rates."""
    text: str


def obstacle(terms: Terms, target_bps: int | None, *, dynamic: bool, own_rates: bool) -> Obstacle | None:
    """Return why the trigger cannot fire on a day, or None if it can.

    `dynamic` says that the component is active already. `own_rates` says that the rules name a participant,
    and that the average is not made of published rates alone.
    """
    target = "not known" if target_bps is None else f"{bps_to_pct(target_bps)}%"
    limit = bps_to_pct(terms.dynamic_below_target_bps)
    texts = {
        "stage": f"there is no dynamic fee in stage {terms.stage}",
        "off": 'the rules set dynamic = "off"',
        "target": f"the target rate is {target}, and the dynamic fee needs it below {limit}%",
        "active": "the dynamic fee is active already",
        "own_rates": "[participant] is set, so only published fail rates or a notice start the dynamic fee",
    }
    code = terms.why_not_dynamic(target_bps) or ("active" if dynamic else "own_rates" if own_rates else None)
    return Obstacle(code, texts[code]) if code else None


class Trigger:
    """Follows the trigger from one business day to the next: `read` a day, then `advance` past it."""

    def __init__(self, rules: Rules, targets: TargetRates, published: Mapping[date, Fraction]) -> None:
        self._rules = rules
        self._targets = targets
        self._published = published
        self._rates: list[Fraction] = []
        """The unbroken run of known rates that ends on the previous day."""
        self._published_days = 0
        """How many of the last of those rates, in a row, were published."""
        self._previous: TriggerState | None = None

    def replay_up_to(self, first_day: date, calendar: Calendar, targets: TargetRates) -> None:
        """Go through earlier published rates and notices, which can leave it active on the first day."""
        notices = [calendar.previous_business_day(start) for start in _ends_of_notices(self._rules)]
        start = max(min([first_day, *self._published, *notices]), date(YEARS[0], 1, 1))
        for day in calendar.business_days(start, first_day - ONE_DAY):
            self.advance(self.read(day, None, targets))

    def read(
        self, day: date, computed_rate: Fraction | None, targets: TargetRates | None = None
    ) -> TriggerState:
        """Return the state on the next business day, given the fail rate of its own trades.

        `targets` are for a day that was booked under another release's packaged rates.
        """
        terms = self._rules.on(day)
        rate = self._published.get(day, computed_rate)
        earlier = self._earlier_total(terms)
        average = None if rate is None or earlier is None else (earlier + rate) / terms.window_days
        target_bps = (targets or self._targets).bps_on(day)
        eligible = terms.eligible_for_dynamic(target_bps)
        dynamic = eligible and (terms.dynamic == "on" or self._is_triggered(day))
        level = _level(average, terms)
        return TriggerState(rate, day in self._published, average, level, target_bps, eligible, dynamic)

    def advance(self, reading: TriggerState) -> None:
        self._previous = reading
        self._published_days = self._published_days + 1 if reading.published else 0
        if reading.fail_rate is None:
            self._rates.clear()
        else:
            self._rates.append(reading.fail_rate)

    def obstacle(self, day: date) -> Obstacle | None:
        """Return why the trigger cannot fire on the next business day, or None if it can."""
        terms, reading = self._rules.on(day), self.read(day, None)
        own_rates = self.lacks_published_rates(terms.window_days - 1)
        return obstacle(terms, reading.target_bps, dynamic=reading.dynamic, own_rates=own_rates)

    def lacks_published_rates(self, days: int) -> bool:
        """Return whether the rules name a participant, and one of the last days has no published rate."""
        return self._rules.own_cuid is not None and self._published_days < days

    def _is_triggered(self, day: date) -> bool:
        # The market notice takes a day, and nothing but an ineligible day turns the component off again.
        before = self._previous
        if before is None or before.dynamic:
            return before is not None
        if not before.eligible or before.level != "activation":
            return False
        window_days = self._rules.on(self._rules.calendar.previous_business_day(day)).window_days
        return not self.lacks_published_rates(window_days)

    def rates_to_cross(self, day: date) -> tuple[Fraction, Fraction] | None:
        """Return the least fail rates that put the next business day at the warning and at activation.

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
