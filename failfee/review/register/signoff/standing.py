"""A month's bridge as it stands, from the runs that were tracked for it."""

from collections.abc import Iterable
from dataclasses import dataclass

from failfee.documents.layouts.parts import by_currency
from failfee.review.fees.rows import Period, counted, first_few
from failfee.review.register.bridges import added_up
from failfee.review.register.model import KnownBreak, Part, Run, StoredBridge
from failfee.review.register.state import Document, Register
from failfee.rules.calendar import Calendar
from failfee.store.records import Entry

_OWN_RECORDS = ("books", "blotter")
_WHOLE_COMPARISONS = (*_OWN_RECORDS, "home", "files")
_SIGNED_FACTS = ("kind", "currency", "difference_cents", "transaction_id", "business_date", "counterparty")


@dataclass(frozen=True)
class Standing:
    """One ledger's month."""

    ledger: str
    name: str | None
    month: str
    check: str
    bridges: list[StoredBridge]
    files: list[tuple[str, str]]
    entries: list[Entry]
    """The entries of the runs that the bridges come from."""
    missing_days: list[str]
    """The business days that no tracked file covers."""
    unchecked: list[str]
    adjustments: dict[str, int]
    """By currency, the corrections to earlier months that this month bills. They are outside the bridge."""

    @property
    def reconciled(self) -> bool:
        """Whether all its fees were compared with other records, and not merely checked in themselves."""
        return self.check in _WHOLE_COMPARISONS

    @property
    def gaps(self) -> list[str]:
        """Say what the bridge does not vouch for."""
        gaps, whose = [], f"{self.ledger} {self.month}".strip()
        if not self.reconciled:
            done = "validated" if self.check == "validate" else f"checked as {self.check}"
            gaps.append(f"{whose} was only {done}, and not reconciled with your own records")
        if days := self.missing_days:
            lacking = counted(len(days), "business day")
            gaps.append(f"the bridge of {whose} lacks {lacking}: {first_few(days)}")
        if self.unchecked:
            gaps.append(f"{whose} was reconciled without checking the {' or the '.join(self.unchecked)}")
        return gaps

    def stored(self, breaks: Iterable[KnownBreak]) -> Document:
        """Return what a sign-off keeps of this ledger."""
        own = sorted((e for e in breaks if e.ledger == self.ledger), key=lambda e: (-abs(e.cents), e.id))
        listed = [
            {name: each.facts.get(name) for name in _SIGNED_FACTS}
            | {"id": each.id, "status": each.status, "owner": each.owner, "carried": each.unresolved}
            | {"month": each.month, "note": next(reversed(each.notes), None)}
            for each in own
        ]
        kept = (
            "ledger",
            "name",
            "check",
            "bridges",
            "files",
            "missing_days",
            "reconciled",
            "unchecked",
            "adjustments",
        )
        return {name: getattr(self, name) for name in kept} | {"breaks": listed}


def month_standing(register: Register, ledger: str, month: str, calendar: Calendar) -> Standing:
    """Take the latest run on the month-end file or, with none, add up the latest run on each day.

    Of several kinds of check, a comparison with our own records goes first, and `validate` last.
    """
    runs = [(entry, run) for entry, run in register.runs if (run.ledger, run.month) == (ledger, month)]
    _, best = max(reversed(runs), key=lambda each: _rank(each[1]))
    taken: list[tuple[Entry, Run, Part]] = []
    covered: set[str] = set()
    for entry, run in reversed(runs):
        if (run.check, run.layout) == (best.check, best.layout) and (run.days or not taken):
            parts = [part for part in run.parts if covered.isdisjoint(part.days)]
            taken += [(entry, run, part) for part in parts]
            covered.update(day for part in parts for day in part.days)
    only_adjustments = best.layout == "adjustments"
    due = calendar.business_days(*Period.parse(month)) if best.days or only_adjustments else ()
    files = dict(file for _, run, _ in reversed(taken) for file in (*run.files, *run.our_files))
    carried = [each for each in register.adjustments if (each.ledger, each.month) == (ledger, month)]
    return Standing(
        ledger=ledger,
        name=next((run.name for _, run in reversed(runs) if run.name), None),
        month=month,
        check=best.check,
        bridges=[] if only_adjustments else added_up(each for _, _, part in taken for each in part.bridges),
        files=list(files.items()),
        entries=[entry for entry, _, _ in taken],
        missing_days=[str(day) for day in due if str(day) not in covered],
        unchecked=sorted({field for _, run, _ in taken for field in run.unchecked}),
        adjustments=by_currency((each.currency, each.adjustment_cents) for each in carried),
    )


def _rank(run: Run) -> tuple[bool, ...]:
    whole, has_fees = run.check in _WHOLE_COMPARISONS, run.layout in ("daily", "month_end")
    return whole, has_fees, run.layout == "month_end", run.check in _OWN_RECORDS, run.layout != "adjustments"
