"""A ledger's invoice or credit note, and a client's statement. Both list fees and their adjustments."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from failfee.documents.language import Language
from failfee.documents.layouts.parts import amount, by_currency, document, table, worded
from failfee.documents.model import Cell, Document, Heading, Table, Total, Trial
from failfee.domain.money import bps_to_pct


@dataclass(frozen=True, slots=True)
class BillLine:
    """One day's fee on one trade, or an adjustment to one. What is not known is None."""

    currency: str
    cents: int
    """What the recipient is credited. A debit is negative."""
    exchanged: bool | None
    """False in the first trial stage."""
    is_adjustment: bool = False
    business_date: date | None = None
    value_date: date | None = None
    transaction_id: str | None = None
    isin: str | None = None
    role: str | None = None
    other_cuid: str | None = None
    account: str | None = None
    proceeds_cents: int | None = None
    fee_rate_bps: int | None = None
    days: int | None = None
    rate_e7: int | None = None
    """The rate as a fee file prints it: the annual rate for that many days, in units of the 7th decimal."""
    whole_cents: int | None = None
    """The whole fee, of which `cents` may be one client's share."""
    billed_fee_cents: int | None = None
    corrected_fee_cents: int | None = None


def invoice_kind(nets: Mapping[str, int]) -> str:
    """Return `invoice`, `credit_note`, `invoice_and_credit_note` if currencies differ, or `nil_invoice`."""
    ways = {cents > 0 for cents in nets.values() if cents}
    if len(ways) == 2:
        return "invoice_and_credit_note"
    if not ways:
        return "nil_invoice"
    return "credit_note" if ways.pop() else "invoice"


def invoice_document(
    heading: Heading, lines: Sequence[BillLine], lang: str, *, number: str, closed: bool
) -> Document:
    language = Language(lang)
    return document(
        language,
        invoice_kind(_nets([line for line in lines if line.exchanged] or lines)),
        heading,
        unnamed=("the_administrator", "the_participant"),
        reference=number,
        alerts=[] if closed else [language.say("provisional")],
        opening=[language.say("invoice_opening" if lines else "no_fees")],
        totals=_headlines(language, lines),
        tables=_tables(language, heading, lines),
        notes=[language.say("signs"), language.say("fee_method")],
    )


def statement_document(heading: Heading, lines: Sequence[BillLine], lang: str) -> Document:
    language = Language(lang)
    notes = ["signs", "fee_method"]
    if _is_pooled(lines):
        notes.append("pooled_note")
    if any(line.business_date is None and not line.is_adjustment for line in lines):
        notes.append("undated_note")
    if any(line.exchanged is None for line in lines):
        notes.append("stage_unknown_note")
    return document(
        language,
        "client_statement",
        heading,
        opening=[language.say("statement_opening")],
        totals=_headlines(language, lines),
        tables=_tables(language, heading, lines),
        notes=[language.say(key) for key in notes],
    )


def _nets(lines: Sequence[BillLine]) -> dict[str, int]:
    return by_currency((line.currency, line.cents) for line in lines)


def _is_pooled(lines: Sequence[BillLine]) -> bool:
    return any(line.whole_cents not in (None, line.cents) for line in lines)


def _headlines(language: Language, lines: Sequence[BillLine]) -> list[Total]:
    """Say what is to be paid or received. An amount that is or may be indicative is never called due."""
    if any(line.exchanged is None for line in lines):
        return [Total(language.say("partly_indicative_net"), *net) for net in _nets(lines).items()]
    totals = []
    for currency, cents in _nets([line for line in lines if line.exchanged]).items():
        label = "nothing_due" if not cents else "due_to_you" if cents > 0 else "due_from_you"
        totals.append(Total(language.say(label), currency, abs(cents)))
    for currency, cents in _nets([line for line in lines if not line.exchanged]).items():
        label = "indicative_credit" if cents > 0 else "indicative_debit"
        totals.append(Total(language.say(label), currency, abs(cents)))
    return totals or [Total(language.say("nothing_due"), "CAD", 0)]


def _tables(language: Language, heading: Heading, lines: Sequence[BillLine]) -> list[Table]:
    mixed, pooled = heading.trial is Trial.PART, _is_pooled(lines)
    fees = [_fee_row(language, line, mixed, pooled) for line in lines if not line.is_adjustment]
    adjustments = [_adjustment_row(language, line, mixed, pooled) for line in lines if line.is_adjustment]
    return [
        table(language, "totals", [_summary_row(lines, currency, mixed) for currency in _nets(lines)]),
        table(language, "charged_trades", fees, summed=("fee", "your_share"), sheet="fees"),
        table(
            language,
            "adjustments_title",
            adjustments,
            summed=("adjustment", "your_share"),
            lead="adjustments_lead",
            sheet="adjustments",
        ),
    ]


def _summary_row(lines: Sequence[BillLine], currency: str, mixed: bool) -> dict[str, Cell]:
    own = [line for line in lines if line.currency == currency]
    fees = [line.cents for line in own if not line.is_adjustment]
    adjusted = any(line.is_adjustment for line in lines)
    split = mixed and all(line.exchanged is not None for line in lines)
    return {
        "currency": currency,
        "fee_count": len(fees),
        "credits": amount(sum(cents for cents in fees if cents > 0)),
        "debits": amount(sum(cents for cents in fees if cents < 0)),
        "adjustments": amount(sum(line.cents for line in own if line.is_adjustment) if adjusted else None),
        "net": amount(sum(line.cents for line in own)),
        "of_which_indicative": amount(sum(e.cents for e in own if not e.exchanged) if split else None),
        "of_which_due": amount(sum(e.cents for e in own if e.exchanged) if split else None),
    }


def _trade_cells(language: Language, line: BillLine) -> dict[str, Cell]:
    return {
        "fail_date": line.business_date,
        "value_date": None if line.business_date else line.value_date,
        "transaction": line.transaction_id,
        "isin": line.isin,
        "account": line.account,
        "role": line.role and worded(language, "role", line.role),
        "counterparty_cuid": line.other_cuid,
    }


def _fee_row(language: Language, line: BillLine, mixed: bool, pooled: bool) -> dict[str, Cell]:
    printed = line.rate_e7 if line.fee_rate_bps is None else None
    return {
        **_trade_cells(language, line),
        "proceeds": amount(line.proceeds_cents),
        "annual_rate": None if line.fee_rate_bps is None else bps_to_pct(line.fee_rate_bps),
        "days": line.days,
        "printed_rate": None if printed is None else Decimal(f"{printed}E-7"),
        **_amount_cells(language, line, mixed, ("whole_fee", "your_share" if pooled else "fee")),
    }


def _adjustment_row(language: Language, line: BillLine, mixed: bool, pooled: bool) -> dict[str, Cell]:
    return {
        **_trade_cells(language, line),
        "fee_billed": amount(line.billed_fee_cents),
        "fee_corrected": amount(line.corrected_fee_cents),
        **_amount_cells(
            language, line, mixed, ("whole_adjustment", "your_share" if pooled else "adjustment")
        ),
    }


def _amount_cells(language: Language, line: BillLine, mixed: bool, keys: tuple[str, str]) -> dict[str, Cell]:
    whole, own = keys
    is_due = None if line.exchanged is None else language.say("yes" if line.exchanged else "no")
    return {
        "is_due": is_due if mixed else None,
        whole: amount(line.whole_cents if own == "your_share" else None),
        own: amount(line.cents),
        "currency": line.currency,
    }
