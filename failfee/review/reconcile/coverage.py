"""Saying what a reconciliation compared, and what it could not have found."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from failfee.review.breaks.results import Scope, paths_of
from failfee.review.fees.rows import Fees, Side, counted
from failfee.review.reconcile.alignment.sides import Sides
from failfee.review.reconcile.pairing.matching import COMPARED

c = pl.col

_FIELD_NAMES = {
    "role": "side",
    "other_cuid": "counterparty",
    "proceeds_cents": "proceeds",
    "rate_e7": "rate",
    "fee_cents": "fee",
}
_KIND_BY_FIELD = {
    "side": "wrong_role",
    **{name: name for name in ("counterparty", "currency", "proceeds", "isin")},
}


def fields_compared(sides: Sides, matches: pl.DataFrame) -> list[str]:
    """Name the fields that both sides state."""
    stated = sides.stated if sides.theirs.rows.height and sides.ours.rows.height else ["fee_cents"]
    # The sign of a fee shows the side.
    names = [_FIELD_NAMES.get(name, name) for name in COMPARED if name in stated or name == "role"]
    by_id = sides.links is None or (matches["matched_by"] == "transaction_id").any()
    return [
        name
        for name in (["transaction_id", *names] if by_id else names)
        if name != "side" or name not in sides.unchecked
    ]


def columns_not_compared(sides: Sides) -> list[str]:
    """Return the headers of the user's tables that were not read, or that had nothing to be held to."""
    compared = set(sides.stated) if sides.theirs.rows.height and sides.ours.rows.height else set(COMPARED)
    files = (*sides.ours.files, *sides.theirs.files)
    if all(file.ledgers for file in files):
        compared.add("ledger")
    return list(
        dict.fromkeys(name for file in files for name, fed in file.headers.items() if fed not in compared)
    )


def scope_of(sides: Sides, fields: Sequence[str], tolerance_cents: int) -> Scope:
    """Describe the run for the register, which must not clear a break that it could not have found."""
    ours = sides.ours
    partial = ours.is_books or sides.theirs.is_books
    unchecked = {
        kind for name, kind in _KIND_BY_FIELD.items() if partial and ours.rows.height and name not in fields
    }
    if partial and not any(name.endswith("_date") for name in fields):
        unchecked.add("date")
    return replace(
        Scope.of(sides.theirs.files, sides.period),
        against="mirror" if ours.mirrored else ours.files[0].kind,
        our_files=paths_of(ours.files),
        counterparty=min(Side.of(ours.files).ledgers, default=None) if ours.mirrored else None,
        unchecked=frozenset(unchecked),
        tolerance_cents=tolerance_cents,
    )


def in_words(sides: Sides) -> str:
    """Say what was compared with what."""

    def described(side: Side) -> str:
        files: Sequence[Fees] = side.files
        name = files[0].name if len(files) == 1 else counted(len(files), "file")
        return f"{name}, {counted(side.rows.height, 'fee' if files[0].kind == 'blotter' else 'row')}"

    words = f"{described(sides.theirs)}, against {described(sides.ours)}"
    if sides.ours.mirrored:
        return f"{words}, as mirrors: the signs are those of theirs"
    return f"{words}, with every sign of the books reversed" if sides.signs_reversed else words
