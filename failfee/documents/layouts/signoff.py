"""The signed-off reconciliation: the bridge as it stood, what became of each break, and who signed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime

from failfee.documents.language import Language
from failfee.documents.layouts.parts import amount, document, table, worded
from failfee.documents.model import Cell, Document, Heading, Table, Total
from failfee.domain.clock import TORONTO


@dataclass(frozen=True)
class SignedBridge:
    currency: str
    ours_cents: int
    steps: Sequence[tuple[str, int, int]]
    """Each kind of break, how many there are, and their cents."""
    theirs_cents: int


@dataclass(frozen=True, slots=True)
class SignedBreak:
    id: str
    kind: str
    status: str
    currency: str | None
    difference_cents: int
    transaction_id: str | None = None
    business_date: date | None = None
    counterparty: str | None = None
    owner: str | None = None
    note: str | None = None
    carried: bool = False
    month: str | None = None
    """The month of the files that showed it, which is an earlier one if it was carried in."""


@dataclass(frozen=True)
class SignedOff:
    bridges: Sequence[SignedBridge]
    breaks: Sequence[SignedBreak]
    prepared_by: Sequence[str]
    signed_by: str
    signed_at: datetime
    second_person: bool
    files: Sequence[tuple[str, str]] = ()
    """The name and the SHA-256 of each file that was compared."""
    carried_to: str | None = None
    chain_head: str | None = None
    note: str | None = None
    adjustments: Mapping[str, int] = field(default_factory=dict)
    """By currency, the cents of the corrections to earlier months that this month bills."""
    reconciled: bool = True
    """False if the fee files were not compared with the signer's own records."""
    unchecked: Sequence[str] = ()
    """`side`, `counterparty` and `currency`, if the comparison left them out."""


def signoff_document(heading: Heading, signed: SignedOff, lang: str) -> Document:
    language = Language(lang)
    carried = [each for each in signed.breaks if each.carried]
    others = [each for each in signed.breaks if not each.carried]
    limits = [] if signed.reconciled else ["not_reconciled"]
    limits += [f"unchecked_{name}" for name in signed.unchecked]
    return document(
        language,
        "signoff_title",
        replace(heading, issued=signed.signed_at.astimezone(TORONTO).date()),
        unnamed=("the_participant", "the_participant"),
        alerts=[language.say(key) for key in limits],
        opening=_opening(language, signed, len(carried)),
        totals=[total for bridge in signed.bridges for total in _totals(language, bridge)],
        tables=[
            *(_bridge(language, bridge) for bridge in signed.bridges),
            _by_status(language, signed.breaks),
            _breaks(language, "carried_breaks", carried, "carried_sheet"),
            _breaks(language, "resolved_breaks", others, "resolved_sheet"),
        ],
        notes=_notes(language, signed),
    )


def _opening(language: Language, signed: SignedOff, carried: int) -> list[str]:
    say = language.say
    opening = [say("signed_by", who=signed.signed_by, when=language.moment(signed.signed_at))]
    if signed.prepared_by:
        opening[0] += " " + say("prepared_by", who=", ".join(signed.prepared_by))
    if carried and signed.carried_to:
        opening.append(say("carried_into", n=carried, month=language.month(signed.carried_to)))
    elif not carried:
        opening.append(say("none_carried"))
    if adjusted := [f"{language.money(cents)} {currency}" for currency, cents in signed.adjustments.items()]:
        opening.append(say("adjustments_apart", amounts=", ".join(adjusted)))
    if signed.note:
        opening.append(say("signers_note", note=signed.note))
    return opening


def _notes(language: Language, signed: SignedOff) -> list[str]:
    say = language.say
    notes = [say("signoff_signs"), say("second_person" if signed.second_person else "one_person")]
    notes += [say("file_compared", name=name, digest=digest) for name, digest in signed.files]
    if signed.chain_head:
        notes.append(say("chain_head_is", digest=signed.chain_head))
    return notes


def _totals(language: Language, bridge: SignedBridge) -> list[Total]:
    figures = {
        "by_our_records": bridge.ours_cents,
        "by_fee_files": bridge.theirs_cents,
        "difference": bridge.theirs_cents - bridge.ours_cents,
    }
    return [Total(language.say(key), bridge.currency, cents) for key, cents in figures.items()]


def _bridge(language: Language, bridge: SignedBridge) -> Table:
    say, currency = language.say, bridge.currency
    rows: list[Sequence[Cell]] = [(say("by_our_records"), None, amount(bridge.ours_cents))]
    rows += [(worded(language, "kind", kind), count, amount(cents)) for kind, count, cents in bridge.steps]
    return Table(
        say("bridge_in", currency=currency),
        (say("cause"), say("break_count"), say("amount")),
        rows,
        [(say("by_fee_files"), None, amount(bridge.theirs_cents))],
    )


def _by_status(language: Language, breaks: Sequence[SignedBreak]) -> Table:
    groups: dict[tuple[str, str], list[int]] = {}
    for each in breaks:
        groups.setdefault((each.currency or "", each.status), []).append(each.difference_cents)
    rows: list[dict[str, Cell]] = [
        {
            "status": worded(language, "status", status),
            "currency": currency,
            "break_count": len(cents),
            "difference": amount(sum(cents)),
        }
        for (currency, status), cents in sorted(groups.items())
    ]
    return table(language, "by_status", rows)


def _breaks(language: Language, title: str, breaks: Sequence[SignedBreak], sheet: str) -> Table:
    rows: list[dict[str, Cell]] = [
        {
            "break_id": each.id,
            "fail_date": each.business_date or each.month,
            "transaction": each.transaction_id,
            "counterparty_cuid": each.counterparty,
            "cause": worded(language, "kind", each.kind),
            "status": worded(language, "status", each.status),
            "owner": each.owner or None,
            "note": each.note or None,
            "difference": amount(each.difference_cents),
            "currency": each.currency,
        }
        for each in breaks
    ]
    return table(language, title, rows, summed=["difference"], sheet=sheet)
