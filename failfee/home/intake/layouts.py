"""Noticing that the extracts have changed their layout, or are no daily extracts at all."""

from collections.abc import Sequence
from itertools import pairwise

import polars as pl

from failfee.domain.clock import TORONTO
from failfee.domain.errors import InputRefused
from failfee.domain.log import Warnings
from failfee.home.intake.offers import Resolved
from failfee.home.intake.receipts import Receipts, stored_layouts
from failfee.home.intake.scanning.scan import Intake
from failfee.read import TableReceipt, compare_with_previous
from failfee.store.records import Input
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
    """Refuse or warn of an extract that lacks a column which decides money, and which the day before had."""
    read = {
        each.after.day: tables
        for each in resolved
        if each.after.kind == "trades" and (tables := receipts.accepted_tables(each))
    }
    days = sorted({*store.history.revisions, *read})
    compared = set()
    for before, day in pairwise(days):
        if day not in read:
            continue
        previous: list[TableReceipt] = [table.layout for table in read.get(before, ())]
        if before in store.history.revisions:
            previous += stored_layouts(store, before)
        for table in read[day]:
            if table.name not in compared:
                compared.add(table.name)
                problems, doubts = compare_with_previous(table.name, table.layout, previous)
                warnings.extend(doubts)
                if problems:
                    intake.refusals.add(InputRefused(problems), day)


def blotter_warning(store: Store, trades: Input) -> str | None:
    """Notice trades that settled late before this day, and that the home never saw failing."""
    columns = ["transaction_id", "value_date", "settled_at"]
    settled_on = pl.col("settled_at").dt.convert_time_zone(TORONTO.key).dt.date()
    is_late = (settled_on > pl.col("value_date")) & (settled_on < trades.day)
    parts = (rows.filter(is_late) for _, rows in store.archive.read(trades.day, trades.sources, columns))
    late = pl.concat([rows.select("transaction_id", "value_date") for rows in parts])
    late = late.filter(pl.col("value_date") < min(store.history.revisions, default=trades.day))
    if late.is_empty():
        return None
    ids = ", ".join(late["transaction_id"].head(3)) + (", ..." if late.height > 3 else "")
    return (
        f"{trades.sources[0].name} looks like a blotter: {late.height:,} trade(s) settled late before"
        f" {trades.day} ({ids}), and the days on which they failed are not booked. `run` charges only the day"
        " of each extract; for the fees of a blotter, use `failfee accrue`"
    )
