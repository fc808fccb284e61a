"""Making the signs of a firm's books mean what CDS's do, and cancelling postings against their reversals."""

import polars as pl

from failfee.domain.schemas import summed

c = pl.col


def all_cancel(rows: pl.DataFrame) -> bool:
    """Tell whether there are several trades, and the rows of each add up to zero."""
    nets = rows.group_by("transaction_id").agg(summed(c.fee_cents))["fee_cents"]
    return len(nets) > 1 and (nets == 0).all()


def without_reversals(books: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
    """Drop each posting that another line reverses, and that line too.

    If the other side has a row for each of those lines, the odd one is a day on the wrong side, and stays.
    """
    credit, debit = c.fee_cents > 0, c.fee_cents < 0
    pairs = pl.min_horizontal(credit.sum(), debit.sum()).cast(pl.Int64)
    if not books.group_by("transaction_id").agg(mixed=pairs > 0)["mixed"].any():
        return books
    posting, size = ("transaction_id", "currency", "size"), c.fee_cents.abs().alias("size")
    # A ledger that is on both sides of a trade rightly has a debit and a credit for it.
    rightly = other.group_by("transaction_id").agg(rightly=pairs)
    sent = other.group_by("transaction_id", size).len("sent")
    rows = (
        books.with_row_index("row")
        .with_columns(size, credit=credit)
        .join(rightly, on="transaction_id", how="left", maintain_order="left")
        .join(sent, on=["transaction_id", "size"], how="left", maintain_order="left")
    )
    spare = (pl.len().over(posting).cast(pl.Int64) - c.sent.fill_null(0) + 1) // 2
    rows = rows.with_columns(
        reversed=pl.min_horizontal(pairs.over(posting) - c.rightly.fill_null(0), spare),
        repeated=pl.int_range(pl.len()).over(*posting, "credit", "business_date") > 0,
        same_day=pairs.over(*posting, "business_date") > 0,
    )
    likeliest_first = rows.filter(c.reversed > 0).sort(
        "repeated", "same_day", "business_date", "row", descending=True
    )
    gone = likeliest_first.filter(pl.int_range(pl.len()).over(*posting, "credit") < c.reversed)
    return rows.filter(~c.row.is_in(gone["row"].implode())).select(books.columns)


def signs_look_reversed(books: pl.DataFrame, other: pl.DataFrame) -> bool:
    """Tell whether nearly every trade is a debit on one side and a credit on the other."""
    ours, theirs = (
        rows.group_by("transaction_id").agg(c.role.first(), way=summed(c.fee_cents).sign())
        for rows in (books, other)
    )
    both = ours.join(theirs, on="transaction_id").filter((c.role == c.role_right).fill_null(True))
    ways = both["way"] * both["way_right"]
    return int((ways < 0).sum()) >= max(2, 4 * int((ways > 0).sum()))


def signed_like(books: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame | None:
    """Give unsigned books the other side's signs. Return None if they do not look unsigned."""
    unsigned = books.filter(c.role.is_null())["transaction_id"].implode()
    debits = other.filter(c.fee_cents < 0, c.transaction_id.is_in(unsigned))["transaction_id"]
    # One debit against a credit is more likely a wrong side than a way of keeping books.
    if debits.n_unique() < 2:
        return None
    credits = other.filter(c.fee_cents > 0)["transaction_id"]
    turn = pl.int_range(pl.len()).over("transaction_id", "business_date", "fee_cents")
    owing = c.transaction_id.is_in(debits.implode()) & c.role.is_null()
    debited = owing & (~c.transaction_id.is_in(credits.implode()) | (turn % 2 == 1))
    return books.with_columns(pl.when(debited).then(-c.fee_cents).otherwise(c.fee_cents).name.keep())
