"""The nightly run: files -> read -> assess -> price -> ledger -> publish -> out/."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime
from pathlib import Path
from typing import Literal

from failfee.domain.clock import TORONTO, instant
from failfee.domain.disk import write_file
from failfee.domain.errors import InputRefused, WrongUsage
from failfee.domain.version import __version__
from failfee.home.booking.calculator import Calculator
from failfee.home.booking.days import book, revise_booked_days
from failfee.home.booking.months import publish_due_months
from failfee.home.intake.plan import Plan, plan_days
from failfee.home.intake.reference_data import (
    take_fail_rates,
    take_participants,
    take_rules,
    take_target_rates,
)
from failfee.home.intake.refusals import restatement_needed
from failfee.home.intake.scan import Intake
from failfee.home.output.folders import DayFolder
from failfee.home.output.publisher import Publisher
from failfee.home.reference import Reference, rules_name
from failfee.home.results import DayChange, DaySummary, Progress, RunResult, day_summary, latest_summary
from failfee.read import problems_csv, read_settings
from failfee.rules.calendar import YEARS
from failfee.rules.file import Rules, load_rules
from failfee.store.home import WAIT_SECONDS, Home, PathLike
from failfee.store.overlay import overlay
from failfee.store.store import Store, writing

_GIVEN = {
    "rules": "the rules",
    "participants": "the participants",
    "target_rates": "the target rates",
    "fail_rates": "the published fail rates",
}


def run(
    inputs: PathLike | Iterable[PathLike] = (),
    *,
    home: PathLike | None = None,
    rules: PathLike | None = None,
    business_date: date | None = None,
    expect: date | Literal["today"] | None = None,
    restate: bool = False,
    reason: str | None = None,
    dry_run: bool = False,
    wait_seconds: int = WAIT_SECONDS,
    progress: Callable[[Progress], None] | None = None,
) -> RunResult:
    """Book every new business day in some files and folders, or else in the home's inbox, and publish.

    `business_date` dates the rows that have none. `expect` is a day that must be booked by the end.
    A change to a booked day is refused without `restate` and a `reason`. A `dry_run` books nothing.

    Raises InputRefused, once the sound days before the first problem are booked, or StorageFailed.
    """
    if restate and not dry_run and not (reason or "").strip():
        raise WrongUsage("--restate needs --reason TEXT, for the audit trail")
    place = Home(home)
    paths = [Path(path) for path in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    opened = (
        overlay(place, wait_seconds, or_empty=True) if dry_run else writing(place, wait_seconds, create=True)
    )
    with _problems_filed(place, dry_run), opened as store:
        night = NightlyRun(store, place, reason, progress or (lambda _: None))
        try:
            night.choose_rules(Path(rules) if rules else None)
            intake = night.read(paths, business_date, restate)
            plan = plan_days(store, intake, night.rules.calendar)
            changes = night.revise_past(intake, plan, restate)
            if restate and not changes:
                night.warnings.append(
                    "nothing is restated: a file already taken counts again only if it is named"
                )
            night.book_new_days(intake, plan)
            if intake.refusals.problems:
                raise intake.refusals.error()
            night.check_expected(expect)
        except InputRefused as refused:
            night.give_up(refused)
            raise
        months = night.publish()
        if not night.booked:  # a night with nothing to book has the time
            night.publisher.sync(thorough=True)
        if not dry_run:
            intake.known.save()
        return RunResult(
            booked=night.booked,
            changes=changes,
            months=months,
            files_written=night.publisher.files_written,
            latest=latest_summary(store.history, night.rules),
            warnings=night.warnings,
            dry_run=dry_run,
            chain_head=store.committed_head,
            out=place.out,
        )


class NightlyRun:
    """The steps of `run`, in order."""

    def __init__(
        self, store: Store, home: Home, reason: str | None, progress: Callable[[Progress], None]
    ) -> None:
        self.store = store
        self.home = home
        self.reason = reason
        self.progress = progress
        self.publisher = Publisher(store)
        self.reference = Reference.of(store)
        self.rules = self.reference.rules
        self.rules_name = rules_name(store) or ""
        self.booked: list[DaySummary] = []
        self.warnings: list[str] = []

    def choose_rules(self, given: Path | None) -> None:
        """The file named, else the home's own, else what the home was last given."""
        if path := given or (self.home.rules_file if self.home.rules_file.exists() else None):
            self.rules, last_name = load_rules(path), self.rules_name
            self.rules_name = path.name
            if (
                not given
                and last_name not in ("", path.name)
                and self.rules.text != self.reference.rules.text
            ):
                self.warnings.append(f"{path} replaces the rules last given as {last_name}")

    def read(self, paths: list[Path], business_date: date | None, restate: bool) -> Intake:
        settings = read_settings(self.rules, self.rules_name)
        intake = Intake(self.store, settings, business_date, restate=restate)
        intake.warnings = self.warnings
        intake.take(paths or ([self.home.inbox] if os.path.lexists(self.home.inbox) else []), self.progress)
        return intake

    def revise_past(self, intake: Intake, plan: Plan, restate: bool) -> list[DayChange]:
        """Take the reference data and all that bears on booked days, together or not at all."""
        store = self.store
        before, last_seen = len(store.history.entries), max(store.history.revisions, default=date.min)
        # A new version can carry a longer calendar or history of target rates.
        upgraded = any(entry.program != __version__ for entry in store.history.entries[-1:])
        with store.transaction():
            self._take_reference(intake)
            given = [_GIVEN[kind] for kind in dict.fromkeys(e.kind for e in store.history.entries[before:])]
            reference = Reference.of(store) if given else self.reference
            for new in plan.past_inputs:
                store.append("input", new.body(), self.reason)
                if new.kind == "trades" or new.day <= last_seen:
                    offer = intake.offers[new.kind, new.day]
                    given += (source.name for source in offer.new + offer.again)
            for seen in intake.new_files:
                store.append("file", seen._asdict())
            changes = []
            if given or upgraded:
                relisted = reference.directory != self.reference.directory
                changes = revise_booked_days(
                    store, reference, plan.past_days, self.reason, new_participants=relisted
                )
            if changes and not restate:
                raise restatement_needed(changes, dict.fromkeys(given))
        self.reference = reference
        return changes

    def book_new_days(self, intake: Intake, plan: Plan) -> None:
        """Each day is booked in its own transaction, and its files follow."""
        if not plan.new_days:
            return
        store, reference = self.store, self.reference
        calculator = Calculator.after_booked_days(store, reference, plan.new_days[0].day)
        for done, trades in enumerate(plan.new_days, 1):
            try:
                with store.transaction():
                    store.append("input", trades.body())
                    worked = calculator.work_out_archived(store, trades.day)
                    store.archive.release()
                    files = book(store, reference, worked, "booked", None)
            except InputRefused as refused:
                return intake.refusals.add(refused, trades.day)
            calculator.advance(worked.figures, worked.fails.clone)
            self.publisher.publish(DayFolder(store, store.history.revisions[worked.day][-1]), files)
            warnings = tuple(f"{worked.day}: {warning}" for warning in worked.warnings)
            self.warnings += warnings
            self.booked.append(day_summary(worked.day, worked.figures, self.rules.on(worked.day)))
            self.progress(Progress("booking", done, len(plan.new_days), self.booked[-1], warnings))

    def check_expected(self, expect: date | Literal["today"] | None) -> None:
        day = latest_finished_day(self.rules, datetime.now(TORONTO)) if expect == "today" else expect
        if day and day not in self.store.history.days():
            why = (
                "its extract has not come"
                if self.rules.calendar.is_business_day(day)
                else "it is no business day"
            )
            raise InputRefused(
                f"{day} was expected and is not booked: {why}. Supply the extract or check the date"
            )

    def publish(self) -> list[str]:
        """The months that are due, and whatever else out/ lacks."""
        return publish_due_months(self.store, self.reference, self.publisher)

    def give_up(self, refused: InputRefused) -> None:
        """What was booked before the refusal is published all the same."""
        if not self.store.rehearsal:
            self.publish()
            last = max(self.store.history.days(), default=None)
            booked = f"The last booked day is {last}" if last else "Nothing is booked"
            refused.note = refused.note or f"{booked}. Once this is mended, give the same files again"

    def _take_reference(self, intake: Intake) -> None:
        store, known, reason = self.store, self.reference, self.reason
        take_rules(store, known, self.rules, self.rules_name, reason)
        new = intake.reference.get("participants", {})
        take_participants(store, known, new, intake.standing_participants, reason)
        take_target_rates(store, known, intake.tables("target_rates"), reason)
        for day in take_fail_rates(store, known, intake.tables("fail_rates"), reason):
            if day.year not in YEARS or not self.rules.calendar.is_business_day(day):
                self.warnings.append(f"{day} is not a business day, so its published fail rate is not used")


def latest_finished_day(rules: Rules, now: datetime) -> date:
    """The latest business day, by Toronto's clock, whose bilateral deadline has passed."""
    day = now.astimezone(TORONTO).date()
    if rules.calendar.is_business_day(day) and now > instant(day, rules.on(day).bilateral_deadline):
        return day
    return rules.calendar.previous_business_day(day)


@contextmanager
def _problems_filed(home: Home, dry_run: bool) -> Iterator[None]:
    """problems.csv holds the problems of the last run, if it had any."""
    try:
        yield
    except InputRefused as refused:
        if not dry_run:
            with suppress(OSError):  # a full disk must not hide the refusal
                write_file(home.problems_file, problems_csv(refused.problems))
                refused.problems_file = home.problems_file
        raise
    if not dry_run:
        home.problems_file.unlink(missing_ok=True)
