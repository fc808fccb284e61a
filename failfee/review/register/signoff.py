"""Signing a month off: recording its bridge as it stands, and who vouched for it."""

import json
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from failfee.domain.errors import InputRefused
from failfee.domain.log import Warnings
from failfee.domain.money import dollars
from failfee.domain.settings import WAIT_SECONDS
from failfee.home.booking.months import check_month
from failfee.home.rules_in_force import rules_in_force
from failfee.review.breaks.model import Bridge
from failfee.review.fees.rows import counted
from failfee.review.register.breaks import LONGEST_NOTE, plain_text
from failfee.review.register.bridges import added_up, as_bridges
from failfee.review.register.model import StoredBridge, month_after
from failfee.review.register.standing import month_standing
from failfee.review.register.state import Document, Register, changing_register
from failfee.rules.file import Rules
from failfee.store.home import PathLike
from failfee.store.records import Entry
from failfee.store.user import current_user

_NAMED_BREAKS = 5


@dataclass(frozen=True)
class SignOff:
    """A month as it was signed off."""

    month: str
    ledgers: list[str]
    bridges: list[Bridge]
    """By currency, over all of `ledgers`."""
    carried: list[str]
    """The IDs of the unresolved breaks that were taken into `carried_to`."""
    carried_to: str | None
    written_off: dict[str, Decimal]
    prepared_by: list[str]
    signed_by: str
    signed_at: str
    second_person: bool
    note: str | None
    recorded: bool
    """False if the month was signed off already and has not changed, so that the signature stands."""
    files: list[Path]
    notes: list[str]


