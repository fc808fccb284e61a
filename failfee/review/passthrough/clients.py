"""Placing each fee with a client, through the ledger's own internal account on the trade."""

from pathlib import Path

import polars as pl

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.settings import ReadSettings
from failfee.read import read_table
from failfee.read.layouts.clients import CLIENTS
from failfee.review.fees.shares import shared_out

c = pl.col

_SUBMITTER, _ACCEPTOR = c.submitter_internal_account, c.acceptor_internal_account


def read_clients(path: Path, settings: ReadSettings) -> pl.DataFrame:
    """Read `account, client, weight_e6`. An account that is listed for several clients is pooled."""
    table = read_table(path, CLIENTS, settings)
    pooled = pl.len().over("account") > 1
    faults = (
        (
            pooled & c.weight_e6.is_null(),
            "the weight is blank, and this account is pooled; give each of its clients a weight",
        ),
        (
            c.weight_e6.max().over("account") == 0,
            "the weight is 0 for every client of this account; give one a weight",
        ),
    )
    problems = [
        Problem.about(path, message, line=line, column="weight", value=account)
        for broken, message in faults
        for line, account in table.filter(broken).select("line", "account").iter_rows()
    ]
    if problems:
        raise InputRefused(problems)
    return table.select("account", "client", c.weight_e6.fill_null(1))


def allocate(rows: pl.DataFrame, clients: pl.DataFrame | None) -> pl.DataFrame:
    """Return a row for each client's share of each fee, in `share_cents`.

    With no table, each account is a client. A fee that cannot be placed keeps one row, which has no
    `client` and has a `reason`.
    """
    rows = _with_own_account(rows.with_row_index("row"), clients)
    if clients is None:
        clients = rows.select(c.account.drop_nulls().unique()).with_columns(client=c.account, weight_e6=1)
    placed = rows.join(clients, on="account", how="left").sort("row", "client")
    unlisted = pl.when(c.client.is_null()).then(pl.format("account {} is not in the table", c.account))
    placed = placed.with_columns(c.weight_e6.fill_null(1), c.reason.fill_null(unlisted))
    return shared_out(placed, "fee_cents", "weight_e6", "row", "share_cents")


def _with_own_account(rows: pl.DataFrame, clients: pl.DataFrame | None) -> pl.DataFrame:
    """Add `account`, or a `reason` why it is not known.

    A CDS file gives both sides' accounts and not which side submitted, so ours is the one in the table.
    """
    listed = pl.Series([], dtype=pl.String) if clients is None else clients["account"].unique()
    ours = [account.is_in(listed.implode()).fill_null(False) for account in (_SUBMITTER, _ACCEPTOR)]
    alike = _SUBMITTER == _ACCEPTOR
    if clients is not None:
        sole = dict(clients.filter(pl.len().over("account") == 1).select("account", "client").rows())
        owners = [
            a.replace_strict(sole, default=None, return_dtype=pl.String) for a in (_SUBMITTER, _ACCEPTOR)
        ]
        alike |= owners[0] == owners[1]
    alike = alike.fill_null(False)
    known = c.submitter.is_not_null() & c.role.is_not_null()
    # On a trade between two of the ledger's own accounts, a lone listed account is that of one side only.
    both_sides = c.role.n_unique().over("transaction_id") > 1
    account = (
        pl.when(known)
        .then(pl.when(c.submitter == c.role).then(_SUBMITTER).otherwise(_ACCEPTOR))
        .when(alike)
        .then(_SUBMITTER)
        .when(both_sides | (ours[0] == ours[1]))
        .then(None)
        .when(ours[0])
        .then(_SUBMITTER)
        .otherwise(_ACCEPTOR)
    )
    return rows.with_columns(account=account).with_columns(reason=_reason(known, ours[0] | ours[1]))


def _reason(submitter_known: pl.Expr, listed: pl.Expr) -> pl.Expr:
    pair = pl.concat_str(_SUBMITTER, _ACCEPTOR, separator=" and ", ignore_nulls=True)
    return (
        pl.when(c.account.is_not_null())
        .then(None)
        .when((c.entry == "adjustment") & ~submitter_known & (pair == ""))
        .then(pl.lit("an adjustment gives no account; add the fee file that it corrects, and give --month"))
        .when(submitter_known | (pair == ""))
        .then(pl.lit("our side gave no internal account"))
        .when(listed)
        .then(pl.format("unclear: the file gives {}, and not which side submitted", pair))
        .otherwise(pl.format("no account of the row is in the table: {}", pair))
    )
