"""Signing a month off: recording its bridge as it stands, and who vouched for it."""

from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from failfee.documents.layouts.parts import by_currency
from failfee.domain.errors import InputRefused
from failfee.domain.log import Warnings
from failfee.domain.settings import WAIT_SECONDS
from failfee.home.booking.months import check_month, month_after
from failfee.home.results import amounts
from failfee.home.rules_in_force import rules_in_force
from failfee.review.breaks.model import Bridge
from failfee.review.fees.rows import counted, first_few
from failfee.review.register.breaks import LONGEST_NOTE, plain_text
from failfee.review.register.bridges import added_up, as_bridges
from failfee.review.register.model import StoredBridge
from failfee.review.register.signoff.months import Month
from failfee.review.register.signoff.signed import SignedFile, adjustments_carried
from failfee.review.register.state import Document, Register, changing_register, read_register
from failfee.store.home import PathLike
from failfee.store.records import Entry
from failfee.store.user import current_user


@dataclass(frozen=True)
class SignOff:
    """A month as it was signed off."""

    month: str
    ledgers: list[str]
    bridges: list[Bridge]
    """By currency, over all of `ledgers`."""
    adjustments: dict[str, Decimal]
    """The corrections to earlier months that this month bills. They are outside the bridges."""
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
    check_month(month)
    note, warnings = plain_text(note, "a note", LONGEST_NOTE) or None, Warnings()
    writer = SignedFile(output, format, lang, rules, home)
    with changing_register(home, wait_seconds) as register:
        in_force = rules_in_force(rules, home, store=register.store).rules
        homes_own = rules_in_force(None, home, store=register.store).rules
        # Naming another rules file can add the control, and cannot lift the home's own.
        in_force = replace(in_force, second_person=in_force.second_person or homes_own.second_person)
        tracked = Month(register, month, ledger and ledger.strip().upper(), in_force)
        warnings.extend(tracked.gaps)
        standing = tracked.signature()
        if standing and note not in (None, standing[1]["note"]):
            standing = None
        if not standing:
            _refuse_unless_ready(tracked, carry=carry)
        entry, signed = standing or _sign(register, tracked, note)
    files = writer.write(entry, signed, in_force, warnings)
    return replace(_described(entry, signed), recorded=not standing, files=files, notes=warnings.as_list())


def write_signed(
    month: str, *, output: PathLike, lang: str, home: PathLike | None, wait_seconds: int
) -> list[str]:
    """Write the document of a month that is signed off, and return the notes. This never signs."""
    writer, warnings = SignedFile(output, None, lang, None, home), Warnings()
    with read_register(home, wait_seconds) as register:
        rules = rules_in_force(None, home, store=register.store).rules
    tracked = Month(register, month, None, rules)
    if not (standing := tracked.signature()):
        raise InputRefused(f"{month} is not signed off as it now stands; sign it off first")
    warnings.extend(tracked.gaps)
    writer.write(*standing, rules, warnings)
    return warnings.as_list()


def _refuse_unless_ready(tracked: Month, *, carry: bool) -> None:
    month, blocking = tracked.month, sorted(tracked.blocking, key=lambda each: (-abs(each.cents), each.id))
    if blocking and not carry:
        raise InputRefused(
            f"{month} is not signed off, because it has {counted(len(blocking), 'unresolved break')}:"
            f" {first_few([each.id for each in blocking])}. Resolve them with failfee breaks update, or give"
            f" --carry to take them into {month_after(month)}"
        )
    if tracked.second_person and (user := current_user()).casefold() in map(str.casefold, tracked.preparers):
        raise InputRefused(
            f"[controls] second_person is set, and {user} prepared {month}; have someone else sign it off"
            " from their own account. This control rests on the operating system's accounts"
        )


def _sign(register: Register, tracked: Month, note: str | None) -> tuple[Entry, Document]:
    carried = [each.id for each in tracked.blocking]
    document: Document = {
        "month": tracked.month,
        "ledgers": [standing.stored(tracked.breaks) for standing in tracked.standings],
        "carried_to": month_after(tracked.month) if any(e.unresolved for e in tracked.breaks) else None,
        "prepared_by": tracked.preparers,
        "second_person": tracked.second_person,
        "trial": tracked.trial.value,
        "note": note,
        "changes": [{"ids": carried, "cause": "carried"}] if carried else [],
    }
    return register.record("signoff", document), document


def _described(entry: Entry, signed: Document) -> SignOff:
    """Return a stored sign-off as the API gives it."""
    parts = signed["ledgers"]
    breaks = [each for part in parts for each in part["breaks"]]
    written_off = ((e["currency"], e["difference_cents"]) for e in breaks if e["status"] == "written_off")
    return SignOff(
        month=signed["month"],
        ledgers=[part["ledger"] for part in parts],
        bridges=as_bridges(added_up(StoredBridge.of(each) for part in parts for each in part["bridges"])),
        adjustments=amounts(adjustments_carried(signed)),
        carried=sorted(each["id"] for each in breaks if each["carried"]),
        carried_to=signed["carried_to"],
        written_off=amounts(by_currency(written_off)),
        prepared_by=signed["prepared_by"],
        signed_by=entry.recorded_by,
        signed_at=entry.recorded_at,
        second_person=signed["second_person"],
        note=signed["note"],
        recorded=False,
        files=[],
        notes=[],
    )
