"""What the API returns. Amounts and percentages are Decimals, and totals are by currency."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import ceil
from pathlib import Path

from failfee.domain.figures import Figures
from failfee.domain.money import bps_to_pct, dollars, round_half_up
from failfee.home.receipt import Receipt
from failfee.rules.file import Rules
from failfee.rules.terms import Terms
from failfee.store.history import History


@dataclass(frozen=True)
class DaySummary:
    """A booked day."""

    business_date: date
    stage: str
    rows: int
    outcomes: dict[str, int]
    fees: dict[str, Decimal]
    fee_rate_bps: int
    days: int
    fail_rate_pct: Decimal | None
    fail_rate_published: bool
    moving_average_pct: Decimal | None
    warning_pct: Decimal
    activation_pct: Decimal
    level: str
    target_pct: Decimal | None
    dynamic: bool
    one_firm: str | None = None
    """The firm whose trades alone give this fail rate. None if it is published, or the whole market's."""


@dataclass(frozen=True)
class TradeChange:
    """A fail whose outcome or fee changes. An outcome is None where the trade is no fail."""

    transaction_id: str
    seller_ledger: str
    buyer_ledger: str
    currency: str
    outcome_before: str | None
    outcome_after: str | None
    fee_before: Decimal
    fee_after: Decimal
    difference: Decimal


@dataclass(frozen=True)
class DayChange:
    """What a correction or a waiver does to one booked day."""

    business_date: date
    revision: int
    cause: str
    month_closed: bool
    """If so, the difference is billed as an adjustment in the earliest open month."""
    rows_changed: list[str]
    """The transaction IDs of the input rows that were added, removed or altered."""
    fail_rate_pct_before: Decimal | None
    fail_rate_pct_after: Decimal | None
    fees_before: dict[str, Decimal]
    fees_after: dict[str, Decimal]
    trades: list[TradeChange]
    resend: list[str] = field(default_factory=list)
    """The ledgers' files that must be sent again, as paths within out/."""
    removed: list[str] = field(default_factory=list)
    """The ledgers' files that are no longer published."""


@dataclass(frozen=True)
class RunResult:
    """What a run, a waiver or a reinstatement did, or in a dry run would do."""

    booked: list[DaySummary]
    changes: list[DayChange]
    months: list[str]
    """The months whose files were published or revised."""
    files_written: int
    latest: DaySummary | None
    """The last booked day, whether or not this run booked it."""
    warnings: list[str]
    dry_run: bool
    chain_head: str
    out: Path
    receipt: Receipt = field(default_factory=Receipt)
    """What `run` did with each new file."""
    resend: list[str] = field(default_factory=list)
    """The ledgers' files that must be sent again, month-end and adjustments files included."""
    removed: list[str] = field(default_factory=list)


class RunReport(dict[str, object]):
    """What a run did before it stopped, as the `report` of its error."""

    def __init__(self, result: RunResult) -> None:
        super().__init__(asdict(result))
        self.result = result


@dataclass(frozen=True)
class Progress:
    """How far a run has come: `done` of `total` files in step "reading", then of days in step "booking"."""

    step: str
    done: int
    total: int
    day: DaySummary | None = None
    """The day that was just booked."""
    warnings: tuple[str, ...] = ()


def day_summary(day: date, figures: Figures, terms: Terms) -> DaySummary:
    reading = figures.reading
    return DaySummary(
        business_date=day,
        stage=figures.stage,
        rows=figures.rows,
        outcomes=dict(figures.outcomes),
        fees=amounts(figures.fees_cents),
        fee_rate_bps=figures.fee_rate_bps,
        days=figures.days,
        fail_rate_pct=pct(reading.fail_rate),
        fail_rate_published=reading.published,
        moving_average_pct=pct(reading.average),
        warning_pct=bps_to_pct(terms.warning_bps),
        activation_pct=bps_to_pct(terms.activation_bps),
        level=reading.level,
        target_pct=None if reading.target_bps is None else bps_to_pct(reading.target_bps),
        dynamic=reading.dynamic,
        one_firm=figures.own_rate_of,
    )


def amounts(cents: Mapping[str, int]) -> dict[str, Decimal]:
    return {currency: dollars(amount) for currency, amount in sorted(cents.items())}


def latest_summary(history: History, rules: Rules) -> DaySummary | None:
    """Summarise the last booked day."""
    figures = history.figures()
    day = max(figures, default=None)
    return day_summary(day, figures[day], rules.on(day)) if day else None


def least_pct(rate: Fraction) -> Decimal:
    """Give a threshold as a percentage, rounded up, so that the figure shown does cross it."""
    return round_half_up(Fraction(ceil(rate * 10**6), 10**4), 4)


def pct(rate: Fraction | None) -> Decimal | None:
    return None if rate is None else round_half_up(rate * 100, 4)
