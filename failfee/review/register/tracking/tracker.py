"""Recording a run of `validate` or `reconcile`: opening its breaks, and clearing those that it finds gone."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from failfee.domain.log import Warnings
from failfee.domain.settings import WAIT_SECONDS
from failfee.review.breaks.results import Reconciliation, Validation
from failfee.review.breaks.tracked import Tracked
from failfee.review.fees.rows import counted
from failfee.review.register.identity import new_break_id, paired
from failfee.review.register.model import Adjustment, Facts, KnownBreak, Sighting
from failfee.review.register.state import Document, Register, changing_register, stored_break
from failfee.review.register.tracking.adjustments import mended, merged
from failfee.review.register.tracking.runs import Checked, adjustments_of, checked_runs
from failfee.rules.file import Rules
from failfee.store.home import PathLike

_ROWS_IN_A_DOCUMENT = 2000
"""Opening one break reads one document, so none is large."""
_LASTING = ("business_date", "transaction_id", "our_reference", "isin", "counterparty")
"""The facts of a break that are kept when a later file does not state them."""


def track(
    result: Reconciliation | Validation,
    rules: Rules,
    *,
    home: PathLike | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> Tracked:
    """Record a result in the home's register, which is created if need be. Doing it again changes nothing."""
    warnings = Warnings()
    runs = checked_runs(result, rules, warnings)
    ids = [""] * len(result.breaks)
    with changing_register(home, wait_seconds, create=True) as register:
        tracker = _Tracker(register, runs, warnings)
        for checked in runs:
            for position, key in zip(checked.positions, tracker.take(checked), strict=True):
                ids[position] = key
        moves, recorded = tracker.record(adjustments_of(result))
    return Tracked(
        new=len(moves["found"]),
        reopened=len(moves["returned"]) + len(moves["changed"]),
        cleared=len(moves["agreed"]) + len(moves["adjusted"]),
        unresolved=sum(each.unresolved for each in register.breaks.values()),
        recorded=recorded,
        ids=ids,
        notes=warnings.as_list(),
    )


class _Standing(NamedTuple):
    """Whether the files show a break, whether adjustments cancel it, and its amount."""

    present: bool
    mended: bool
    cents: int


_STATUS_AFTER = {
    "found": "open",
    "returned": "open",
    "changed": "open",
    "moved": None,
    "agreed": "cleared",
    "adjusted": "cleared",
}


def _move(known: KnownBreak, before: _Standing, after: _Standing) -> str | None:
    """Say what the files now do to a break. The first line that fits decides."""
    if not after.present:
        return None if known.status == "cleared" else "agreed"
    if after.mended:
        return None if known.status == "cleared" else "adjusted"
    if known.status == "cleared":
        return "returned"
    if after.cents != before.cents:
        return "moved" if known.unresolved else "changed"  # it was accepted or written off for another amount
    return None


