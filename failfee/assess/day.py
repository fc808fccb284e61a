"""Assessing one day's trades. They go by in batches, and only the fails and the exceptions are kept."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import polars as pl

from failfee.assess import controls
from failfee.assess.allocation import allocate
from failfee.assess.outcomes import CALCULATION, blame, screen
from failfee.domain.errors import InvariantBroken
from failfee.domain.figures import Volume
from failfee.domain.outcomes import OUTCOMES
from failfee.domain.prefetch import prefetch
from failfee.domain.schemas import TRADES, total
from failfee.rules.terms import Terms

c = pl.col

Batches = Iterable[tuple[str, pl.DataFrame]]
"""A day's trades in pieces, each with the name of its file."""

TERMS_USED = ("ccp_deadline", "bilateral_deadline", "partial_increment", "ccp_cuids", "issuer_codes")
"""The only parameters that an assessment depends on."""


@dataclass(frozen=True)
class Assessment:
    outcomes: dict[str, int]
    volume: Volume
    ccp_rows: int
    fails: pl.DataFrame
    exceptions: pl.DataFrame


def assess_day(
    batches: Batches,
    positions: pl.DataFrame,
    day: date,
    terms: Terms,
    earlier_fails: pl.DataFrame,
    calculation: int = CALCULATION,
) -> Assessment:
    """Give every row its outcome. `earlier_fails`, the previous business day's, serve only the controls."""
    outcomes = dict.fromkeys(OUTCOMES, 0)
    rows = ccp_rows = settled_cents = 0
    failed, watch = [], controls.Watch(day, terms, earlier_fails)
    screening = (
        (file, trades.height, screen(trades, day, terms, calculation))
        for file, trades in _at_least_one(batches)
    )
    for file, height, screened in prefetch(screening, lambda batch: batch[1]):
        _count(screened["outcome"], outcomes)
        rows += height
        ccp_rows += int(screened["is_ccp"].sum())
        settled_cents += total(screened["par_cents"].filter(screened["outcome"] == "settled"))
        failed.append(_as_text(screened.filter(c.outcome.is_null())).with_columns(file=pl.lit(file)))
        watch.see(screened)

    fails = pl.concat(failed, rechunk=True).with_columns(
        failed_par_cents=c.par_cents - c.settled_par_cents,
        clearing=pl.when(c.is_ccp).then(pl.lit("ccp")).otherwise(pl.lit("bilateral")),
        product=pl.when(c.repo_tag.is_null()).then(pl.lit("cash")).otherwise(pl.lit("repo")),
        settled_late=(c.status == "S") | (c.settled_at.is_not_null() & (c.settled_par_cents == 0)),
    )
    fails = allocate(blame(fails), positions, terms).sort("transaction_id")
    _count(fails["outcome"], outcomes)
    if sum(outcomes.values()) != rows:
        raise InvariantBroken(f"{day}: {rows} rows were read but {sum(outcomes.values())} have an outcome")
    volume = Volume(
        due_cents=settled_cents + total(fails["par_cents"]),
        failed_cents=total(fails["failed_par_cents"]),
        charged_cents=total(fails["charged_par_cents"]),
    )
    return Assessment(outcomes, volume, ccp_rows, fails, watch.exceptions(fails))


def _count(outcome: pl.Series, counts: dict[str, int]) -> None:
    for name, count in outcome.drop_nulls().value_counts().iter_rows():
        counts[name] += count


def _as_text(trades: pl.DataFrame) -> pl.DataFrame:
    return trades.select(*(c(name).cast(dtype) for name, dtype in TRADES.items()), "is_ccp")


def _at_least_one(batches: Batches) -> Batches:
    empty = True
    for batch in batches:
        empty = False
        yield batch
    if empty:
        yield "", TRADES.to_frame()
