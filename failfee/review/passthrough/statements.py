"""The files that `passthrough` writes: a statement for each client, a summary, and the unallocated fees."""

from pathlib import Path

import polars as pl

from failfee.documents.formats import Output, render
from failfee.documents.layouts.bill import statement_document
from failfee.documents.model import Party
from failfee.domain.labels import labels
from failfee.domain.log import Warnings
from failfee.publish.text import plain_csv
from failfee.review.received.bill import Bill, bill_lines
from failfee.rules.file import Rules

c = pl.col

_TRADE = ("entry", "business_date", "transaction_id", "isin", "role", "other_cuid", "value_date", "currency")
_STATEMENT = ("client", "account", *_TRADE, "proceeds_cents", "fee_cents", "share_cents")
_UNALLOCATED = (
    *_TRADE,
    "fee_cents",
    "submitter_internal_account",
    "acceptor_internal_account",
    "reason",
    "file",
    "line",
)


def statement_files(
    output: Output, bill: Bill, shares: pl.DataFrame, summary: pl.DataFrame, rules: Rules, warnings: Warnings
) -> dict[Path, bytes]:
    """Make the files. Each statement is made from one client's rows, so it cannot show another's."""

    def statement(client: str, rows: pl.DataFrame) -> bytes:
        if output.format == "csv":
            names = {"fee_cents": "whole_fee_cents", "share_cents": "fee_cents"}
            return plain_csv(rows.select(_STATEMENT).rename(names))
        heading = bill.heading(bill.sender(rules), Party(client), rows, rules)
        document = statement_document(heading, bill_lines(rows, "share_cents"), output.lang)
        return render(document, output.format, warnings)

    if output.format != "csv":
        bill.warn_if_stage_unset(rules, warnings)
    placed = shares.drop_nulls("client").partition_by("client", as_dict=True)
    named = labels(client for (client,) in placed)
    paths = {client: output.path(f"{bill.stem}_client_{label}") for client, label in named.items()}
    unallocated = output.folder / f"{bill.stem}_unallocated.csv"
    names = {client: path.name for client, path in paths.items()}
    lines = summary.with_columns(
        c.client.fill_null("(unallocated)"),
        statement=c.client.replace_strict(names, default=unallocated.name, return_dtype=pl.String),
    )
    files = {paths[client]: statement(client, rows) for (client,), rows in placed.items()}
    files[output.folder / f"{bill.stem}_summary.csv"] = plain_csv(lines)
    files[unallocated] = plain_csv(shares.filter(c.client.is_null()).select(_UNALLOCATED))
    return dict(sorted(files.items()))
