"""Writing a list of breaks to a file: a workbook to fill in, a plain table, or a query to send."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from failfee.documents.formats import choose_format, render
from failfee.documents.layouts.query import QueriedBreak, query_document
from failfee.documents.model import Heading, Party, trial_in
from failfee.documents.saving import save
from failfee.domain.errors import InputRefused, WrongUsage
from failfee.domain.labels import labels
from failfee.domain.log import Warnings
from failfee.home.rules_in_force import RulesInForce
from failfee.publish.text import plain_csv
from failfee.review.breaks.model import BREAKS, Break
from failfee.review.fees.rows import Period, counted
from failfee.review.register.state import Register
from failfee.store.output_guard import check_outputs

if TYPE_CHECKING:
    from failfee.review.register.breaks import RegisteredBreak

_FOR_THE_ISSUER_ONLY = ("subtotal", "net", "layout", "counterparty")
"""A counterparty cannot answer for the issuer's arithmetic, and must not see another firm's name."""


@dataclass(frozen=True)
class Export:
    register: Register
    in_force: RulesInForce
    listed: "list[RegisteredBreak]"
    lang: str
    warnings: Warnings

    def write(self, output: Path, format: str | None, *, query: bool, counterparty: str | None) -> list[Path]:
        """Write one file or, given a folder, a query for each ledger's issuer and counterparties."""
        is_folder = (query or format == "pdf") and (output.is_dir() or not output.suffix)
        allowed = ("pdf", "xlsx") if query else ("csv", "pdf", "xlsx")
        format = choose_format(format, None if is_folder else output, allowed, default="pdf")
        is_query = query or format == "pdf"
        if is_folder:
            files = {output / f"{name}.{format}": made for name, made in self._queries(format, counterparty)}
        elif is_query:
            files = {output: self._query(self.listed, counterparty, format)}
        elif format == "xlsx":
            from failfee.review.register.workbook import workbook

            files = {output: workbook(self.listed, self.register, self.lang)}
        else:
            files = {output: self._table()}
        check_outputs(files, [self.in_force.path], home=self.register.store.home.root)
        save(files, self.warnings, keep_earlier=is_query)
        return list(files)

    def _table(self) -> bytes:
        rows = [
            {"id": each.id, "status": each.status, "age_days": each.age_days, "owner": each.owner}
            | {"notes": "\n".join(each.notes), "month": each.month, **self.register.breaks[each.id].facts}
            for each in self.listed
        ]
        schema: dict[str, Any] = dict.fromkeys(("id", "status", "age_days", "owner", "notes"), pl.String)
        schema |= {"age_days": pl.Int64, "month": pl.String, **BREAKS, "business_date": pl.String}
        return plain_csv(pl.DataFrame(rows, schema))

    def _queries(self, format: str, counterparty: str | None) -> list[tuple[str, bytes]]:
        groups: dict[tuple[str, str | None], list[RegisteredBreak]] = {}
        for each in self.listed:
            if not counterparty:
                groups.setdefault((each.ledger or "", None), []).append(each)
            if each.counterparty and each.kind not in _FOR_THE_ISSUER_ONLY:
                groups.setdefault((each.ledger or "", each.counterparty), []).append(each)
        if not groups:
            raise InputRefused("no break is listed, so there is nothing to query")
        names = {key: "_".join(filter(None, ("query", *key))) for key in groups}
        safe = labels(names.values())
        return [(safe[names[key]], self._query(group, key[1], format)) for key, group in groups.items()]

    def _query(self, listed: "list[RegisteredBreak]", counterparty: str | None, format: str) -> bytes:
        if counterparty:
            kept = [each for each in listed if each.kind not in _FOR_THE_ISSUER_ONLY]
            if left_out := len(listed) - len(kept):
                self.warnings.add(
                    f"the query leaves out {counted(left_out, 'break')} that only the issuer can answer"
                )
            listed = kept
        if not listed:
            raise InputRefused("no break is listed, so there is nothing to query")
        if len(ledgers := sorted({each.ledger or "" for each in listed})) > 1:
            raise WrongUsage(
                f"a query shows one ledger's trades, and these are of {', '.join(ledgers[:10])};"
                " give --ledger, or a folder as --output"
            )
        rules, months = self.in_force.rules, sorted({each.month for each in listed})
        named = next((run.name for _, run in reversed(self.register.runs) if run.ledger == ledgers[0]), None)
        heading = Heading(
            sender=Party(rules.own_name or named, ledgers[0] or None),
            recipient=Party(code=listed[0].counterparty if counterparty else None),
            first=Period.parse(months[0]).first,
            last=Period.parse(months[-1]).last,
            trial=trial_in(rules, (each.business_date or each.since for each in listed)),
        )
        breaks = [queried(each, each.id, each.age_days) for each in listed]
        return render(query_document(heading, breaks, self.lang), format, self.warnings)


def queried(each: Break, key: str = "", age_days: int | None = None) -> QueriedBreak:
    """Return a break as the documents take it, to be put into words in either language."""
    return QueriedBreak(
        id=key,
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
        age_days=age_days,
        field=each.field,
    )


def _cents(amount: Decimal | None) -> int | None:
    return None if amount is None else int(amount * 100)
