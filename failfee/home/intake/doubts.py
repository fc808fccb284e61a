"""Warns when a new day's figures suggest that it was given the wrong files, or too few."""

from datetime import date

import polars as pl

from failfee.domain.clock import TORONTO
from failfee.domain.figures import Figures
from failfee.store.store import Store


def day_warnings(store: Store, day: date, figures: Figures) -> list[str]:
    """Return the warnings for a day whose trades are stored, and that is about to be booked."""
    return [*_blotter_warnings(store, day, figures), *_positions_warnings(store, day, figures)]


def _positions_warnings(store: Store, day: date, figures: Figures) -> list[str]:
    history = store.history
    if history.input("positions", day) or not figures.outcomes["seller_short"]:
        return []
    before = max((each for each in history.revisions if each < day), default=None)
    if not (before and history.input("positions", before)):
        return []
    return [f"no positions came for this day, although {before} had some, so no fail counts as covered"]


def _blotter_warnings(store: Store, day: date, figures: Figures) -> list[str]:
    """Warn of trades that settled late before this day, and that the home never saw failing."""
    trades = store.history.input("trades", day)
    if not (trades and figures.outcomes["settled_earlier"]):
        return []
    parts = store.archive.read(day, trades.sources, ["transaction_id", "value_date", "settled_at"])
    settled_on = pl.col("settled_at").dt.convert_time_zone(TORONTO.key).dt.date()
    is_late = (settled_on > pl.col("value_date")) & (settled_on < day)
    late = pl.concat(
        rows.filter(is_late).select("transaction_id", "value_date", settled_on) for _, rows in parts
    )
    unseen = pl.col("value_date") < min(store.history.revisions, default=day)
    # An extract lists a trade on the day that it settles. Looking at the last such day is enough.
    last = max(late["settled_at"].unique(), default=day)
    if last < day and (then := store.history.input("trades", last)):
        known = [rows.to_series() for _, rows in store.archive.read(last, then.sources, ["transaction_id"])]
        is_known = pl.col("transaction_id").is_in(pl.concat([pl.Series(dtype=pl.String), *known]).implode())
        unseen |= (pl.col("settled_at") == last) & ~is_known
    if (ids := late.filter(unseen)["transaction_id"]).is_empty():
        return []
    shown = ", ".join(ids.head(3)) + (", ..." if len(ids) > 3 else "")
    return [
        f"{trades.sources[0].name} looks like a blotter: {len(ids):,} trade(s) settled late before {day}"
        f" ({shown}), and the days on which they failed are not booked with them. `run` charges only the day"
        " of each extract; for the fees of a blotter, use `failfee accrue`"
    ]
