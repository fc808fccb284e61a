"""A day's fees as a desk wants them: by deadline, counterparty and ISIN, and what to cure first."""

from dataclasses import dataclass, fields
from datetime import date, time
from decimal import Decimal
from typing import Any

import polars as pl

from failfee.domain.schemas import summed
from failfee.home.booking.calculator import Day
from failfee.home.results import amounts
from failfee.price.fails import IS_BILLED, fees_by_currency
from failfee.price.fee import fee_cents
from failfee.publish.text import plain_amount
from failfee.rules.terms import Terms

c = pl.col

_REMEDIES = {"seller_short": "deliver", "seller_hold": "release", "unconfirmed_by_seller": "confirm"}


@dataclass(frozen=True)
class AtDeadline:
    deadline: time
    clearing: str
    currency: str
    fails: int
    charged_par: Decimal
    fee: Decimal


@dataclass(frozen=True)
class Between:
    seller_cuid: str
    buyer_cuid: str
    currency: str
    fails: int
    charged_par: Decimal
    fee: Decimal


@dataclass(frozen=True)
class InSecurity:
    isin: str
    currency: str
    fails: int
    charged_par: Decimal
    fee: Decimal
    break_even: Decimal
    """The sum of `Cure.break_even` over the deliveries of this security that can still be made."""


@dataclass(frozen=True)
class Cure:
    """A delivery that its seller can still make."""

    transaction_id: str
    isin: str
    seller_cuid: str
    buyer_cuid: str
    deadline: time
    value_date: date
    remedy: str
    """`deliver` the securities, `release` the hold, or `confirm` the trade."""
    currency: str
    charged_par: Decimal
    proceeds: Decimal
    fee: Decimal
    break_even: Decimal
    """The most that is worth paying to borrow the security until the next business day."""


@dataclass(frozen=True)
class Exposure:
    fees: dict[str, Decimal]
    """What sellers will be charged, by currency."""
    receivable: dict[str, Decimal]
    """What buyers will be credited. Over the whole market, the same."""
    break_even_bps: int
    """The target rate, plus the fee rate where fees are exchanged: what failing costs the seller (§3.2)."""
    by_deadline: list[AtDeadline]
    by_counterparty: list[Between]
    by_isin: list[InSecurity]
    cures: list[Cure]
    """Return totals by some keys and the currency, the largest fee first."""


def exposure(worked: Day, terms: Terms, ledger: str | None) -> Exposure:
    """Break a day's fees down. With a `ledger`, only its trades count, and only its deliveries are cures."""
    figures = worked.figures
    incentive_bps = (figures.fee_rate_bps if terms.exchanged else 0) + (figures.reading.target_bps or 0)
    sells, buys = (c(side) == (ledger or c(side)) for side in ("seller_ledger", "buyer_ledger"))
    # A trade that settled after its deadline is charged whatever anyone does now.
    curable = sells & ~c.settled_late
    worth = fee_cents(c.proceeds_cents.cast(pl.Int128), abs(incentive_bps) * figures.days, terms.day_count)
    deadlines = {"ccp": terms.ccp_deadline, "bilateral": terms.bilateral_deadline}
    billed = worked.fails.filter(IS_BILLED, sells | buys).with_columns(
        deadline=c.clearing.replace_strict(deadlines, return_dtype=pl.Time),
        remedy=c.outcome.replace(_REMEDIES),
        break_even_cents=pl.when(curable).then(worth * (-1 if incentive_bps < 0 else 1)).otherwise(0),
    )
    cures = billed.filter(curable).sort(
        "fee_cents", "deadline", "transaction_id", descending=[True, False, False]
    )
    return Exposure(
        fees=amounts(fees_by_currency(billed.filter(sells))),
        receivable=amounts(fees_by_currency(billed.filter(buys))),
        break_even_bps=incentive_bps,
        by_deadline=_rows(
            AtDeadline, _totals(billed, "deadline", "clearing").sort("deadline", "clearing", "currency")
        ),
        by_counterparty=_rows(Between, _totals(billed, "seller_cuid", "buyer_cuid")),
        by_isin=_rows(InSecurity, _totals(billed, "isin")),
        cures=_rows(Cure, cures),
    )


def _totals(billed: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Return totals by some keys and the currency, the largest fee first."""
    return (
        billed.group_by(*keys, "currency")
        .agg(summed(c("charged_par_cents", "fee_cents", "break_even_cents")), fails=pl.len())
        .sort(*keys, "currency")
        .sort("fee_cents", descending=True, maintain_order=True)
    )


def _rows(kind: type[Any], frame: pl.DataFrame) -> list[Any]:
    """Return a frame as records, each of whose amounts `x` comes from the column `x_cents`."""
    columns = (
        plain_amount(c(f"{field.name}_cents")) if field.type is Decimal else c(field.name)
        for field in fields(kind)
    )
    return [kind(*row) for row in frame.select(columns).iter_rows()]
