"""Finding CDS's transaction IDs in a firm's own records, however they are written."""

import polars as pl

c = pl.col


def named_as_cds_does(ours: pl.DataFrame, theirs: pl.DataFrame) -> pl.DataFrame:
    """In books with two columns of IDs, take `reference` as CDS's if it is the only one that they know."""
    known = theirs["transaction_id"].implode()
    if ours["reference"].is_in(known).any() and not ours["transaction_id"].is_in(known).any():
        return ours.with_columns(
            transaction_id=pl.coalesce("reference", "transaction_id"), reference=c.transaction_id
        )
    return ours


def are_strangers(ours: pl.Series, theirs: pl.Series) -> bool:
    """Tell whether two sets of IDs have none in common, and do not even have the same form."""

    def forms(ids: pl.Series) -> set[str]:
        ids = ids.drop_nulls().unique()
        rest = ids.str.replace("^[A-Za-z]*", "").str.replace_all("[0-9A-Za-z]", "9")
        return set((ids.str.extract("^([A-Za-z]*)") + rest).unique())

    return (
        bool(len(ours) and len(theirs))
        and not ours.is_in(theirs.implode()).any()
        and forms(ours).isdisjoint(forms(theirs))
    )


def spelt_alike(rows: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
    """Drop spaces from an ID and put it in capitals, where that finds the other side's ID.

    Appendix 1 prints an ID as `T202114 04521U`.
    """
    if not rows["transaction_id"].str.contains("[ a-z]").any():
        return rows
    known, plain = other["transaction_id"].implode(), c.transaction_id.str.replace_all(" ", "", literal=True)
    spellings = (c.transaction_id, plain, plain.str.to_uppercase())
    found = pl.coalesce(*(pl.when(each.is_in(known)).then(each) for each in spellings), c.transaction_id)
    return rows.with_columns(transaction_id=found)
