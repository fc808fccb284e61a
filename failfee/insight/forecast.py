"""Tonight's fees if nothing more settles: the nightly run's own steps, on an overlay of the store."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from failfee.domain.errors import InputRefused, WrongUsage, suggestion
from failfee.domain.log import Warnings
from failfee.domain.money import by_currency
from failfee.home.booking.calculator import Calculator, Day
from failfee.home.intake.doubts import day_warnings
from failfee.home.intake.request import Request, paths_of
from failfee.home.receipt import Receipt
from failfee.home.results import DaySummary, amounts, day_summary, least_pct
from failfee.insight.exposure import Exposure, exposure
from failfee.pipeline import NightlyRun
from failfee.rules.calendar import ONE_DAY
from failfee.store.home import WAIT_SECONDS, PathLike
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
    trigger_blocked: str | None = None
    """Why the dynamic fee cannot be triggered on this day, if it cannot."""
    receipt: Receipt = field(default_factory=Receipt)


def forecast(
    inputs: PathLike | Iterable[PathLike] = (),
    *,
    home: PathLike | None = None,
    rules: PathLike | None = None,
    business_date: date | None = None,
    ledger: str | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> Forecast:
    """Price an intraday extract as if nothing more settles. Nothing is booked, and no home is needed.

    `inputs` are taken exactly as `run` takes them, and with none the home's inbox is read.
    The day is `business_date` if they hold it, else their last. Raises InputRefused as `run` would.
    """
    request = Request(paths_of(inputs), home, rules, business_date)
    with request.cleanup, overlay(request.home, wait_seconds, or_empty=True) as draft:
        booked = draft.history.figures()
        night = NightlyRun(draft, request, None)
        night.take_files(forecast=True)
        night.check_complete(None)
        day, warnings = _day_asked_for(night), night.warnings
        foremost = []
        if day in booked:
            foremost.append(
                f"{day} is booked already, with fees of {by_currency(amounts(booked[day].fees_cents))};"
                " this is what these files would make of it"
            )
        warnings.extend(foremost)
        if night.changes:
            warnings.add(
                f"these files or rules would change {len(night.changes)} booked day(s)."
                " Tonight's run will refuse that without --restate; the forecast supposes that it is accepted"
            )
        calculator = _up_to(night, day)
        crossing, obstacle = calculator.trigger.rates_to_cross(day), calculator.trigger.obstacle(day)
        worked = calculator.work_out_archived(draft, day)
        doubts = day_warnings(draft, day, worked.figures)
    terms, reading = night.reference.rules.on(day), worked.figures.reading
    code = None if ledger is None else _known_ledger(ledger, worked, warnings)
    if reading.eligible and not reading.dynamic and not crossing and not booked:
        warnings.add(
            f"nothing is booked in {request.home.root}, so the fee rate here supposes that the dynamic"
            " component has not been triggered; name the home with --home, or give the published fail rates"
        )
    warnings.extend(f"{day}: {warning}" for warning in (*worked.warnings, *doubts))
    return Forecast(
        **vars(exposure(worked, terms, code)),
        ledger=code,
        day=day_summary(day, worked.figures, terms),
        warning_at_pct=least_pct(crossing[0]) if crossing else None,
        activation_at_pct=least_pct(crossing[1]) if crossing else None,
        warnings=list(dict.fromkeys([*foremost, *warnings.as_list()])),
        trigger_blocked=obstacle.text if obstacle else None,
        receipt=night.delivery.receipt(),
    )


def _day_asked_for(night: NightlyRun) -> date:
    intake, asked = night.delivery.intake, night.request.business_date
    files = (*(file.seen for file in intake.new), *(old.seen for old in intake.old if old.found.named))
    days = {date.fromisoformat(day) for seen in files for day in seen.days.get("trades", ())}
    days &= {*night.store.history.days(), *(trades.day for trades in night.plan.new_days)}
    if not days:
        raise InputRefused("these files hold no new trades; name the extract to forecast from")
    return asked if asked and asked in days else max(days)


def _up_to(night: NightlyRun, day: date) -> Calculator:
    """Take the new days up to this one, and carry the trigger to its eve."""
    draft, calendar = night.store, night.reference.rules.calendar
    given = {trades.day: trades for trades in night.plan.new_days if trades.day <= day}
    for trades in given.values():
        night.delivery.receipts.store_input(trades)
    start = max((d + ONE_DAY for d in draft.history.days() if d < day), default=min(given, default=day))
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
        night.warnings.add(
            f"there is no extract for {span}, and tonight's run will need that first."
            " The fee rate here supposes that nothing was triggered in between"
        )
    return calculator


def _known_ledger(ledger: str, worked: Day, warnings: Warnings) -> str:
    code = ledger.strip().upper()
    listed = worked.participants.names
    if listed and code not in listed:
        raise WrongUsage(f"no participant has the ledger {ledger!r}; {suggestion(code, listed)}")
    if not listed and code not in {*worked.fails["seller_ledger"], *worked.fails["buyer_ledger"]}:
        warnings.add(f"{code} is party to no fail. With no list of participants, a ledger is a CUID")
    return code