def signoff(
    month: str,
    *,
    carry: bool = False,
    ledger: str | None = None,
    note: str | None = None,
    output: PathLike | None = None,
    format: str | None = None,
    lang: str = "en",
    rules: PathLike | None = None,
    home: PathLike | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> SignOff:
    """Record the bridge of a month, written as `2021-05`, for one ledger or for every tracked one.

    `output` is a `.pdf` or an `.xlsx` of the signed-off reconciliation.

    Raises InputRefused if nothing is tracked for the month, if breaks are unresolved and `carry` is not
    given, or if `[controls] second_person` is set and this account prepared the month.
    """
    from failfee.review.register.signed import SignedFile

    check_month(month)
    note, warnings = plain_text(note, "a note", LONGEST_NOTE) or None, Warnings()
    writer = SignedFile(output, format, lang, rules, home)
    with changing_register(home, wait_seconds) as register:
        in_force = rules_in_force(rules, home, store=register.store).rules
        # Naming another rules file can add the control, and cannot lift the home's own.
        control = (
            in_force.second_person or rules_in_force(None, home, store=register.store).rules.second_person
        )
        signer = _Signer(register, month, ledger and ledger.strip().upper(), in_force, warnings)
        standing = signer.standing_signature(second_person=control)
        if standing and note and note != standing[1]["note"]:
            standing = None
        entry, signed = standing or signer.sign(carry=carry, second_person=control, note=note)
        signed = {
            **signed,
            "ledgers": [part for part in signed["ledgers"] if part["ledger"] in signer.ledgers],
        }
    files = writer.write(entry, signed, in_force, warnings)
    return replace(described(entry, signed), recorded=not standing, files=files, notes=warnings.as_list())


class _Signer:
    def __init__(
        self, register: Register, month: str, ledger: str | None, rules: Rules, warnings: Warnings
    ) -> None:
        self._register, self._month = register, month
        tracked = sorted({run.ledger for _, run in register.runs if run.month == month})
        if not tracked or (ledger and ledger not in tracked):
            raise InputRefused(_nothing_tracked(register, month, ledger))
        self.ledgers = [ledger] if ledger else tracked
        self._standings = [month_standing(register, each, month, rules.calendar) for each in self.ledgers]
        warnings.extend(gap for standing in self._standings for gap in standing.gaps)
        own = [each for each in register.breaks.values() if not ledger or each.ledger == ledger]
        self._blocking = [e for e in own if e.unresolved and e.month <= month >= (e.carried_to or "")]
        self._breaks = [e for e in own if e.month == month or e.month < month <= (e.carried_to or "")]
        self._breaks += [e for e in self._blocking if e.month < month > (e.carried_to or "")]

    def standing_signature(self, *, second_person: bool) -> tuple[Entry, Document] | None:
        """Return the month's latest sign-off, if nothing that it vouches for has changed."""
        own = [
            (entry, signed)
            for entry, signed in self._register.signoffs
            if signed["month"] == self._month
            and {*self.ledgers} & {part["ledger"] for part in signed["ledgers"]}
        ]
        if not own or self._blocking or (second_person and not own[-1][1]["second_person"]):
            return None
        entry, signed = own[-1]
        parts = {part["ledger"]: part for part in signed["ledgers"]}
        now = {standing.ledger: json.loads(json.dumps(standing.bridges)) for standing in self._standings}
        if any(ledger not in parts or parts[ledger]["bridges"] != bridges for ledger, bridges in now.items()):
            return None
        was = {each["id"]: each["status"] for part in parts.values() for each in part["breaks"]}
        # A carried break is the next month's business, and one that has cleared needs no signature.
        same = (e.status == "cleared" or was.get(e.id) in (e.status, "open", "queried") for e in self._breaks)
        return (entry, signed) if all(same) else None

    def sign(self, *, carry: bool, second_person: bool, note: str | None) -> tuple[Entry, Document]:
        if self._blocking and not carry:
            raise InputRefused(self._unresolved())
        preparers = self._preparers()
        if second_person and (user := current_user()).casefold() in map(str.casefold, preparers):
            raise InputRefused(
                f"[controls] second_person is set, and {user} prepared {self._month}; have someone else"
                " sign it off from their own account. This control rests on the operating system's accounts"
            )
        carried = [each.id for each in self._blocking]
        document: Document = {
            "month": self._month,
            "ledgers": [standing.stored(self._breaks) for standing in self._standings],
            "carried_to": month_after(self._month) if any(e.unresolved for e in self._breaks) else None,
            "prepared_by": preparers,
            "second_person": second_person,
            "note": note,
            "changes": [{"ids": carried, "cause": "carried"}] if carried else [],
        }
        return self._register.record("signoff", document), document

    def _preparers(self) -> list[str]:
        """Return the accounts that tracked the runs behind the bridge, or that resolved one of its breaks."""
        accounts = {entry.recorded_by for standing in self._standings for entry in standing.entries}
        decisions = (each.status_event for each in self._breaks if not each.unresolved)
        return sorted(accounts | {event.entry.recorded_by for event in decisions if event and event.by_hand})

    def _unresolved(self) -> str:
        blocking = sorted(self._blocking, key=lambda each: (-abs(each.cents), each.id))
        named = ", ".join(each.id for each in blocking[:_NAMED_BREAKS])
        more = ", ..." if len(blocking) > _NAMED_BREAKS else ""
        return (
            f"{self._month} is not signed off, because it has {counted(len(blocking), 'unresolved break')}:"
            f" {named}{more}. Resolve them with failfee breaks update, or give --carry to take them into"
            f" {month_after(self._month)}"
        )


def _nothing_tracked(register: Register, month: str, ledger: str | None) -> str:
    tracked = sorted({f"{run.ledger} {run.month}".strip() for _, run in register.runs}, reverse=True)
    held = f"; the register has {', '.join(tracked[:6])}" if tracked else ""
    whose = f" of {ledger}" if ledger else ""
    return f"no run{whose} is tracked for {month}{held}. Run failfee reconcile with --track first"


def described(entry: Entry, signed: Document) -> SignOff:
    """Return a stored sign-off as the API gives it."""
    parts = signed["ledgers"]
    breaks = [each for part in parts for each in part["breaks"]]
    written_off: dict[str, int] = {}
    for each in breaks:
        if each["status"] == "written_off" and each["currency"]:
            written_off[each["currency"]] = written_off.get(each["currency"], 0) + each["difference_cents"]
    return SignOff(
        month=signed["month"],
        ledgers=[part["ledger"] for part in parts],
        bridges=as_bridges(added_up(StoredBridge.of(each) for part in parts for each in part["bridges"])),
        carried=sorted(each["id"] for each in breaks if each["carried"]),
        carried_to=signed["carried_to"],
        written_off={currency: dollars(cents) for currency, cents in sorted(written_off.items())},
        prepared_by=signed["prepared_by"],
        signed_by=entry.recorded_by,
        signed_at=entry.recorded_at,
        second_person=signed["second_person"],
        note=signed["note"],
        recorded=False,
        files=[],
        notes=[],
    )
