"""Two counterparties' files, each of which should show the other's trades from the opposite side."""

import polars as pl

from failfee.domain.participants import Participants
from failfee.review.fees.rows import Side, borrowed

c = pl.col

_OPPOSITE = c.role.replace({"S": "B", "B": "S"})
_STEM = 3
"""Ledger TAT01 has the CUID TATI."""


def cuids_of(side: Side, other: Side, directory: Participants, notes: list[str]) -> set[str]:
    """A ledger's CUIDs: those listed or, with no list, those that the other file suggests."""
    ledgers = side.ledgers
    if listed := {cuid for cuid, ledger in directory.ledgers.items() if ledger in ledgers}:
        return listed
    shown = _of_shared_trades(side, other) | (ledgers & set(other.rows["other_cuid"].unique()))
    cuids = shown or _named_alike(side, other)
    if cuids and len(shown) != 1:
        notes.append(
            f"{', '.join(sorted(ledgers))} is taken to settle as {' and '.join(sorted(cuids))};"
            " give --participants to be sure"
        )
    return cuids


def mutual(rows: pl.DataFrame, cuids: set[str], other: pl.DataFrame, other_cuids: set[str]) -> pl.DataFrame:
    """The rows with one of `cuids`, and those of a trade that only the other file says is between the two."""
    named = c.other_cuid.is_in(sorted(cuids))
    claimed = other.filter(c.other_cuid.is_in(sorted(other_cuids))).group_by("transaction_id").len("claimed")
    rows = rows.join(claimed, on="transaction_id", how="left", maintain_order="left")
    return rows.filter(named | (c.claimed > named.sum().over("transaction_id"))).drop("claimed")


def reflected(rows: pl.DataFrame, cuids: set[str], other: pl.DataFrame, ledgers: set[str]) -> pl.DataFrame:
    """The rows of the holder of `cuids`, as the other file, that of `ledgers`, should show them."""
    unknown = pl.lit(None, pl.String)
    rows = rows.with_columns(_OPPOSITE, -c.fee_cents, ledger=unknown, other_cuid=unknown)
    # The other file should name one of the CUIDs. Which one, the holder's own file cannot say.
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
    # One that the ledger trades with is a wrong counterparty in the other file, and not its own.
    strangers = set(side.rows.filter(c.role.n_unique().over("transaction_id") == 1)["other_cuid"].unique())
    # So is one that the other file's own subtotals do not know.
    if subtotalled := {cuid for file in other.files for cuid in file.subtotals["other_cuid"]}:
        strangers |= set(ranked) - subtotalled
    return {cuid for cuid in ranked if cuid not in strangers} or set(ranked[:1])


def _named_alike(side: Side, other: Side) -> set[str]:
    """With no trade in common, the one CUID that starts like this ledger and unlike the other."""
    stems = {ledger[:_STEM] for ledger in side.ledgers} - {ledger[:_STEM] for ledger in other.ledgers}
    alike = {cuid for cuid in other.rows["other_cuid"].drop_nulls().unique() if cuid[:_STEM] in stems}
    return alike - set(side.rows["other_cuid"].unique()) if len(alike) == 1 else set()
