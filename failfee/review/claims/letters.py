"""The files that `claims` writes: one for each counterparty, a summary, and a list of what is unclaimed."""

from dataclasses import fields
from pathlib import Path

import polars as pl

from failfee.documents.formats import Output, render
from failfee.documents.layouts.claim import ClaimLine, claim_document
from failfee.documents.model import Heading, Party, Trial, spans_of
from failfee.domain.labels import labels
from failfee.domain.log import Warnings
from failfee.domain.schemas import summed
from failfee.publish.text import plain_csv
from failfee.review.claims.assessment import Assessment
from failfee.review.claims.claimable import DAY
from failfee.rules.file import Rules

c = pl.col

_CLAIM = (
    *("counterparty", "reference", "delivery", *DAY, "par_cents"),
    *("transaction_id", "charged_par_cents", "currency", "paid_cents", "claim_cents"),
)


def summary_of(lines: pl.DataFrame) -> pl.DataFrame:
    """Add up the lines by counterparty and currency."""
    return (
        lines.group_by("counterparty", "currency")
        .agg(deliveries=c.line.n_unique(), claim_cents=summed(c.claim_cents), claim_id=c.claim_id.first())
        .sort("counterparty", "currency")
    )


def claim_files(
    output: Output, assessed: Assessment, rules: Rules, warnings: Warnings
) -> tuple[dict[Path, bytes], dict[Path, bytes]]:
    """Make the files to send, and those to keep. Only a letter can say that a fee is indicative."""
    lines = assessed.claimed if output.format == "csv" else assessed.lines
    paths = {party: output.path(f"claim_{label}") for party, label in labels(lines["counterparty"]).items()}
    letters = {
        paths[party]: _letter(output, assessed, rows, rules, warnings)
        for (party,), rows in lines.partition_by("counterparty", as_dict=True).items()
    }
    names = {party: path.name for party, path in paths.items()}
    summary = summary_of(assessed.claimed).drop("claim_id").with_columns(file=c.counterparty.replace(names))
    return letters, {
        output.folder / "summary.csv": plain_csv(summary),
        output.folder / "unclaimed.csv": plain_csv(assessed.unclaimed()),
    }


def _letter(
    output: Output, assessed: Assessment, rows: pl.DataFrame, rules: Rules, warnings: Warnings
) -> bytes:
    """Write one counterparty's claim, from its rows alone."""
    if output.format == "csv":
        return plain_csv(rows.select(_CLAIM))
    bill, party, days = assessed.bill, rows["counterparty"][0], rows["business_date"].sort()
    bill.warn_if_stage_unset(rules, warnings)
    missing = spans_of(assessed.missing_days(party), rules.calendar)
    heading = Heading(
        bill.sender(rules), Party(party), days[0], days[-1], Trial.of(rows["exchanged"]), missing
    )
    lines = [ClaimLine(*row) for row in rows.select(field.name for field in fields(ClaimLine)).iter_rows()]
    ids = rows["claim_id"].drop_nulls().unique().sort().to_list()
    document = claim_document(heading, lines, output.lang, whole_tranche=assessed.whole_tranche, ids=ids)
    return render(document, output.format, warnings)
