"""The nightly run: files -> read -> assess -> price -> store -> publish -> out/."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date, datetime
from typing import Literal

from failfee.domain.clock import TORONTO, instant
from failfee.domain.disk import write_file
from failfee.domain.errors import FailfeeError, InputRefused, WrongUsage
from failfee.domain.log import Warnings
from failfee.home.booking.calculator import Calculator
from failfee.home.booking.days import is_upgraded, revise_booked_days
from failfee.home.booking.months import publish_due_months
from failfee.home.booking.revisions import book
from failfee.home.booking.warnings import NO_STAGE
from failfee.home.intake.delivery import Delivery
from failfee.home.intake.doubts import day_warnings
from failfee.home.intake.last_run import note_run
from failfee.home.intake.plan import Plan
from failfee.home.intake.refusals import RestatementNeeded
from failfee.home.intake.request import Request, paths_of
from failfee.home.output.folders import DayFolder
from failfee.home.output.publisher import Publisher
from failfee.home.output.resend import resend_since
from failfee.home.receipt import Receipt
from failfee.home.reference import Reference, rules_name
from failfee.home.results import (
    DayChange,
    DaySummary,
    Progress,
    RunReport,
    RunResult,
    day_summary,
    latest_summary,
)
from failfee.home.rules_in_force import rules_in_force
from failfee.read import problems_csv
from failfee.rules.file import Rules
from failfee.store.home import WAIT_SECONDS, Home, PathLike
from failfee.store.overlay import overlay
from failfee.store.records import Input
from failfee.store.store import Store, writing


def run(
    inputs: PathLike | Iterable[PathLike] = (),
    *,
    home: PathLike | None = None,
    rules: PathLike | None = None,
    business_date: date | None = None,
    expect: date | Literal["today"] | None = None,
    restate: bool = False,
    add: bool = False,
    replace: bool = False,
    reason: str | None = None,
    dry_run: bool = False,
    wait_seconds: int = WAIT_SECONDS,
    progress: Callable[[Progress], None] | None = None,
) -> RunResult:
    """Book every new business day in some files and folders, or else in the home's inbox, and publish.

    `business_date` dates the rows that have none. `expect` is a day that must be booked by the end.
    A change to a booked day is refused without `restate` and a `reason`. With `add` the new files then join
    their day, and with `replace` they replace it. A `dry_run` books nothing.

    Raises InputRefused, once the sound days before the first problem are booked, or StorageFailed.
    The error's `report` says what was done.
    """
    if restate and not dry_run and not (reason or "").strip():
        raise WrongUsage("--restate needs --reason TEXT, for the audit trail")
    if (add or replace) and (add == replace or not restate):
        raise WrongUsage("give either --add or --replace, and give it together with --restate")
    mode: Literal["add", "replace"] | None = "add" if add else "replace" if replace else None
    request = Request(paths_of(inputs), home, rules, business_date, restate, mode, reason)
    place = request.home
    opened = (
        overlay(place, wait_seconds, or_empty=True) if dry_run else writing(place, wait_seconds, create=True)
    )
    with _problems_filed(place, dry_run), request.cleanup, opened as store:
        night = NightlyRun(store, request, progress)
        try:
            night.take_files(only_ended_days=expect is not None)
            night.book_new_days()
            night.check_complete(expect)
            night.publish(thorough=not night.booked)  # A night with nothing to book has the time.
        except FailfeeError as error:
            night.give_up(error)
            raise
        return night.finish(None)


class NightlyRun:
    """The steps of `run`, in order."""

    delivery: Delivery

    def __init__(self, store: Store, request: Request, progress: Callable[[Progress], None] | None) -> None:
        self.store, self.request = store, request
        self.progress = progress or (lambda _: None)
        self.publisher = Publisher(store)
        self.reference = Reference.of(store)
        self.warnings = Warnings()
        self.plan = Plan([], [], [])
        self.booked: list[DaySummary] = []
        self.changes: list[DayChange] = []
        self.months: list[str] = []
        self._entries_before = len(store.history.entries)
        self._has_read = False

    def take_files(self, *, only_ended_days: bool = False, forecast: bool = False) -> None:
        """Read the files, decide which count, and take all that bears on booked days.

        A `forecast` allows days to be missing, and supposes that a restatement is accepted.
        """
        request = self.request
        self._read(request, only_ended_days=only_ended_days, gaps=forecast)
        try:
            self._revise_past(accept=request.restate or forecast)
        except RestatementNeeded:
            if self.delivery.depends_on_restate():
                # The refusal shows what its command would do, and --restate gives these files more weight.
                self._read(replace(request, restate=True), only_ended_days=only_ended_days, gaps=False)
                self._revise_past(accept=False, preview=True)
            raise
        if request.restate and not self.changes:
            self.warnings.add("nothing is restated: a file already taken counts again only if it is named")

    def book_new_days(self) -> None:
        """Book each day in a transaction of its own, and then publish its files."""
        if not (new_days := self.plan.new_days):
            return
        calculator = Calculator.after_booked_days(self.store, self.reference, new_days[0].day)
        for done, trades in enumerate(new_days, 1):
            try:
                warnings = self._book(trades, calculator)
            except InputRefused as refused:
                self.delivery.refusals.add(refused, trades.day)
                return
            self.progress(Progress("booking", done, len(new_days), self.booked[-1], warnings))

    def check_complete(self, expect: date | Literal["today"] | None) -> None:
        """Raise the problems that were found, and refuse if the expected day is not booked."""
        self.delivery.refusals.raise_any()
        rules = self.reference.rules
        day = latest_finished_day(rules, datetime.now(TORONTO)) if expect == "today" else expect
        if day and day not in self.store.history.days():
            why = (
                "its extract has not come" if rules.calendar.is_business_day(day) else "it is no business day"
            )
            raise InputRefused(
                f"{day} was expected and is not booked: {why}. Supply the extract or check the date"
            )

    def publish(self, *, thorough: bool = False) -> None:
        """Publish the months that are due, and whatever else out/ lacks."""
        self.months = publish_due_months(self.store, self.reference, self.publisher)
        if thorough:
            self.publisher.sync(thorough=True)

    def give_up(self, error: FailfeeError) -> None:
        """Publish what was booked before a refusal, and report it with the error."""
        if isinstance(error, InputRefused) and not self.store.rehearsal:
            self.publish()
            last = max(self.store.history.days(), default=None)
            booked = f"The last booked day is {last}" if last else "Nothing is booked"
            has_faulty_files = any(problem.file for problem in error.problems)
            advice = ". Once this is mended, give the same files again" if has_faulty_files else ""
            error.note = error.note or booked + advice
        error.report = RunReport(self.finish(error))

    def finish(self, error: FailfeeError | None) -> RunResult:
        store, home = self.store, self.request.home
        receipt = self.delivery.receipt(error) if self._has_read else Receipt()
        if not store.rehearsal:
            with suppress(OSError):  # These notes can be lost, and a full disk must not hide the outcome.
                days = [day.business_date for day in self.booked]
                note_run(home, days, receipt, self.warnings.as_list(), str(error) if error else None)
                if self._has_read:
                    self.delivery.save_notes(self.plan, error)
        files = resend_since(store, self._entries_before)
        return RunResult(
            booked=self.booked,
            changes=self.changes,
            months=self.months,
            files_written=self.publisher.files_written,
            latest=latest_summary(store.history, self.reference.rules),
            warnings=self.warnings.as_list(),
            dry_run=store.rehearsal,
            chain_head=store.committed_head,
            out=home.out,
            receipt=receipt,
            resend=files.resend,
            removed=files.removed,
        )

    def _read(self, request: Request, *, only_ended_days: bool, gaps: bool) -> None:
        store = self.store
        in_force = rules_in_force(request.rules, request.home.root, store=store, saved_mappings=False)
        rules, last_name = in_force.rules, rules_name(store)
        if (
            not request.rules
            and last_name not in (None, in_force.name)
            and rules.text != self.reference.rules.text
        ):
            self.warnings.add(f"{in_force.path} replaces the rules last given as {last_name}")
        self.delivery = Delivery(store, request, in_force, self.warnings, self.progress)
        self._has_read = True
        through = latest_finished_day(rules, datetime.now(TORONTO)) if only_ended_days else date.max
        self.plan = self.delivery.plan(through, gaps=gaps)

    def _revise_past(self, *, accept: bool, preview: bool = False) -> None:
        """Take the reference data and all that bears on booked days, together or not at all.

        A `preview` always ends in a refusal that shows the changes.
        """
        store, known, plan = self.store, self.reference, self.plan
        upgraded = is_upgraded(store)
        with store.transaction():
            given = self.delivery.store_past(known, plan)
            reference = Reference.of(store) if given else known
            causes = given + [seen.name for seen in self.delivery.sources_for_booked_days(plan)]
            changes = []
            if causes or upgraded:
                changes = revise_booked_days(
                    store,
                    reference,
                    plan.past_days,
                    self.request.reason,
                    new_participants=reference.participants != known.participants,
                    warnings=self.warnings,
                )
            if preview or (changes and not accept):
                raise self.delivery.restatement_needed(changes, causes or ["this version of failfee"])
        self.reference, self.changes = reference, changes
        self.delivery.confirm(plan)

    def _book(self, trades: Input, calculator: Calculator) -> tuple[str, ...]:
        store, reference, day = self.store, self.reference, trades.day
        with store.transaction():
            self.delivery.receipts.store_input(trades)
            worked = calculator.work_out_archived(store, day)
            doubts = day_warnings(store, day, worked.figures)
            store.archive.release()
            files = book(store, reference, worked, "booked", None)
        calculator.advance(worked.figures, worked.fails.clone)
        self.booked.append(day_summary(day, worked.figures, reference.rules.on(day)))
        # A backfill is told only once that it has no stage.
        told = [text for text in worked.warnings if text != NO_STAGE or not self._has_warned_of(NO_STAGE)]
        told += doubts
        if day > latest_finished_day(reference.rules, datetime.now(TORONTO)):
            told.append(
                "this day has not yet ended by Toronto's clock, so its extract cannot be final;"
                " if it was a rehearsal or a wrong date, take it back with `failfee withdraw`"
            )
        warnings = tuple(f"{day}: {text}" for text in told)
        self.warnings.extend(warnings)
        self.publisher.publish(DayFolder(store, store.history.revisions[day][-1]), files)
        return warnings

    def _has_warned_of(self, text: str) -> bool:
        return any(warning.endswith(text) for warning in self.warnings.as_list())


def latest_finished_day(rules: Rules, now: datetime) -> date:
    """Return the latest business day, by Toronto's clock, whose bilateral deadline has passed."""
    day = now.astimezone(TORONTO).date()
    if rules.calendar.is_business_day(day) and now > instant(day, rules.on(day).bilateral_deadline):
        return day
    return rules.calendar.previous_business_day(day)


@contextmanager
def _problems_filed(home: Home, dry_run: bool) -> Iterator[None]:
    """Keep the problems of the last run in problems.csv, if it had any."""
    try:
        yield
    except InputRefused as refused:
        if not dry_run:
            with suppress(OSError):  # A full disk must not hide the refusal.
                write_file(home.problems_file, problems_csv(refused.problems))
                refused.problems_file = home.problems_file
        raise
    if not dry_run:
        home.problems_file.unlink(missing_ok=True)
