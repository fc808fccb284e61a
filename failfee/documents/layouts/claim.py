"""A letter that claims fees from a counterparty whose failed delivery caused them (§4.2)."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from failfee.documents.language import Language
from failfee.documents.layouts.parts import amount, by_currency, document, table
from failfee.documents.model import Cell, Document, Heading, Table, Total, Trial
from failfee.domain.money import dollars

_DELIVERY_COLUMNS = ("your_delivery", "par_not_received")
_FEE_COLUMNS = ("our_trade", "par_charged", "fee_charged")
_SUMMED = ("claim", "indicative_amount")


@dataclass(frozen=True, slots=True)
class ClaimLine:
    """One failed delivery's part of one fee. Nothing here names the other party to the sender's trade."""

    line: int
    """The delivery's line in the table of deliveries, since its reference may be blank."""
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
    return document(
        language,
        "claim_title",
        heading,
        reference=", ".join(ids) or None,
        opening=[language.say("claim_opening"), language.say(request)],
        totals=totals,
        tables=_tables(language, lines),
        notes=[language.say("claim_whole_tranche" if whole_tranche else "claim_pro_rata")],
        is_letter=True,
    )


def _tables(language: Language, lines: Sequence[ClaimLine]) -> list[Table]:
    """List each delivery beside each fee, or the deliveries and the fees apart where that is shorter."""
    deliveries = _added_up(lines, lambda line: line.line)
    fees = _added_up(lines, lambda line: (line.isin, line.transaction_id))
    if len(lines) <= len(deliveries) + len(fees):
        return [table(language, "claim_lines", list(map(_row, lines)), summed=_SUMMED, sheet="claim_sheet")]
    delivery_rows = [_row(line, without=_FEE_COLUMNS) for line in deliveries]
    fee_rows = [_row(line, without=_DELIVERY_COLUMNS) for line in fees]
    return [
        table(language, "claim_by_delivery", delivery_rows, summed=_SUMMED, sheet="claim_sheet"),
        table(language, "claim_by_fee", fee_rows, summed=_SUMMED, sheet="fees"),
    ]


def _added_up(lines: Sequence[ClaimLine], key: Callable[[ClaimLine], Hashable]) -> list[ClaimLine]:
    """Add up the claims of the lines that share a key, a day and a currency."""
    sums: dict[Hashable, ClaimLine] = {}
    for line in lines:
        group = (key(line), line.business_date, line.currency, line.exchanged)
        so_far = sums[group].claim_cents if group in sums else 0
        sums[group] = replace(line, claim_cents=so_far + line.claim_cents)
    return list(sums.values())


def _row(line: ClaimLine, without: Sequence[str] = ()) -> dict[str, Cell]:
    cells: dict[str, Cell] = {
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
    return {column: cell for column, cell in cells.items() if column not in without}


def _par(cents: int) -> int | Decimal:
    return dollars(cents) if cents % 100 else cents // 100
