"""Two counterparties' files, each of which should show the other's trades from the opposite side."""

import polars as pl

from failfee.domain.log import Warnings
from failfee.domain.participants import Participants
from failfee.review.fees.rows import Side, borrowed

c = pl.col

_OPPOSITE = c.role.replace({"S": "B", "B": "S"})
_STEM = 3
"""The letters that a ledger and its CUID usually share, as TAT01 and TATI do."""


def cuids_of(side: Side, other: Side, participants: Participants, warnings: Warnings) -> set[str]:
    """Return a ledger's CUIDs from the list of participants or, with no list, from the other file."""
    ledgers = side.ledgers
    if listed := {cuid for cuid, ledger in participants.ledgers.items() if ledger in ledgers}:
        return listed
    shown = _of_shared_trades(side, other) | (ledgers & set(other.rows["other_cuid"].unique()))
    cuids = shown or _named_alike(side, other)
    if cuids and len(shown) != 1:
        warnings.add(
            f"{', '.join(sorted(ledgers))} is taken to settle as {' and '.join(sorted(cuids))};"
            " give --participants to be sure"
        )
    return cuids


def mutual(rows: pl.DataFrame, cuids: set[str], other: pl.DataFrame, other_cuids: set[str]) -> pl.DataFrame:
    """Keep the rows that name one of `cuids`, and those that the other file places between the two."""
    named = c.other_cuid.is_in(sorted(cuids))
    claimed = other.filter(c.other_cuid.is_in(sorted(other_cuids))).group_by("transaction_id").len("claimed")
    rows = rows.join(claimed, on="transaction_id", how="left", maintain_order="left")
    return rows.filter(named | (c.claimed > named.sum().over("transaction_id"))).drop("claimed")


def reflected(rows: pl.DataFrame, cuids: set[str], other: pl.DataFrame, ledgers: set[str]) -> pl.DataFrame:
    """Restate the rows of the ledger that holds `cuids` as the file of `ledgers` should show them."""
    unknown = pl.lit(None, pl.String)
    rows = rows.with_columns(_OPPOSITE, -c.fee_cents, ledger=unknown, other_cuid=unknown)
    # A ledger's own file does not say which of its CUIDs traded, so any of them is accepted.
    rows = borrowed(rows, other.filter(c.other_cuid.is_in(sorted(cuids))), "other_cuid")
    return borrowed(rows, other, "ledger").with_columns(
        c.other_cuid.fill_null(pl.lit(min(cuids, default=None), pl.String)),
        c.ledger.fill_null(pl.lit(min(ledgers, default=None), pl.String)),
    )


def _of_shared_trades(side: Side, other: Side) -> set[str]:
    # An ID is unique only within a day, so it takes more than the ID to say that a trade is the same.
    mirrored = side.rows.with_columns(_OPPOSITE)
    clues = (["transaction_id", "role", "isin", "proceeds_cents"], ["transaction_id", "isin", "value_date"])
    shared = pl.concat(other.rows.join(mirrored, on=keys, how="semi") for keys in clues)
    named = shared.group_by("other_cuid").agg(trades=c.transaction_id.n_unique())
    ranked = named.drop_nulls().sort(-c.trades.cast(pl.Int64), "other_cuid")["other_cuid"].to_list()
    # A CUID that this ledger trades with is not its own: the other file has a wrong counterparty.
    strangers = set(side.rows.filter(c.role.n_unique().over("transaction_id") == 1)["other_cuid"].unique())
    # The same goes for a CUID that has no subtotal in the other file.
    if subtotalled := {cuid for file in other.files for cuid in file.subtotals["other_cuid"]}:
        strangers |= set(ranked) - subtotalled
    return {cuid for cuid in ranked if cuid not in strangers} or set(ranked[:1])


def _named_alike(side: Side, other: Side) -> set[str]:
    """With no trade in common, return the one CUID that starts like this ledger and unlike the other."""
    stems = {ledger[:_STEM] for ledger in side.ledgers} - {ledger[:_STEM] for ledger in other.ledgers}
    alike = {cuid for cuid in other.rows["other_cuid"].drop_nulls().unique() if cuid[:_STEM] in stems}
    return alike - set(side.rows["other_cuid"].unique()) if len(alike) == 1 else set()
