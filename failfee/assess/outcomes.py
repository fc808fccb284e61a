"""One outcome for every row. The first line that matches decides."""

from collections.abc import Mapping
from datetime import date, datetime

import polars as pl

from failfee.domain.clock import instant
from failfee.domain.outcomes import OUTCOMES
from failfee.rules.terms import Terms

OUTCOME = pl.Enum(OUTCOMES)
c = pl.col

CALCULATION = 2
"""The version of the calculation. A booked day keeps the version that it was booked under.

1. The first release.
2. A trade that either side holds is not `novated`.
"""


def screen(trades: pl.DataFrame, day: date, terms: Terms, calculation: int = CALCULATION) -> pl.DataFrame:
    """Apply lines 1 to 7 to every row. This adds `is_ccp`, and an `outcome` that is null for a fail."""
    prefixes = tuple(f"CA{code}" for code in terms.issuer_codes)
    foreign = [isin for isin in trades["isin"].unique().to_list() if not isin.startswith(prefixes)]
    late = c.settled_at > deadline(day, terms)
    on_time = pl.when(c.settled_at.is_null()).then(c.status == "S").otherwise(~late)
    # A trade that is held never reaches CDCC.
    released = (c.seller_release != "N") & (c.buyer_release != "N") if calculation >= 2 else pl.lit(True)
    table = {
        "out_of_scope": c.isin.is_in(foreign),
        "not_dvp": (c.delivery != "DVP") | (c.net_amount_cents == 0),
        "deleted": c.status == "D",
        "not_due": c.value_date > day,
        "novated": (c.mode == "SNS") & (c.status != "U") & (c.status != "DK") & released,
        "settled_earlier": c.settled_at < instant(day),
        "settled": (c.settled_par_cents == c.par_cents) | ((c.settled_par_cents == 0) & on_time),
    }
    return trades.with_columns(is_ccp=_is_ccp(terms)).with_columns(outcome=_first_match(table))


def blame(fails: pl.DataFrame) -> pl.DataFrame:
    """Apply lines 8 to 15 to the rows that failed. Line 14 is left null, for the allocation to decide."""
    table = {
        "disputed": c.status == "DK",
        "unconfirmed_by_buyer": (c.status == "U") & (c.submitter == "S"),
        "buyer_hold": c.buyer_release == "N",
        "buyer_funds": c.fail_reason == "FUNDS",
        "unconfirmed_by_seller": (c.status == "U") & (c.submitter == "B"),
        "seller_hold": c.seller_release == "N",
        # "covered", or else "seller_short": a blank fail_reason, see allocation.py
        "seller_short": c.fail_reason.is_not_null(),
    }
    return fails.with_columns(outcome=_first_match(table).cast(pl.String))


def is_delivered_before(moment: datetime) -> pl.Expr:
    """Return whether a row of an earlier day says that the whole trade had settled by then."""
    by_time = pl.when(c.settled_at.is_null()).then(c.status == "S").otherwise(c.settled_at < moment)
    is_whole = (c.settled_par_cents == 0) | (c.status == "S")
    return (c.settled_par_cents == c.par_cents) | (is_whole & by_time)


def deadline(day: date, terms: Terms) -> pl.Expr:
    """Return the last instant at which a screened row is on time (§4.1)."""
    ccp, bilateral = instant(day, terms.ccp_deadline), instant(day, terms.bilateral_deadline)
    return pl.when(c.is_ccp).then(pl.lit(ccp)).otherwise(pl.lit(bilateral))


def _is_ccp(terms: Terms) -> pl.Expr:
    return (c.ccp == "Y").fill_null(
        c.seller_cuid.is_in(terms.ccp_cuids) | c.buyer_cuid.is_in(terms.ccp_cuids)
    )


def _first_match(table: Mapping[str, pl.Expr]) -> pl.Expr:
    outcome = pl.lit(None, OUTCOME)
    for name, matches in reversed(list(table.items())):
        outcome = pl.when(matches).then(pl.lit(name, OUTCOME)).otherwise(outcome)
    return outcome
