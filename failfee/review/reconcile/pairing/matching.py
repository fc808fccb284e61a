"""Pairing their rows with ours.

A trade that fails for several days repeats in a month-end file with no date, so its rows are matched as
multisets: those that agree in everything first, then the nearest, and never a row twice.
"""

from collections.abc import Sequence

import polars as pl

c = pl.col

TRADE = ("ledger", "transaction_id")
COMPARED = (
    "business_date",
    "role",
    "other_cuid",
    "currency",
    "proceeds_cents",
    "rate_e7",
    "fee_cents",
    "isin",
    "trade_date",
    "value_date",
)
BEFORE_THEIR_VALUE_DATE = (
    (c.business_date < c.their_value_date) & (c.value_date < c.their_value_date)
).fill_null(False)
_NEAREST_FIRST = (
    ("role", "proceeds_cents", "rate_e7", "fee_cents"),
    ("role", "fee_cents"),
    ("role", "proceeds_cents", "rate_e7"),
    ("size",),
    ("role", "proceeds_cents"),
    ("role", "rate_e7"),
    ("role",),
    (),
)


def stated_by_both(theirs: pl.DataFrame, ours: pl.DataFrame) -> list[str]:
    """Return the compared columns for which each side has at least one value."""
    return [name for name in COMPARED if all(s[name].null_count() < s.height for s in (theirs, ours))]


def disputed(theirs: pl.DataFrame, ours: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Keep only the trades on which the sides differ. They are usually few, so matching them is quick."""
    keys = [*TRADE, *stated_by_both(theirs, ours)]
    both = [side.lazy().select(*keys, weight=weight) for side, weight in ((theirs, 1), (ours, -1))]
    trades = pl.concat(both).group_by(keys).agg(c.weight.sum()).filter(c.weight != 0).select(TRADE).collect()

    def among(side: pl.DataFrame) -> pl.DataFrame:
        return side.join(trades, on=TRADE, how="semi", nulls_equal=True, maintain_order="left")

    return among(theirs), among(ours)


def match(theirs: pl.DataFrame, ours: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """Return the pairs, with our columns named `our_...`, and then each side's rows that have no pair.

    Our rows gain `their_value_date`, the earliest value date that they give for the trade.
    """
    stated = stated_by_both(theirs, ours)
    due = theirs.group_by(TRADE).agg(their_value_date=c.value_date.min())
    ours = ours.join(due, on=TRADE, how="left", nulls_equal=True, maintain_order="left")
    theirs, ours = _numbered(theirs, pl.lit(False)), _numbered(ours, BEFORE_THEIR_VALUE_DATE)
    dated = ["business_date"] if "business_date" in stated else []
    usable = {*stated, "size"}
    passes = [
        # A month-end file lists a trade's rows by date, so equal runs are first lined up row by row.
        [*stated, "turn", "turns"],
        stated,
        *([*dated, *keys] for keys in _NEAREST_FIRST if usable.issuperset(keys)),
    ]
    their_left, our_left = theirs, ours
    links = [pl.DataFrame(schema={"row": pl.get_index_type(), "our_row": pl.get_index_type()})]
    for keys in [*passes, ["fee_cents", "copy"]]:
        if their_left.is_empty() or our_left.is_empty():
            break
        links.append(_linked(their_left, our_left, [*TRADE, *keys]))
        their_left = their_left.filter(~c.row.is_in(links[-1]["row"].implode()))
        our_left = our_left.filter(~c.row.is_in(links[-1]["our_row"].implode()))
    linked = pl.concat(links)
    pairs = theirs[linked["row"]].hstack(ours[linked["our_row"]].select(pl.all().name.prefix("our_")))
    return pairs, their_left, our_left


def _numbered(rows: pl.DataFrame, unlikely: pl.Expr) -> pl.DataFrame:
    """Number each row among its identical copies, and among the rows of its trade and role."""
    turn = pl.int_range(pl.len())
    return (
        rows.sort("business_date", maintain_order=True)
        .with_columns(
            size=c.fee_cents.abs(),
            copy=turn.over(*TRADE, *COMPARED),
            turn=turn.over(*TRADE, "role"),
            turns=pl.len().over(*TRADE, "role"),
        )
        # Copies and unlikely rows go last, so that they are the ones left over.
        .sort((c.copy > 0) | unlikely, maintain_order=True)
        .with_row_index("row")
    )


def _linked(theirs: pl.DataFrame, ours: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Among the rows with equal keys, pair their first with our first, and so on."""

    def ranked(side: pl.DataFrame, name: str) -> pl.LazyFrame:
        return side.lazy().select(*keys, c.row.alias(name), nth=pl.int_range(pl.len()).over(keys))

    both = ranked(theirs, "row").join(ranked(ours, "our_row"), on=[*keys, "nth"], nulls_equal=True)
    return both.select("row", "our_row").collect()
