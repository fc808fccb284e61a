"""A ledger's fees and adjustments in one shape, and what the documents need of them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import date
from pathlib import Path

import polars as pl

from failfee.documents.layouts.bill import BillLine
from failfee.documents.model import Heading, Party, Trial, spans_of, trial_in
from failfee.domain.labels import labels
from failfee.domain.log import Warnings
from failfee.review.fees.rows import ROWS, Period, counted, shaped
from failfee.review.received.coverage import Coverage, named_days
from failfee.rules.file import Rules

c = pl.col

ENTRIES = pl.Schema(
    {
        **ROWS,
        "entry": pl.String(),  # fee or adjustment; an adjustment's amount is in fee_cents
        "month": pl.String(),  # the month whose bill carries it
        "exchanged": pl.Boolean(),  # null if an undated fee may fall in either stage
        "fee_rate_bps": pl.Int64(),
        "days": pl.Int64(),
        "charged_par_cents": pl.Int64(),
        "billed_fee_cents": pl.Int64(),
        "corrected_fee_cents": pl.Int64(),
    }
)
IS_FEE = c.entry == "fee"

_TRIAL_ANNOUNCED = date(2026, 8, 13)


@dataclass(frozen=True)
class Bill:
    """One ledger's fees and adjustments, and the days that they cover."""

    ledger: str | None
    name: str | None
    entries: pl.DataFrame
    coverage: Coverage
    files: Sequence[Path] = ()
    """The files that were read. There are none if the bill is a home's."""

    @property
    def lack(self) -> str:
        """Return the words that go before a list of missing days."""
        return "there is no fee file for" if self.files else "nothing is booked for"

    @property
    def stem(self) -> str:
        """Return how the names of its output files start, such as `WAL01_202611`."""
        ledger = self.ledger or "ledger"
        return "_".join(filter(None, (labels([ledger])[ledger], self.coverage.stamp)))

    def sender(self, rules: Rules) -> Party:
        return Party.sender(rules, self.name, self.ledger)

    def heading(self, sender: Party, recipient: Party, entries: pl.DataFrame, rules: Rules) -> Heading:
        """Make the heading of a document that shows these entries."""
        coverage = self.coverage
        first, last = coverage.period or (None, None)
        if entries.is_empty() and coverage.period:
            trial = trial_in(rules, rules.calendar.business_days(*coverage.period))
        else:
            trial = (
                Trial.PART if entries["exchanged"].has_nulls() else Trial.of(entries["exchanged"].unique())
            )
        return Heading(sender, recipient, first, last, trial, spans_of(coverage.missing, rules.calendar))

    def warn_if_incomplete(self, warnings: Warnings) -> None:
        if missing := self.coverage.missing:
            warnings.add(f"this is only a part of {self.coverage.wanted}: {self.lack} {named_days(missing)}")

    def warn_if_indicative(self, warnings: Warnings) -> None:
        exchanged = self.entries["exchanged"]
        if not exchanged.all():
            warnings.add("fees of the trial's first stage are included, though they are indicative")
        if exchanged.has_nulls():
            warnings.add(
                f"{counted(exchanged.null_count(), 'undated fee')} may be indicative or payable, since the"
                " stage changed during the period; give the daily files too, to tell them apart"
            )

    def warn_if_stage_unset(self, rules: Rules, warnings: Warnings) -> None:
        """Warn if the rules set no stage, since a fee file states none and the default asks for payment."""
        period: Period | None = self.coverage.period
        if self.files and period and _TRIAL_ANNOUNCED <= period.last < rules.stage_set_from:
            warnings.add(
                "no stage is set, so these fees are shown as payable. If they fall in the first trial stage,"
                ' set stage = "trial_1" in the rules file'
            )


def entries_of(fees: pl.DataFrame, adjustments: pl.DataFrame | None) -> pl.DataFrame:
    """Put fees and adjustments together, in the shape ENTRIES."""
    parts = [fees.with_columns(entry=pl.lit("fee"))]
    if adjustments is not None:
        parts.append(adjustments.with_columns(entry=pl.lit("adjustment"), fee_cents=c.adjustment_cents))
    entries = pl.concat(shaped(part, ENTRIES) for part in parts)
    return entries.sort("currency", "business_date", "transaction_id", "role", maintain_order=True)


def bill_lines(entries: pl.DataFrame, cents: str = "fee_cents") -> list[BillLine]:
    """Return entries as the lines of a document. `cents` is the column of the recipient's amounts."""
    lines = entries.with_columns(cents=c(cents), whole_cents=c.fee_cents, is_adjustment=~IS_FEE)
    return [BillLine(*row) for row in lines.select(field.name for field in fields(BillLine)).iter_rows()]
