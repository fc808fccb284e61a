"""Where a tracked month stands: its bridge, the breaks that hold it up, and whether it is signed off."""

from collections import Counter
from dataclasses import dataclass
from hashlib import sha256

from failfee.domain.errors import InputRefused
from failfee.home.booking.months import month_after
from failfee.home.rules_in_force import rules_in_force
from failfee.review.breaks.model import Bridge
from failfee.review.fees.rows import Period
from failfee.review.register.bridges import added_up, as_bridges
from failfee.review.register.model import UNRESOLVED, KnownBreak, StoredBridge
from failfee.review.register.signoff.standing import month_standing
from failfee.review.register.state import Document, Register, read_register
from failfee.rules.file import Rules
from failfee.store.home import PathLike
from failfee.store.records import Entry


class Month:
    """A month of one ledger, or of every ledger that is tracked for it."""

    def __init__(self, register: Register, month: str, ledger: str | None, rules: Rules) -> None:
        self._register, self.month = register, month
        runs = [run for _, run in register.runs if run.month == month]
        tracked = sorted({run.ledger for run in runs})
        if not tracked or (ledger and ledger not in tracked):
            raise InputRefused(_nothing_tracked(register, month, ledger))
        self.ledgers = [ledger] if ledger else tracked
        self.standings = [month_standing(register, each, month, rules.calendar) for each in self.ledgers]
        self.trial = register.trial(rules.calendar.business_days(*Period.parse(month)), rules)
        self.second_person = rules.second_person or any(run.second_person for run in runs)
        self.breaks = [e for e in register.breaks.values() if e.ledger in self.ledgers and self._holds(e)]
        self.blocking = [each for each in self.breaks if each.unresolved and (each.carried_to or "") <= month]
        """The unresolved breaks that no sign-off has carried past this month."""

    def _holds(self, known: KnownBreak) -> bool:
        """Say whether a break counts in this month. An earlier one does if unresolved or carried in."""
        if known.month < self.month:
            return known.unresolved or (known.carried_to or "") >= self.month
        return known.month == self.month

    @property
    def gaps(self) -> list[str]:
        return [gap for standing in self.standings for gap in standing.gaps]

    @property
    def preparers(self) -> list[str]:
        """Return the accounts that tracked the runs behind the bridge, or set the status of a break."""
        accounts = {entry.recorded_by for standing in self.standings for entry in standing.entries}
        decisions = (event for each in self.breaks for event in each.events if event.by_hand and event.status)
        return sorted(accounts | {event.entry.recorded_by for event in decisions})

    def last_signoff(self) -> tuple[Entry, Document] | None:
        """Return the latest sign-off of any of these ledgers, without what it says of other ledgers."""
        for entry, signed in reversed(self._register.signoffs):
            own = [part for part in signed["ledgers"] if part["ledger"] in self.ledgers]
            if own and signed["month"] == self.month:
                return entry, {**signed, "ledgers": own}
        return None

    def signature(self) -> tuple[Entry, Document] | None:
        """Return the latest sign-off, if nothing that it vouches for has changed."""
        last = self.last_signoff()
        if not last or self.blocking or last[1]["trial"] != self.trial.value:
            return None
        if self.second_person and not last[1]["second_person"]:
            return None
        parts = last[1]["ledgers"]
        signed = {p["ledger"]: ([*map(StoredBridge.of, p["bridges"])], p["adjustments"]) for p in parts}
        if signed != {each.ledger: (each.bridges, each.adjustments) for each in self.standings}:
            return None
        was = {each["id"]: each["status"] for part in parts for each in part["breaks"]}
        # The signature stands if a break has since cleared, or if a carried one has since been resolved.
        same = (e.status == "cleared" or was.get(e.id) in (e.status, *UNRESOLVED) for e in self.breaks)
        return last if all(same) else None


@dataclass(frozen=True)
class TrackedMonth:
    """What someone who is about to sign a month off needs to see."""

    month: str
    next_month: str
    ledgers: list[str]
    bridges: list[Bridge]
    statuses: dict[str, int]
    """How many of its breaks have each status."""
    blocking: int
    prepared_by: list[str]
    second_person: bool
    signed: bool
    last_signoff: Entry | None
    """The latest sign-off. If the month has changed since, `signed` is False."""
    gaps: list[str]

    @property
    def version(self) -> str:
        """Return a digest that changes whenever anything here does."""
        return sha256(repr(self).encode()).hexdigest()


def tracked_months(*, home: PathLike | None, wait_seconds: int) -> list[TrackedMonth]:
    """Describe each month that has a tracked run, the latest first. Nothing is changed."""
    with read_register(home, wait_seconds) as register:
        rules = rules_in_force(None, home, store=register.store).rules
    names = sorted({run.month for _, run in register.runs}, reverse=True)
    return [_tracked(Month(register, name, None, rules)) for name in names]


def _tracked(month: Month) -> TrackedMonth:
    last = month.last_signoff()
    return TrackedMonth(
        month=month.month,
        next_month=month_after(month.month),
        ledgers=month.ledgers,
        bridges=as_bridges(added_up(bridge for standing in month.standings for bridge in standing.bridges)),
        statuses=dict(Counter(each.status for each in month.breaks)),
        blocking=len(month.blocking),
        prepared_by=month.preparers,
        second_person=month.second_person,
        signed=bool(month.signature()),
        last_signoff=last[0] if last else None,
        gaps=month.gaps,
    )


def _nothing_tracked(register: Register, month: str, ledger: str | None) -> str:
    tracked = sorted({f"{run.ledger} {run.month}".strip() for _, run in register.runs}, reverse=True)
    held = f"; the register has {', '.join(tracked[:6])}" if tracked else ""
    whose = f" of {ledger}" if ledger else ""
    return f"no run{whose} is tracked for {month}{held}. Run failfee reconcile with --track first"
