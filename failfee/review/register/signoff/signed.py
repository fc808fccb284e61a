"""The signed-off reconciliation as a document, made from what the sign-off stored and nothing later."""

from datetime import date, datetime
from pathlib import Path

from failfee.documents.formats import DOCUMENT_FORMATS, choose_format, render
from failfee.documents.language import Language
from failfee.documents.layouts.parts import by_currency
from failfee.documents.layouts.signoff import SignedBreak, SignedBridge, SignedOff, signoff_document
from failfee.documents.model import Heading, Party, Trial, spans_of
from failfee.documents.saving import save
from failfee.domain.errors import WrongUsage
from failfee.domain.log import Warnings
from failfee.review.fees.rows import Period
from failfee.review.register.bridges import added_up
from failfee.review.register.model import StoredBridge
from failfee.review.register.state import Document
from failfee.rules.file import Rules
from failfee.store.home import PathLike
from failfee.store.output_guard import check_output
from failfee.store.records import Entry


class SignedFile:
    """The file to write. It is checked when this is made, so that a wrong name signs nothing."""

    def __init__(
        self,
        output: PathLike | None,
        format: str | None,
        lang: str,
        rules: PathLike | None,
        home: PathLike | None,
    ) -> None:
        if format and not output:
            raise WrongUsage("say where to write the file, with --output")
        self._lang = Language(lang).code
        self._format = choose_format(format, output, DOCUMENT_FORMATS, default="pdf")
        self._path = check_output(output, [rules], home=home) if output else None

    def write(self, entry: Entry, signed: Document, rules: Rules, warnings: Warnings) -> list[Path]:
        if not self._path:
            return []
        document = signoff_document(_heading(entry, signed, rules), _signed_off(entry, signed), self._lang)
        save({self._path: render(document, self._format, warnings)}, warnings, keep_earlier=True)
        return [self._path]


def adjustments_carried(signed: Document) -> dict[str, int]:
    """Return the cents, by currency, of the corrections to earlier months that the signed month bills."""
    return by_currency(each for part in signed["ledgers"] for each in part["adjustments"].items())


def _heading(entry: Entry, signed: Document, rules: Rules) -> Heading:
    parts, month = signed["ledgers"], Period.parse(signed["month"])
    name = rules.own_name or (parts[0]["name"] if len(parts) == 1 else None)
    firm = Party(name, ", ".join(part["ledger"] for part in parts) or None)
    missing = [date.fromisoformat(day) for part in parts for day in part["missing_days"]]
    return Heading(
        sender=firm,
        recipient=firm,
        first=month.first,
        last=month.last,
        trial=Trial(signed["trial"]),
        missing=spans_of(missing, rules.calendar),
    )


def _signed_off(entry: Entry, signed: Document) -> SignedOff:
    parts = signed["ledgers"]
    bridges = added_up(StoredBridge.of(each) for part in parts for each in part["bridges"])
    return SignedOff(
        bridges=[SignedBridge(*bridge) for bridge in bridges],
        breaks=[_signed_break(each) for part in parts for each in part["breaks"]],
        prepared_by=signed["prepared_by"],
        signed_by=entry.recorded_by,
        signed_at=datetime.fromisoformat(entry.recorded_at),
        second_person=signed["second_person"],
        files=list(dict.fromkeys((name, digest) for part in parts for name, digest in part["files"])),
        carried_to=signed["carried_to"],
        chain_head=entry.hash,
        note=signed["note"],
        adjustments=adjustments_carried(signed),
        reconciled=all(part["reconciled"] for part in parts),
        unchecked=sorted({field for part in parts for field in part["unchecked"]}),
    )


def _signed_break(stored: Document) -> SignedBreak:
    day = stored["business_date"] and date.fromisoformat(stored["business_date"])
    return SignedBreak(**{**stored, "business_date": day})
