"""What `claims` returns."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path


@dataclass(frozen=True)
class Claim:
    """What one counterparty is asked for, in one currency."""

    counterparty: str
    currency: str
    deliveries: int
    claim: Decimal
    id: str | None = None
    """Its ID in the register, if it is tracked."""


@dataclass(frozen=True)
class Unclaimed:
    """A failed delivery that gives no claim."""

    line: int
    reference: str | None
    counterparty: str
    isin: str
    business_date: date
    reason: str


@dataclass(frozen=True)
class Claims:
    """The claims of one run."""

    ledger: str | None
    basis: str
    """pro_rata or whole_tranche."""
    claims: list[Claim]
    unclaimed: list[Unclaimed]
    paid: dict[str, Decimal]
    """By currency, the fees paid on the days and ISINs of the failed deliveries."""
    claimed: dict[str, Decimal]
    files: list[Path]
    notes: list[str]
    indicative: list[Claim] = field(default_factory=list)
    """What would be claimed for fees of the first trial stage, if they were paid."""
    missing_days: list[date] = field(default_factory=list)
    """The business days on which a delivery was failing and whose fees were not at hand."""
