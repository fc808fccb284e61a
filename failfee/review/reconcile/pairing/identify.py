"""Finding CDS's transaction ID for each of our trades, which we may know only by our own reference.

The unit of matching is a stretch: the days on which one trade failed for one amount. A partial delivery
starts a new stretch, and CDS may give the remainder a new ID.
"""

from collections.abc import Sequence

import polars as pl

from failfee.domain.schemas import summed
from failfee.review.reconcile.pairing.tranches import split_into_tranches

c = pl.col

DETAILS = {
    "isin": "isin",
    "role": "side",
    "other_cuid": "counterparty",
    "value_date": "value_date",
    "proceeds_cents": "proceeds",
}
"""What identifies a trade without an ID, and each field's name for the user."""
NO_ID = "\0"
"""Starts the stand-in for the ID of a trade that only we have."""

LINKS = pl.Schema({"trade": pl.String(), "transaction_id": pl.String(), "matched_by": pl.String()})
_STRETCH = pl.get_index_type()


def identify(
    theirs: pl.DataFrame, ours: pl.DataFrame, idle: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return our rows under CDS's IDs, and LINKS: each of our trades that they have, and how it was found.

    Our rows have `trade`, which names their trade. `idle` has a row for each trade that we do not charge.
    """
    details = [name for name in DETAILS if ours[name].null_count() < ours.height or idle.height]
    ours, idle = (_with_known_ids(rows, theirs) for rows in (ours, idle))
    ours, split = (
        split_into_tranches(theirs, ours) if len(details) == len(DETAILS) else (ours, ours["trade"][:0])
    )
    their_all = _stretches(theirs.with_columns(trade=c.transaction_id), details)
    our_all, spare = _stretches(ours, details), _stretches(idle, details)
    named = pl.concat([our_all, spare]).filter(c.known)
    pool = _Pool(their_all.filter(~c.trade.is_in(named["transaction_id"].implode())), details)
    left = pool.take_alike(our_all.filter(~c.known | _is_remainder(their_all)), dated=_is_dated(theirs, ours))
    if len(details) >= len(DETAILS) - 1:  # Books may lack one, such as the side.
        left = pool.take_near(left, details)
        # A wrong amount spoils every stretch of a trade, so try again with only the first of each.
        unmatched = left.filter(~c.known, ~c.trade.is_in(pool.links["trade"].implode()))
        pool.take_near(unmatched, details, first_only=True)
    our_links = pool.links
    spare = pool.take_alike(spare.filter(~c.known), dated=False, new_ids_only=True)
    pool.take_near(spare, ["value_date"], first_only=True)

    how = pl.when(c.trade.is_in(split.implode())).then(pl.lit("tranches")).otherwise(pl.lit("transaction_id"))
    links = pl.concat(
        [named.select("trade", "transaction_id", matched_by=how), pool.links.select(LINKS.names())]
    )
    return _renamed(ours, our_all, our_links, details), links.unique(
        ["trade", "transaction_id"], keep="first", maintain_order=True
    )


def _with_known_ids(ours: pl.DataFrame, theirs: pl.DataFrame) -> pl.DataFrame:
    """Add `known`: whether they have the row's ID. A firm may also keep CDS's ID as its reference."""
    sent = theirs.group_by(reference="transaction_id").agg(
        their_isin=c.isin.first(), their_due=c.value_date.first()
    )
    known = c.transaction_id.is_in(sent["reference"].implode()).fill_null(False)
    same_trade = (c.isin == c.their_isin) & (c.value_date == c.their_due).fill_null(True)
    rows = ours.join(sent, on="reference", how="left", maintain_order="left")
    rows = rows.with_columns(
        transaction_id=pl.when(~known & same_trade).then(c.reference).otherwise(c.transaction_id)
    )
    return rows.with_columns(known=known).drop("their_isin", "their_due")


def _stretches(rows: pl.DataFrame, details: Sequence[str]) -> pl.DataFrame:
    """Return one row for each stretch, the longest first, with what tells identical trades apart."""
    known = c.known.first() if "known" in rows.columns else pl.lit(False)
    return (
        rows.group_by("trade", "transaction_id", *details, maintain_order=True)
        .agg(rows=pl.len(), cents=summed(c.fee_cents), first_day=c.business_date.min(), known=known)
        .with_columns(trade_rows=c.rows.sum().over("trade", "transaction_id"))
        .sort("rows", descending=True, maintain_order=True)
        .with_row_index("stretch")
    )


def _is_remainder(theirs: pl.DataFrame) -> pl.Expr:
    """Tell whether a stretch is the rest of a part-delivered trade, which CDS may give a new ID."""
    amount = pl.struct("transaction_id", "proceeds_cents")
    agrees = amount.is_in(theirs.select(amount).to_series().implode())
    return ~agrees & agrees.any().over("trade")


def _is_dated(*sides: pl.DataFrame) -> bool:
    return not any(rows["business_date"].has_nulls() for rows in sides)


class _Pool:
    """Their stretches that have no match yet, and the links made so far."""

    def __init__(self, theirs: pl.DataFrame, details: Sequence[str]) -> None:
        self._theirs, self._details = theirs, details
        self.links = pl.DataFrame(schema={"stretch": _STRETCH, **LINKS})

    def take_alike(self, ours: pl.DataFrame, *, dated: bool, new_ids_only: bool = False) -> pl.DataFrame:
        """Link the stretches that agree in every detail. Return those of ours that are left."""
        theirs = self._unmatched_trades() if new_ids_only else self._theirs
        theirs, ours = (side.with_columns(alike=pl.len().over(self._details)) for side in (theirs, ours))
        how = pl.when((c.alike > 1) | (c.alike_ours > 1)).then(pl.lit("group")).otherwise(pl.lit("details"))
        return self._link(theirs, ours, self._details, how, dated=dated).drop("alike")

    def take_near(
        self, ours: pl.DataFrame, fields: Sequence[str], *, first_only: bool = False
    ) -> pl.DataFrame:
        """Link stretches that differ in just one of `fields`, if neither has another such candidate."""
        theirs, candidates = self._unmatched_trades(), ours
        if theirs.is_empty() or ours.is_empty():
            return ours
        if first_only:
            largest = c.proceeds_cents == c.proceeds_cents.max().over("trade")
            theirs, candidates = theirs.filter(largest), ours.filter(largest)
        # Identical tranches are one candidate, so they are numbered as a group.
        theirs, candidates = (
            s.with_columns(group=c.stretch.min().over(self._details)) for s in (theirs, candidates)
        )
        back = _sole_neighbours(candidates, theirs, self._details, fields).select(
            group="neighbour", neighbour="group"
        )
        pairs = _sole_neighbours(theirs, candidates, self._details, fields).join(
            back, on=["group", "neighbour"], how="semi"
        )
        theirs = theirs.join(pairs, on="group", maintain_order="left").with_columns(group=c.neighbour)
        self._link(theirs, candidates, ["group"], "all but " + c.field, dated=False)
        return ours.filter(~c.trade.is_in(self.links["trade"].implode()))

    def _unmatched_trades(self) -> pl.DataFrame:
        return self._theirs.filter(~c.transaction_id.is_in(self.links["transaction_id"].implode()))

    def _link(
        self, theirs: pl.DataFrame, ours: pl.DataFrame, keys: Sequence[str], how: pl.Expr, *, dated: bool
    ) -> pl.DataFrame:
        """Pair stretches with the same keys: first those with the same days and fees, then in order."""
        days = ["rows", "cents", *(["first_day"] if dated else [])]
        for also in ([*days, "trade_rows"], days, ["rows"], []):
            if theirs.is_empty() or ours.is_empty():
                break
            on = [*keys, *also]
            turn = pl.int_range(pl.len()).over(on)
            pairs = theirs.with_columns(turn=turn).join(
                ours.with_columns(turn=turn),
                on=[*on, "turn"],
                suffix="_ours",
                nulls_equal=True,
                maintain_order="left",
            )
            made = pairs.select(
                stretch="stretch_ours", trade="trade_ours", transaction_id="transaction_id", matched_by=how
            )
            self.links = pl.concat([self.links, made])
            open_still = ~c.stretch.is_in(pairs["stretch"].implode())
            theirs, self._theirs = theirs.filter(open_still), self._theirs.filter(open_still)
            ours = ours.filter(~c.stretch.is_in(made["stretch"].implode()))
        return ours


def _sole_neighbours(
    side: pl.DataFrame, other: pl.DataFrame, details: Sequence[str], fields: Sequence[str]
) -> pl.DataFrame:
    """Return each `group` that differs in one `field` from exactly one group of the other side."""
    side, other = side.unique("group"), other.unique("group")
    found = []
    for column in fields:
        rest = [each for each in details if each != column]
        # Candidates are counted, not listed, so that many trades alike cannot make a huge join.
        candidates = other.group_by(rest).agg(neighbour=c.group.first(), count=pl.len())
        joined = side.join(candidates, on=rest, nulls_equal=True)
        found.append(joined.select("group", "neighbour", "count", field=pl.lit(DETAILS[column])))
    return pl.concat(found).filter(c.count.sum().over("group") == 1).drop("count")


def _renamed(
    ours: pl.DataFrame, stretches: pl.DataFrame, links: pl.DataFrame, details: Sequence[str]
) -> pl.DataFrame:
    """Give each row the ID of its stretch. A stretch with no match goes with the rest of its trade."""
    found = stretches.join(
        links.select("stretch", cds_id="transaction_id"), on="stretch", how="left", maintain_order="left"
    )
    cds_id = pl.coalesce(
        c.cds_id,
        pl.when(c.known).then(c.transaction_id),
        c.cds_id.drop_nulls().first().over("trade"),
        c.transaction_id,
        NO_ID + c.trade,
    )
    keys = ["trade", "transaction_id", *details]
    rows = ours.join(
        found.select(*keys, cds_id=cds_id), on=keys, how="left", nulls_equal=True, maintain_order="left"
    )
    return rows.with_columns(transaction_id=c.cds_id).drop("cds_id", "known")
