"""A letter that claims fees from a counterparty whose failed delivery caused them (§4.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from failfee.documents.language import Language
from failfee.documents.layouts.parts import amount, by_currency, document, table
from failfee.documents.model import Cell, Document, Heading, Total, Trial
from failfee.domain.money import dollars


@dataclass(frozen=True, slots=True)
class ClaimLine:
    """One failed delivery's part of one fee. Nothing here names the other party to the sender's trade."""

    reference: str | None
    business_date: date
    isin: str
    par_cents: int
    transaction_id: str
    charged_par_cents: int
    currency: str
    paid_cents: int
    claim_cents: int
    exchanged: bool


def claim_document(
    heading: Heading, lines: Sequence[ClaimLine], lang: str, *, whole_tranche: bool, ids: Sequence[str] = ()
) -> Document:
    """Lay out the letter. For fees of the first trial stage it shows what a claim would come to."""
    language = Language(lang)
    request = "claim_indicative" if heading.trial is Trial.WHOLE else "claim_request"
    totals = [
        Total(language.say(label), currency, cents)
        for label, exchanged in (("amount_claimed", True), ("indicative_amount", False))
        for currency, cents in by_currency(
            (line.currency, line.claim_cents) for line in lines if line.exchanged == exchanged
        ).items()
    ]
    rows = [_row(line) for line in lines]
    summed = ("claim", "indicative_amount")
    return document(
        language,
        "claim_title",
        heading,
        reference=", ".join(ids) or None,
        opening=[language.say("claim_opening"), language.say(request)],
        totals=totals,
        tables=[table(language, "claim_lines", rows, summed=summed, sheet="claim_sheet")],
        notes=[language.say("claim_whole_tranche" if whole_tranche else "claim_pro_rata")],
        is_letter=True,
    )


def _row(line: ClaimLine) -> dict[str, Cell]:
    return {
        "fail_date": line.business_date,
        "your_delivery": line.reference,
        "isin": line.isin,
        "par_not_received": _par(line.par_cents),
        "our_trade": line.transaction_id,
        "par_charged": _par(line.charged_par_cents),
        "fee_charged": amount(line.paid_cents),
        "indicative_amount": amount(None if line.exchanged else line.claim_cents),
        "claim": amount(line.claim_cents if line.exchanged else None),
        "currency": line.currency,
    }


def _par(cents: int) -> int | Decimal:
    return dollars(cents) if cents % 100 else cents // 100