class _Tracker:
    """Works on copies of the breaks, and records only how they differ once every run is taken."""

    def __init__(self, register: Register, runs: Sequence[Checked], warnings: Warnings) -> None:
        self._register = register
        self._warnings = warnings
        latest = {run.subject: run for _, run in register.runs}
        given = {each.run.subject: each.run for each in runs}
        self._new_runs = {
            subject: run for subject, run in given.items() if not run.repeats(latest.get(subject))
        }
        months = {(each.run.ledger, each.run.month) for each in runs}
        self._breaks = dict(register.breaks)
        self._by_month: dict[tuple[str, str], list[KnownBreak]] = defaultdict(list)
        for known in register.breaks.values():
            if (known.ledger, known.month) in months:
                copy = self._breaks[known.id] = replace(known, sightings=dict(known.sightings))
                self._by_month[known.ledger, known.month].append(copy)
        self._judged: set[str] = set()
        """The breaks that a new file shows or a new run finds gone, which overrules a person's status."""
        self._rows: dict[str, str] = {}

    def take(self, checked: Checked) -> list[str]:
        """Apply one run, and return the ID of each of its breaks."""
        run = checked.run
        known = self._by_month[run.ledger, run.month]
        pairs = paired(run, checked.findings, known)
        seen = {each.id for each in pairs.values()}
        self._look_for(checked, [each for each in known if each.id not in seen])
        for number, facts in enumerate(checked.findings):
            if number not in pairs:
                since = facts.get("business_date", checked.last_day) if run.days else checked.last_day
                pairs[number] = KnownBreak(new_break_id(run, facts, self._breaks), run.month, since, facts)
                self._breaks[pairs[number].id] = pairs[number]
                known.append(pairs[number])
            self._saw(checked, pairs[number], facts, checked.rows[number])
        return [pairs[number].id for number in range(len(checked.findings))]

    def _saw(self, checked: Checked, known: KnownBreak, facts: Facts, rows: str) -> None:
        """Note that a run found this break, and take the run's account of it unless that is an old one."""
        run, digest = checked.run, checked.digest(facts)
        earlier = known.sightings.get(run.check)
        if earlier and earlier.layout == "month_end" and run.layout == "daily":
            if digest in known.files:
                return  # This daily file was tracked before the month-end file, which outranks it.
            if earlier.present:
                known.files = [*known.files, digest]
                return
        days = [facts["business_date"]] if run.days and "business_date" in facts else run.days
        days, cents = days or (earlier.days if earlier else []), facts["difference_cents"]
        known.sightings[run.check] = Sighting(run.layout, days, present=True, cents=cents)
        if digest not in known.files:
            known.files = [*known.files, digest]
            self._judged.add(known.id)
        is_new = run.subject in self._new_runs
        if is_new or not earlier or not earlier.present or earlier.cents != cents:
            lasting = {name: known.facts[name] for name in _LASTING if name in known.facts}
            sure = {"business_date": earlier.days[0]} if earlier and len(earlier.days) == 1 else {}
            known.facts = {**lasting, **facts, **sure}
            self._rows[known.id] = rows

    def _look_for(self, checked: Checked, unseen: list[KnownBreak]) -> None:
        """Mark as gone the breaks that the run would have found, had they still been there."""
        run, elsewhere = checked.run, 0
        for known in unseen:
            sighting = known.sightings.get(run.check)
            if not sighting:
                elsewhere += known.unresolved and any(map(checked.covers, known.sightings.values()))
            elif checked.covers(sighting) and checked.could_find(known):
                self._found_gone(checked, known, sighting)
        if elsewhere and run.check != "validate":
            self._warnings.add(
                f"{counted(elsewhere, 'unresolved break')} of {run.ledger} for {run.month} came from another"
                " check, or from a comparison with other records; only a run of that kind clears them"
            )

    def _found_gone(self, checked: Checked, known: KnownBreak, sighting: Sighting) -> None:
        run = checked.run
        known.sightings[run.check] = sighting._replace(layout=run.layout, present=False)
        if run.subject not in self._new_runs:
            return
        self._judged.add(known.id)
        if sighting.present and {digest for _, digest in run.files}.isdisjoint(known.files):
            # Their file has been replaced, so what other checks saw in the earlier one is gone too.
            for check, other in known.sightings.items():
                if checked.covers(other):
                    known.sightings[check] = other._replace(layout=run.layout, present=False)

    def record(self, given: Sequence[Adjustment]) -> tuple[dict[str, list[str]], bool]:
        """Store what changed. Return the IDs by what happened to them, and whether anything was stored."""
        register, adjustments = self._register, merged(self._register.adjustments, given)
        moves = self._moves(adjustments)
        changed = [
            each
            for key, each in self._breaks.items()
            if key not in register.breaks
            or (each is not register.breaks[key] and stored_break(each) != stored_break(register.breaks[key]))
        ]
        changes = [{"ids": ids, "cause": m, "status": _STATUS_AFTER[m]} for m, ids in moves.items() if ids]
        document: Document = {}
        if adjustments != register.adjustments:
            document["adjustments"] = adjustments
        if not (document or changes or changed or self._new_runs):
            return moves, False
        attached = self._attach_rows(changed)
        document["runs"] = [run._asdict() for run in self._new_runs.values()]
        document |= {"breaks": [stored_break(each) for each in changed], "changes": changes}
        self._warn_of_signoffs(moves)
        register.record("tracked_run", document, attached)
        return moves, True

    def _moves(self, adjustments: Sequence[Adjustment]) -> dict[str, list[str]]:
        """Return the IDs of the breaks by what has happened to them."""
        stored = self._register.breaks
        was_mended = mended([each for each in stored.values() if each.present], self._register.adjustments)
        is_mended = mended([each for each in self._breaks.values() if each.present], adjustments)
        moves: dict[str, list[str]] = {move: [] for move in _STATUS_AFTER}
        for key, known in self._breaks.items():
            before = after = _Standing(known.present, key in is_mended, known.cents)
            if key in stored:
                before = _Standing(stored[key].present, key in was_mended, stored[key].cents)
            else:
                moves["found"].append(key)
            if (before != after or key in self._judged or key not in stored) and (
                move := _move(known, before, after)
            ):
                moves[move].append(key)
        return moves

    def _attach_rows(self, changed: list[KnownBreak]) -> list[str]:
        """Store the rows behind the breaks whose facts changed, and return those documents' digests."""
        stored = self._register.breaks
        breaks = [each for each in changed if each.id not in stored or each.facts != stored[each.id].facts]
        digests = []
        for start in range(0, len(breaks), _ROWS_IN_A_DOCUMENT):
            chunk = breaks[start : start + _ROWS_IN_A_DOCUMENT]
            digests.append(
                self._register.store.attach("\n".join(f"{b.id} {self._rows[b.id]}" for b in chunk))
            )
            for each in chunk:
                each.rows_document = digests[-1]
        return digests

    def _warn_of_signoffs(self, moves: dict[str, list[str]]) -> None:
        signed = {(part["ledger"], d["month"]) for _, d in self._register.signoffs for part in d["ledgers"]}
        opened = (self._breaks[key] for move in ("found", "returned", "changed") for key in moves[move])
        for ledger, month in sorted({(each.ledger, each.month) for each in opened} & signed):
            self._warnings.add(
                f"{month} was signed off for {ledger} and now has more breaks; sign it off again"
            )
