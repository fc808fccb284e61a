"""The result of `accrue`."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property

import polars as pl

from failfee.domain.money import dollars
from failfee.domain.schemas import summed

COLUMNS = (
    "business_date",
    "reference",
    "transaction_id",
    "side",
    "counterparty",
    "isin",
    "value_date",
    "account",
    "outcome",
    "currency",
    "failed_par_cents",
    "proceeds_cents",
    "fee_rate_bps",
    "days",
    "fee_cents",
    "exchanged",
)
"""The columns of `--output`, in the order of the fields of `Accrued`."""


@dataclass(frozen=True)
class Accrued:
    """One trade's fail on one business day."""

    business_date: date
    reference: str
    """The blotter's reference or, where it has none, its transaction ID."""
    transaction_id: str | None
    side: str
    """S where we deliver, and B where we receive."""
    counterparty: str
    isin: str
    value_date: date
    account: str | None
    outcome: str
    currency: str
    failed_par: Decimal
    proceeds: Decimal
    fee_rate_bps: int
    days: int
    """The calendar days up to the next business day."""
    fee: Decimal
    """Negative where we pay."""
    exchanged: bool
    """False in the first trial stage, when a fee is only indicative."""


@dataclass(frozen=True)
class Accrual:
    """A firm's fees for a month, worked out from its blotter."""

    month: str
    through: date
    totals: dict[str, Decimal]
    """The net of the fees in each currency. A debit is negative."""
    trades: int
    """The trades in the blotter, whether or not they failed."""
    assumptions: list[str]
    notes: list[str]
    passed_over: list[str]
    """The files in the folders given that were not read, each with the reason."""
    charged: pl.DataFrame = field(repr=False, compare=False)
    excused: pl.DataFrame = field(repr=False, compare=False)

    @cached_property
    def fees(self) -> list[Accrued]:
        """The fees, by day and then in the blotter's order."""
        return _listed(self.charged)

    @cached_property
    def uncharged(self) -> list[Accrued]:
        """The fails that carry no fee, such as those for lack of funds."""
        return _listed(self.excused)

    def by_trade(self) -> pl.DataFrame:
        """Return each charged trade's first day, calendar days and fee, the largest fee first."""
        trade = ("reference", "side", "counterparty", "isin", "value_date", "currency")
        sums = self.charged.group_by(trade, maintain_order=True).agg(
            pl.col("days").sum(), summed(pl.col("fee_cents")), first_day=pl.col("business_date").min()
        )
        return sums.sort(pl.col("fee_cents").abs(), descending=True, maintain_order=True)


def _listed(rows: pl.DataFrame) -> list[Accrued]:
    amounts = [name.endswith("_cents") for name in COLUMNS]
    cells = (
        [dollars(v) if money else v for v, money in zip(row, amounts, strict=True)]
        for row in rows.iter_rows()
    )
    return [Accrued(*row) for row in cells]  # type: ignore[arg-type]
