"""Notices that the extracts have changed their layout, or are no daily extracts at all."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise

import polars as pl

from failfee.domain.clock import TORONTO
from failfee.domain.errors import InputRefused
from failfee.domain.figures import Figures
from failfee.domain.log import Warnings
from failfee.home.intake.offers import Resolved
from failfee.home.intake.receipts import Receipts, stored_layouts
from failfee.home.intake.scanning.scan import Intake
from failfee.read import compare_with_previous
from failfee.store.store import Store


def warn_of_new_layouts(store: Store, intake: Intake, warnings: Warnings) -> list[str]:
    """Warn once of each layout that the home has not met, and return the fingerprints of those warned of."""
    known = {each for record in store.history.records("layouts") for each in record.body["fingerprints"]}
    new = []
    for table in (table for file in intake.new for table in file.tables):
        # The one default of reference data is that a participant has always been one, which is no news.
        if table.layout.fingerprint in known or (table.reference is not None and not table.layout.unread):
            continue
        if warning := table.layout.layout_warning(table.name):
            warnings.add(warning)
            known.add(table.layout.fingerprint)
            new.append(table.layout.fingerprint)
    return new


def check_against_previous_days(
    store: Store, intake: Intake, resolved: Sequence[Resolved], receipts: Receipts, warnings: Warnings
) -> None:
    """Refuse or warn of an extract that lacks a column which decides money, and which the day before had.

    A correction is also compared with the extract that its own day has.
    """
    read = {
        each.after.day: tables
        for each in resolved
        if each.after.kind == "trades" and (tables := receipts.accepted_tables(each))
    }
    compared = set()
    for before, day in pairwise(sorted({date.min, *store.history.revisions, *read})):
        if day not in read:
            continue
        previous = [table.layout for table in read.get(before, ())]
        previous += stored_layouts(store, {before, day} & store.history.revisions.keys())
        for table in read[day]:
            if table.name not in compared:
                compared.add(table.name)
                problems, doubts = compare_with_previous(table.name, table.layout, previous)
                warnings.extend(doubts)
                if problems:
                    intake.refusals.add(InputRefused(problems), day)


def blotter_warnings(store: Store, day: date, figures: Figures) -> list[str]:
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
