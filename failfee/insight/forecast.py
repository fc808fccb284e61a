"""Tonight's fees if nothing more settles: the nightly run's own steps, on a draft of the ledger."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

from failfee.domain.errors import InputRefused, WrongUsage, suggestion
from failfee.domain.money import by_currency
from failfee.home.booking.calculator import Calculator, Day
from failfee.home.intake.plan import on_a_holiday, plan_days
from failfee.home.intake.resolve import Chooser
from failfee.home.intake.scan import Intake
from failfee.home.results import DaySummary, Progress, amounts, day_summary, least_pct
from failfee.insight.exposure import Exposure, exposure
from failfee.pipeline import NightlyRun
from failfee.rules.calendar import ONE_DAY, YEARS
from failfee.store.home import WAIT_SECONDS, Home, PathLike
from failfee.store.overlay import overlay


@dataclass(frozen=True)
class Forecast(Exposure):
    """What tonight's run would charge. With `ledger`, all but `day` is about that ledger's trades."""

    ledger: str | None
    day: DaySummary
    """The whole day as it would be booked."""
    warning_at_pct: Decimal | None
    """The least fail rate today that takes the average to the warning, if that can be known."""
    activation_at_pct: Decimal | None
    """The same for activation. 0 means that the average is there whatever the day brings."""
    warnings: list[str]


def forecast(
    inputs: PathLike | Iterable[PathLike],
    *,
    home: PathLike | None = None,
    rules: PathLike | None = None,
    business_date: date | None = None,
    ledger: str | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> Forecast:
    """Price an intraday extract as if nothing more settles. Nothing is booked, and no home is needed.

    `inputs` are files or folders, as for `run`, and may include positions, participants and rates.
    The day is `business_date` if they hold it, else their last. Raises InputRefused as `run` would.
    """
    paths = [Path(path) for path in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    if not paths:
        raise WrongUsage("name the extract to forecast from")
    place = Home(home)
    with overlay(place, wait_seconds, or_empty=True) as draft:
        night = NightlyRun(draft, place, None, _quiet)
        night.choose_rules(Path(rules) if rules else None)
        intake = night.read(paths, business_date, restate=True)
        day = _day_asked_for(intake, business_date)
        calculator = _up_to(night, intake, day)
        crossing = calculator.trigger.rates_to_cross(day)
        worked = calculator.work_out_archived(draft, day)
    terms, reading = night.rules.on(day), worked.figures.reading
    code = None if ledger is None else _known_ledger(ledger, worked, night.warnings)
    if reading.eligible and not reading.dynamic and not crossing and not draft.history.revisions:
        night.warnings.append(
            f"nothing is booked in {place.root}, so the fee rate here supposes that the dynamic component"
            " has not been triggered; name the home with --home, or give the published fail rates"
        )
    return Forecast(
        **vars(exposure(worked, terms, code)),
        ledger=code,
        day=day_summary(day, worked.figures, terms),
        warning_at_pct=least_pct(crossing[0]) if crossing else None,
        activation_at_pct=least_pct(crossing[1]) if crossing else None,
        warnings=[*night.warnings, *(f"{day}: {warning}" for warning in worked.warnings)],
    )


def _quiet(_: Progress) -> None:
    """A forecast is too quick to need a progress bar."""


def _day_asked_for(intake: Intake, business_date: date | None) -> date:
    if intake.refusals.problems:
        raise intake.refusals.error()
    days = [day for kind, day in intake.offers if kind == "trades"]
    if not days:
        raise InputRefused("these files hold no new trades; name the extract to forecast from")
    return business_date if business_date and business_date in days else max(days)


def _up_to(night: NightlyRun, intake: Intake, day: date) -> Calculator:
    """Take the files, and carry the trigger to the eve of the day."""
    draft, calendar = night.store, night.rules.calendar
    last = max(draft.history.revisions, default=date.min)
    if booked := draft.history.figures().get(day):
        night.warnings.append(
            f"{day} is booked already, with fees of {by_currency(amounts(booked.fees_cents))};"
            " this is what these files would make of it"
        )
    # These are kept from the plan, which would refuse a gap. A forecast can still say something after one.
    held = sorted(d for kind, d in intake.offers if kind == "trades" and (d > last or d >= day))
    offers = {d: intake.offers.pop(("trades", d)) for d in held}
    _take_the_past(night, intake)
    given = [d for d in held if d <= day]
    for d in given:
        trades = Chooser(draft.archive, "trades", d).choose(offers[d], draft.history, intake.given_keys)
        if d.year not in YEARS or not calendar.is_business_day(d):
            raise on_a_holiday(draft, trades)
        draft.append("input", trades.body())

    start = max((d + ONE_DAY for d in draft.history.days() if d < day), default=given[0])
    calculator = Calculator.after_booked_days(draft, night.reference, start)
    missing = []
    for earlier in calendar.business_days(start, day - ONE_DAY):
        if earlier in given:
            worked = calculator.work_out_archived(draft, earlier)
            calculator.advance(worked.figures, worked.fails.clone)
        else:
            missing.append(earlier)
            calculator.skip(earlier)
    if missing:
        span = f"{missing[0]} to {missing[-1]}" if missing[1:] else f"{missing[0]}"
        night.warnings.append(
            f"there is no extract for {span}, and tonight's run will need that first."
            " The fee rate here supposes that nothing was triggered in between"
        )
    return calculator


def _take_the_past(night: NightlyRun, intake: Intake) -> None:
    plan = plan_days(night.store, intake, night.rules.calendar)
    if intake.refusals.problems:
        raise intake.refusals.error()
    if changes := night.revise_past(intake, plan, restate=True):
        night.warnings.append(
            f"these files or rules would change {len(changes)} booked day(s)."
            " Tonight's run will refuse that without --restate; the forecast supposes that it is accepted"
        )


def _known_ledger(ledger: str, worked: Day, warnings: list[str]) -> str:
    code = ledger.strip().upper()
    listed = worked.directory.names
    if listed and code not in listed:
        raise WrongUsage(f"no participant has the ledger {ledger!r}; {suggestion(code, listed)}")
    if not listed and code not in {*worked.fails["seller_ledger"], *worked.fails["buyer_ledger"]}:
        warnings.append(f"{code} is party to no fail. With no list of participants, a ledger is a CUID")
    return code
