"""A query about breaks, which names both parties where a reconciliation says "ours" and "theirs"."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from failfee.documents.language import BLANK, Language
from failfee.documents.layouts.parts import amount, by_currency, capitalized, document, table, worded
from failfee.documents.model import Cell, Document, Heading, Party, Total

_NUMERIC_KINDS = ("proceeds", "rate_or_days")


@dataclass(frozen=True, slots=True)
class QueriedBreak:
    """One break. "Our" is the sender's side, and a difference is the issuer's figure less the sender's."""

    id: str
    kind: str
    currency: str | None
    difference_cents: int
    transaction_id: str | None = None
    our_reference: str | None = None
    business_date: date | None = None
    isin: str | None = None
    counterparty: str | None = None
    our_fee_cents: int | None = None
    their_fee_cents: int | None = None
    our_value: str | None = None
    their_value: str | None = None
    """What each side has in the field that differs, written plainly: `49800000.00`, `2026-11-24`, a CUID."""
    field: str | None = None
    """Which field differs, where the kind leaves that open: `value_date`, for example."""


def query_document(
    heading: Heading, breaks: Sequence[QueriedBreak], lang: str, *, issuer: Party, billed: Party
) -> Document:
    """Lay out the letter. `issuer` stated the fees in question, and a negative fee is a debit to `billed`.

    The issuer is asked to correct them. Any other recipient is asked what its own records show.
    """
    language = Language(lang)
    unnamed = language.say("the_participant")
    names = {"ours": heading.sender.in_short(unnamed), "theirs": issuer.in_short(unnamed)}
    request = "query_correct" if heading.recipient == issuer else "query_confirm"
    found = capitalized(language.say("query_opening", n=len(breaks), **names))
    sums = by_currency((each.currency, each.difference_cents) for each in breaks) or {"CAD": 0}
    rows = [_row(language, each, **names) for each in breaks]
    listed = table(language, "query_lines", rows, summed=["difference"], sheet="query_sheet", names=names)
    return document(
        language,
        "query_title",
        heading,
        opening=[f"{found} {language.say(request, n=len(breaks))}"],
        totals=[Total(language.say("net_difference"), currency, cents) for currency, cents in sums.items()],
        tables=[listed],
        notes=[language.say("query_signs", billed=billed.in_short(unnamed), **names)],
        is_letter=True,
    )


def explanation(found: QueriedBreak, language: Language, *, ours: str, theirs: str) -> str:
    """Say in a sentence what differs, calling the two sides by the names given."""
    names = {"ours": ours, "theirs": theirs}
    key = f"why_{found.kind}"
    if found.our_value is None and found.their_value is None:
        return capitalized(language.say(key if language.knows(key) else "why_other", **names))
    values = {
        side: _value(language, found.kind, value)
        for side, value in (("our_value", found.our_value), ("their_value", found.their_value))
    }
    field = f"field_{found.field or found.kind}"
    subject = language.say(field) if language.knows(field) else worded(language, "kind", found.kind)
    return language.say("why_values", field=subject, **names, **values)


def _value(language: Language, kind: str, value: str | None) -> str:
    if value is None:
        return BLANK
    if kind in _NUMERIC_KINDS and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", value):
        return language.number(Decimal(value))
    return value


def _row(language: Language, found: QueriedBreak, *, ours: str, theirs: str) -> dict[str, Cell]:
    return {
        "break_id": found.id or None,
        "fail_date": found.business_date,
        "transaction": found.transaction_id,
        "senders_reference": None if found.our_reference == found.transaction_id else found.our_reference,
        "isin": found.isin,
        "counterparty_cuid": found.counterparty,
        "what_differs": explanation(found, language, ours=ours, theirs=theirs),
        "senders_fee": amount(found.our_fee_cents),
        "issuers_fee": amount(found.their_fee_cents),
        "difference": amount(found.difference_cents),
        "currency": found.currency,
    }
