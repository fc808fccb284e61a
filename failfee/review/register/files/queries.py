"""Queries about breaks: who writes to whom, and which breaks that party may see."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from failfee.documents.formats import Output, render
from failfee.documents.layouts.query import QueriedBreak, query_document
from failfee.documents.model import Heading, Party
from failfee.domain.errors import InputRefused, WrongUsage
from failfee.domain.labels import labels
from failfee.domain.log import Warnings
from failfee.review.breaks.model import Break
from failfee.review.fees.rows import Period, counted, first_few
from failfee.review.register.listing import RegisteredBreak
from failfee.review.register.state import Register
from failfee.rules.file import Rules

_FOR_THE_ISSUER_ONLY = ("subtotal", "net", "layout", "counterparty")
"""A counterparty cannot answer for the issuer's arithmetic, and must not see another firm's name."""


class _Address(NamedTuple):
    """Which query a break belongs in."""

    ledger: str
    """The ledger whose fee files show the break."""
    mirror: str | None
    """Our own ledger, if those files are a counterparty's and were compared with ours."""
    counterparty: str | None = None
    """The CUID that the query goes to. Without one, it goes to whoever stated the fees."""


_Groups = dict[_Address, list[RegisteredBreak]]


@dataclass(frozen=True)
class Queries:
    """Writes queries to `counterparty` or, if that is None, to the `issuer` of the fee files."""

    register: Register
    rules: Rules
    issuer: str
    counterparty: str | None
    lang: str
    warnings: Warnings

    def one(self, listed: Sequence[RegisteredBreak], format: str) -> bytes:
        groups = self._grouped(listed, to_issuer=not self.counterparty, to_others=bool(self.counterparty))
        if len(groups) > 1:
            ledgers = first_few(sorted({address.ledger for address in groups}))
            raise WrongUsage(
                f"a query shows one party's trades, and these breaks need {len(groups)} queries, about"
                f" {ledgers}; give --ledger, or a folder as --output"
            )
        return self._written(*groups.popitem(), format)

    def for_each_party(
        self, listed: Sequence[RegisteredBreak], folder: Path, format: str
    ) -> dict[Path, bytes]:
        groups = self._grouped(listed, to_issuer=not self.counterparty, to_others=True)
        safe = labels(code for address in groups for code in address if code)
        output, files = Output(folder, format, self.lang), {}
        for address, breaks in groups.items():
            stem = "_".join(["query", *(safe[code] for code in address if code)])
            files[output.path(stem)] = self._written(address, breaks, format)
        return files

    def _grouped(self, listed: Sequence[RegisteredBreak], *, to_issuer: bool, to_others: bool) -> _Groups:
        groups: _Groups = {}
        left_out = 0
        for each in listed:
            address = _Address(each.ledger or "", self.register.breaks[each.id].mirror)
            addresses = [address] if to_issuer or address.mirror else []
            if (
                to_others
                and each.counterparty
                and not address.mirror
                and each.kind not in _FOR_THE_ISSUER_ONLY
            ):
                addresses.append(address._replace(counterparty=each.counterparty))
            for address in addresses:
                groups.setdefault(address, []).append(each)
            left_out += not addresses
        if left_out:
            self.warnings.add(
                f"the query leaves out {counted(left_out, 'break')} that only {self.issuer} can answer"
            )
        if not groups:
            raise InputRefused("no break is left to ask about, so no query was written")
        return groups

    def _written(self, address: _Address, breaks: Sequence[RegisteredBreak], format: str) -> bytes:
        own = address.mirror or address.ledger
        sender = Party.sender(self.rules, self._name_of(own), own or None)
        billed = Party(self._name_of(address.ledger), address.ledger) if address.mirror else sender
        issuer = billed if address.mirror else Party(self.issuer)
        months = sorted({each.month for each in breaks})
        heading = Heading(
            sender=sender,
            recipient=Party(code=address.counterparty) if address.counterparty else issuer,
            first=Period.parse(months[0]).first,
            last=Period.parse(months[-1]).last,
            trial=self.register.trial((each.business_date or each.since for each in breaks), self.rules),
        )
        lines = [replace(queried(each), id=each.id) for each in breaks]
        document = query_document(heading, lines, self.lang, issuer=issuer, billed=billed)
        return render(document, format, self.warnings)

    def _name_of(self, ledger: str) -> str | None:
        runs = (run for _, run in reversed(self.register.runs) if run.ledger == ledger)
        return next((run.name for run in runs if run.name), None)


def queried(each: Break) -> QueriedBreak:
    """Return a break as the documents take it, to be put into words in either language."""
    return QueriedBreak(
        id="",
        kind=each.kind,
        currency=each.currency,
        difference_cents=int(each.difference * 100),
        transaction_id=each.transaction_id,
        our_reference=each.our_reference,
        business_date=each.business_date,
        isin=each.isin,
        counterparty=each.counterparty,
        our_fee_cents=_cents(each.our_fee),
        their_fee_cents=_cents(each.their_fee),
        our_value=each.our_value,
        their_value=each.their_value,
        field=each.field,
    )


def _cents(amount: Decimal | None) -> int | None:
    return None if amount is None else int(amount * 100)
