"""Sharing a seller's position among its failed deliveries (§4.1)."""

from collections.abc import Sequence
from itertools import groupby

import polars as pl

from failfee.domain.outcomes import CHARGED
from failfee.rules.terms import Terms

c = pl.col


def allocate(fails: pl.DataFrame, positions: pl.DataFrame, terms: Terms) -> pl.DataFrame:
    """Decide the rows whose `outcome` is still null, and give every row its `charged_par_cents`."""
    held = positions.select(
        seller_cuid=c.cuid.cast(pl.String), isin=c.isin.cast(pl.String), position_cents=c.par_cents
    )
    queue = (
        fails.select("seller_cuid", "isin", "is_ccp", "failed_par_cents", "entered_at", "transaction_id")
        .with_row_index("row")
        .filter(fails["outcome"].is_null())
        .join(held.filter(c.position_cents > 0).with_row_index("holding"), on=["seller_cuid", "isin"])
        .sort(
            ["holding", "is_ccp", "failed_par_cents", "entered_at", "transaction_id"],
            descending=[False, True, True, False, False],
            nulls_last=True,
        )
    )
    cover: list[int] = []
    left: list[int] = []
    rows = queue.select("holding", "position_cents", "is_ccp", "failed_par_cents").iter_rows()
    for (_, position), deliveries in groupby(rows, key=lambda row: row[:2]):
        shares = share(position, [row[2:] for row in deliveries], terms.partial_increment * 100)
        cover += shares[0]
        left += shares[1]

    def spread(name: str, values: Sequence[int] | pl.Series) -> pl.Series:
        zeros = pl.zeros(fails.height, pl.Int64, eager=True).alias(name)
        return zeros.scatter(queue["row"], pl.Series(values, dtype=pl.Int64))

    undecided = c.outcome.is_null()
    return (
        fails.with_columns(
            spread("cover", cover), spread("left", left), spread("position", queue["position_cents"])
        )
        .with_columns(
            position_cents=pl.when(undecided).then("position"),
            position_left_cents=pl.when(undecided).then("left"),
            outcome=c.outcome.fill_null(
                pl.when(c.cover == c.failed_par_cents)
                .then(pl.lit("covered"))
                .otherwise(pl.lit("seller_short"))
            ),
        )
        .with_columns(
            charged_par_cents=pl.when(c.outcome.is_in(CHARGED))
            .then(c.failed_par_cents - c.cover)
            .otherwise(0)
        )
    )


def share(
    position: int, deliveries: Sequence[tuple[bool, int]], increment: int
) -> tuple[list[int], list[int]]:
    """Return what one position covers of each delivery, and what was left of it at that delivery's turn.

    `deliveries` are pairs of is-CCP and failed par, the CCP ones first and each kind in priority order.
    """
    cover = [0] * len(deliveries)
    left = [0] * len(deliveries)
    ccp_count = sum(is_ccp for is_ccp, _ in deliveries)

    def cover_whole(turns: range) -> None:
        nonlocal position
        for turn in turns:
            left[turn], par = position, deliveries[turn][1]
            if par <= position:
                cover[turn] = par
                position -= par

    cover_whole(range(ccp_count))
    first_uncovered = next((turn for turn in range(ccp_count) if not cover[turn]), None)
    if first_uncovered is not None:
        cover[first_uncovered] = position - position % increment
        position %= increment
    cover_whole(range(ccp_count, len(deliveries)))
    return cover, left
