"""Notices that the extracts have changed their layout."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from failfee.domain.errors import InputRefused
from failfee.domain.log import Warnings
from failfee.home.intake.deciding.offers import Resolved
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
        previous += (*stored_layouts(store, before), *stored_layouts(store, day))
        for table in read[day]:
            if table.name not in compared:
                compared.add(table.name)
                problems, doubts = compare_with_previous(table.name, table.layout, previous)
                warnings.extend(doubts)
                if problems:
                    intake.refusals.add(InputRefused(problems), day)
