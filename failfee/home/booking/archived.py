"""A day's trades and positions, read back from the archive."""

from collections.abc import Collection

import polars as pl

from failfee.assess.day import Batches
from failfee.domain.schemas import POSITIONS, TRADES, with_columns_of
from failfee.store.records import Input
from failfee.store.store import Store


def archived_trades(store: Store, given: Input | None) -> Batches:
    if given:
        for name, rows in store.archive.read(given.day, given.sources):
            yield name, with_columns_of(TRADES, rows)


def archived_positions(store: Store, given: Input | None) -> pl.DataFrame:
    parts = store.archive.read(given.day, given.sources) if given else ()
    frames = [with_columns_of(POSITIONS, rows).select(POSITIONS.names()).cast(POSITIONS) for _, rows in parts]
    # Two files may state the same position. Had they differed, they would have been refused.
    return pl.concat([POSITIONS.to_frame(), *frames]).unique(["cuid", "isin"])


def trades_with_ids(store: Store, given: Input | None, transaction_ids: Collection[str]) -> pl.DataFrame:
    """Return some trades as the extract has them. Only IDs are read of a file that holds none of them."""
    found = [TRADES.to_frame()]
    if given and transaction_ids:
        wanted = pl.Series(list(transaction_ids), dtype=pl.String).implode()
        for part in (source._replace(parts=(part,)) for source in given.sources for part in source.parts):
            ((_, ids),) = store.archive.read(given.day, [part], ["transaction_id"])
            if (is_wanted := ids["transaction_id"].is_in(wanted)).any():
                ((_, rows),) = archived_trades(store, given._replace(sources=(part,)))
                found.append(rows.filter(is_wanted).select(TRADES.names()).cast(TRADES))
    return pl.concat(found)
