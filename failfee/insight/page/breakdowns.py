"""A month's fails, grouped, and what §4.1 asks to be monitored."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from failfee.domain.outcomes import CHARGED
from failfee.domain.schemas import summed, total
from failfee.insight.page.audience import Audience

c = pl.col

ISINS_SHOWN = 10
TRADES_SHOWN = 5
AGES = (0, 3, 7, 14, 30)
"""The last age of each band, in calendar days since the value date."""
WATCHED = ("lack_of_funds", "settled_after_payment_exchange", "deleted_while_failing", "vanished")


@dataclass(frozen=True)
class Group:
    """A trade counts once for each day on which it failed."""

    key: str
    count: int
    failed_par_cents: int
    fees_cents: dict[str, int]
    uncharged: bool = False


@dataclass(frozen=True)
class Listing:
    """The largest few of some rows."""

    count: int
    rows: list[dict[str, Any]]

    @classmethod
    def of(cls, rows: pl.DataFrame, size: pl.Expr, shown: int) -> "Listing":
        largest = rows.sort(size.abs(), descending=True, maintain_order=True).head(shown)
        return cls(rows.height, largest.to_dicts())


@dataclass(frozen=True)
class Watched:
    control: str
    par_cents: int
    trades: Listing


def breakdowns(fails: pl.DataFrame, audience: Audience) -> dict[str, list[Group]]:
    """Each breakdown holds every fail once."""
    age = (c.business_date - c.value_date).dt.total_days()
    band = pl.sum_horizontal((age > last).cast(pl.Int64) for last in AGES)
    keys = {
        "cause": c.outcome,
        "isin": _largest_isins(fails),
        "age": pl.format("age_{}", band),
        "product": c.product,
        "clearing": c.clearing,
    }
    if audience.ledger:
        sells, buys = c.seller_ledger == audience.ledger, c.buyer_ledger == audience.ledger
        keys["role"] = (
            pl.when(sells & buys)
            .then(pl.lit("both"))
            .when(sells)
            .then(pl.lit("seller"))
            .otherwise(pl.lit("buyer"))
        )
    found = {name: _groups(fails, key, audience, name) for name, key in keys.items()}
    found["age"].sort(key=lambda group: group.key)
    found["isin"].sort(key=lambda group: group.key == "other_isins")
    return found


def watched(exceptions: pl.DataFrame) -> list[Watched]:
    found = {control: exceptions.filter(c.control == control) for control in WATCHED}
    return [
        Watched(control, total(rows["par_cents"]), Listing.of(rows, c.par_cents, TRADES_SHOWN))
        for control, rows in found.items()
    ]


def _largest_isins(fails: pl.DataFrame) -> pl.Expr:
    sizes = fails.group_by("isin").agg(summed(c.failed_par_cents))
    ranked = sizes.sort("failed_par_cents", "isin", descending=[True, False])["isin"]
    shown = ranked if len(ranked) <= ISINS_SHOWN + 1 else ranked.head(ISINS_SHOWN)
    return pl.when(c.isin.is_in(shown.implode())).then(c.isin).otherwise(pl.lit("other_isins"))


def _groups(fails: pl.DataFrame, key: pl.Expr, audience: Audience, name: str) -> list[Group]:
    """Group fails, the largest failed par first. Only par is summed across currencies."""
    sums = fails.group_by(key.alias("key"), "currency").agg(
        pl.len(), summed(c.failed_par_cents), fee_cents=summed(audience.amount("fee_cents"))
    )
    groups = [
        Group(
            key=value,
            count=total(rows["len"]),
            failed_par_cents=total(rows["failed_par_cents"]),
            fees_cents=dict(rows.select("currency", "fee_cents").rows()),
            uncharged=name == "cause" and value not in CHARGED,
        )
        for (value,), rows in sums.partition_by("key", as_dict=True).items()
    ]
    return sorted(groups, key=lambda group: (-group.failed_par_cents, group.key))
