"""The files of one run, from reading them to storing what they bring."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date

from failfee.domain.errors import FailfeeError
from failfee.domain.log import Warnings
from failfee.home.intake import notices
from failfee.home.intake.deciding.offers import Resolved, equivalent_mode, resolve_days
from failfee.home.intake.deciding.slices import Slice
from failfee.home.intake.last_run import Correction, note_waiting
from failfee.home.intake.layouts import check_against_previous_days, warn_of_new_layouts
from failfee.home.intake.plan import Plan, at_first_row, plan_days
from failfee.home.intake.receipts import Receipts
from failfee.home.intake.reference_data import THE_RULES, take_reference_data
from failfee.home.intake.refusals import RestatementNeeded
from failfee.home.intake.request import Request
from failfee.home.intake.scanning.scan import Intake
from failfee.home.receipt import Receipt
from failfee.home.reference import Reference
from failfee.home.results import DayChange, Progress
from failfee.home.rules_in_force import RulesInForce
from failfee.store.records import Source
from failfee.store.store import Store


class Delivery:
    """Reads the files and decides which count. Then call `plan`, `store_past` and `confirm`."""

    def __init__(
        self,
        store: Store,
        request: Request,
        in_force: RulesInForce,
        warnings: Warnings,
        progress: Callable[[Progress], None],
    ) -> None:
        self._store, self._request, self._in_force, self._warnings = store, request, in_force, warnings
        self.intake = Intake(store, request, in_force.settings, warnings)
        self.intake.take(progress)
        self.refusals = self.intake.refusals
        self.resolved = resolve_days(store, self.intake, request)
        self.receipts = Receipts(store, self.intake, self.resolved)
        self.is_taken = False
        self._new_layouts = warn_of_new_layouts(store, self.intake, warnings)
        check_against_previous_days(store, self.intake, self.resolved, self.receipts, warnings)

    def plan(self, through: date, *, gaps: bool) -> Plan:
        """Say which days to book. A new day after `through` has not ended, and is refused."""
        for each in self.resolved:
            if each.after.kind == "trades" and each.after.day > through and not each.before:
                message = "has not yet ended by Toronto's clock, so --expect does not book it; check the date"
                self.refusals.add(at_first_row(self._store, each.after, message), each.after.day)
        return plan_days(self._store, self.intake, self.resolved, self._in_force.rules.calendar, gaps=gaps)

    def store_past(self, known: Reference, plan: Plan) -> list[str]:
        """Append all but the new days to the store, and say which kinds of reference data are new."""
        store, reason = self._store, self._request.reason
        given = take_reference_data(store, known, self._in_force, self.intake, reason, self._warnings)
        for new in plan.past_inputs:
            self.receipts.store_input(new, reason)
        arrived = (old.arrived for old in self.intake.old if old.arrived)
        for seen in (*(file.seen for file in self.intake.new if not file.refused), *arrived):
            here = store.history.places.get(seen.place) if seen.place else store.history.files.get(seen.key)
            if not here or here.key != seen.key or (seen.place and here.days != seen.days):
                store.append("file", seen._asdict())
        if self._new_layouts:
            store.append("layouts", {"fingerprints": self._new_layouts})
        return given

    def confirm(self, plan: Plan) -> None:
        """Warn of every file that is ignored or stops counting, now that the decisions stand."""
        self.is_taken = True
        history = self._store.history
        planned = {(given.kind, given.day) for given in (*plan.past_inputs, *plan.new_days)}
        offered_days = {(each.after.kind, each.after.day) for each in self.resolved}
        by_file: dict[str, list[tuple[Resolved, Slice]]] = {}
        for each in self.resolved:
            if each.after.day < self.refusals.blocked_from or (each.after.kind, each.after.day) in planned:
                self._warnings.extend(notices.about_days(each, self._in_force.rules.calendar))
            for offered in each.day.offered:
                by_file.setdefault(offered.source.key, []).append((each, offered))
        for file in self.intake.new:
            if not file.refused:
                offers = by_file.get(file.seen.key, ())
                self._warnings.extend(notices.about_new_file(file, offers))
                self._warnings.extend(notices.about_days_left_out(file, offers, offered_days, history))
        dropped = {each.source.key for day in self.resolved for each in day.dropped()}
        self._warnings.extend(notices.about_old_files(self.intake, history, self._request, dropped))

    def sources_for_booked_days(self, plan: Plan) -> list[Source]:
        """Return the slices that change the days up to the last booked one."""
        last = max(self._store.history.revisions, default=date.min)
        days = {
            (each.kind, each.day) for each in plan.past_inputs if each.kind == "trades" or each.day <= last
        }
        sources: list[Source] = []
        for each in self.resolved:
            if (each.after.kind, each.after.day) in days:
                accepted = each.offered("accepted")
                news = [offered for offered in accepted if not each.day.holds_rows_of(offered)]
                sources += (offered.source for offered in news or accepted)
        return sources

    def _refused_corrections(self, plan: Plan, error: FailfeeError | None) -> Iterator[Correction]:
        booked = self._store.history.revisions
        for file in self.intake.new:
            problems = (p for table in file.tables if table.refusal for p in table.refusal.problems)
            if days := sorted({p.business_date for p in problems if p.business_date} & booked.keys()):
                yield Correction(file.seen.name, file.seen, days)
        if isinstance(error, RestatementNeeded):
            keys = {source.key for source in self.sources_for_booked_days(plan)}
            files = [file.seen for file in self.intake.new if file.seen.key in keys or file.seen.reference]
            yield from (Correction(seen.name, seen, error.days) for seen in files)
            if THE_RULES in error.causes or not files:
                yield Correction(", ".join(error.causes), None, error.days)

    def depends_on_restate(self) -> bool:
        """Tell whether the same files could be decided otherwise under --restate."""
        return any(old.found.named for old in self.intake.old) or any(
            each.decided[offered].decision != "accepted" or not offered.source.rows
            for each in self.resolved
            for offered in each.day.offered
        )

    def restatement_needed(self, changes: Sequence[DayChange], causes: Sequence[str]) -> RestatementNeeded:
        days = {change.business_date for change in changes}
        files = [text for each in self.resolved for text in notices.dropped_files(each)]
        files += (
            text for each in self.resolved if each.after.day in days for text in notices.kept_files(each)
        )
        command = self._request.restating_command(equivalent_mode(self.resolved))
        refused = RestatementNeeded(changes, list(dict.fromkeys(causes)), files, command)
        refused.problems += self.refusals.problems
        return refused

    def receipt(self, error: FailfeeError | None = None) -> Receipt:
        return self.receipts.of_run(error, reference_taken=self.is_taken)

    def save_notes(self, plan: Plan, error: FailfeeError | None) -> None:
        """Note what is waiting, and what the next run need not open again."""
        compared = self.is_taken or isinstance(error, RestatementNeeded)
        note_waiting(self._store, self._refused_corrections(plan, error), rules_compared=compared)
        self.intake.passed.save()
        if self.is_taken:  # Otherwise the files that have come again are not yet warned of.
            self.intake.known.save()
