"""Passing a ledger's month of fees through to its clients (§4.3)."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import polars as pl

from failfee.domain.disk import write_files
from failfee.domain.errors import InvariantBroken, WrongUsage
from failfee.domain.labels import labels
from failfee.domain.money import dollars
from failfee.domain.schemas import summed
from failfee.domain.settings import WAIT_SECONDS
from failfee.publish.text import plain_csv
from failfee.read.sources.files import PathLike
from failfee.review.fees.rows import Period, counted, shaped, totals
from failfee.review.fees.sources import Paths, as_paths
from failfee.review.fees.tables import rules_and_settings
from failfee.review.passthrough.clients import allocate, read_clients
from failfee.review.received import Received, received
from failfee.store.output_guard import check_outputs

c = pl.col

_TRADE = ("entry", "business_date", "transaction_id", "isin", "role", "other_cuid", "value_date", "currency")
_STATEMENT = ("client", "account", *_TRADE, "proceeds_cents", "fee_cents", "share_cents")
_UNALLOCATED = (
    *_TRADE,
    "fee_cents",
    "submitter_internal_account",
    "acceptor_internal_account",
    "reason",
    "file",
    "line",
)


@dataclass(frozen=True)
class ClientTotal:
    """A client's statement in one currency, or with no `client` what is unallocated."""

    client: str | None
    currency: str
    rows: int
    receivable: Decimal
    payable: Decimal
    net: Decimal


@dataclass(frozen=True)
class Unallocated:
    """A fee that could not be placed with a client."""

    transaction_id: str | None
    currency: str
    fee: Decimal
    reason: str
    file: str | None
    line: int | None


@dataclass(frozen=True)
class PassThrough:
    """In each currency, the `net` of the `clients`, the unallocated line among them, adds up to `totals`."""

    ledger: str | None
    month: str | None
    clients: list[ClientTotal]
    unallocated: list[Unallocated]
    totals: dict[str, Decimal]
    files: list[Path]
    notes: list[str]


def passthrough(
    files: Paths = (),
    *,
    clients: PathLike | None = None,
    ledger: str | None = None,
    month: str | None = None,
    home: PathLike | None = None,
    rules: PathLike | None = None,
    output: PathLike | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> PassThrough:
    """Split a ledger's month among its clients, from received files or, given none, from a home.

    `clients` is a table of `account, client, weight`. A home needs none: each internal account is then a
    client. `month` is the home's latest unless given. `output` is a folder to write the statements to.
    """
    in_force, settings = rules_and_settings(rules)
    paths, period = as_paths(files), Period.parse(month) if month else None
    if paths and home:
        raise WrongUsage("give either fee files or --home, not both")
    if paths and not clients:
        raise WrongUsage("a fee file does not say which internal account is yours; give --clients TABLE")
    table = read_clients(Path(clients), settings) if clients else None
    if paths:
        bill = received(paths, ledger, period, in_force, settings, prefer="month_end")
    else:
        bill = _from_home(home, ledger, period, wait_seconds)
    entries = _entries(bill)
    shares, sums = allocate(entries, table), totals(entries)
    if totals(shares, "share_cents") != sums:
        raise InvariantBroken(
            "the clients' shares do not add up to the ledger's total, so nothing was written"
        )
    summary, unplaced = _summary(shares), shares.filter(c.client.is_null())
    notes = list(bill.notes)
    if unplaced.height:
        notes.append(f"{counted(unplaced.height, 'row')} could not be placed with a client")
    written = _files(Path(output), bill, shares, summary) if output else {}
    check_outputs(written, [*paths, *as_paths(clients or ())])
    write_files(written)
    if output and (stale := sorted(set(Path(output).glob(f"{_stem(bill)}_client_*.csv")) - set(written))):
        notes.append(f"left from an earlier run, and no part of this one: {', '.join(p.name for p in stale)}")
    listed = unplaced.select("transaction_id", "currency", "fee_cents", "reason", "file", "line").iter_rows()
    return PassThrough(
        bill.ledger,
        str(bill.period) if bill.period else None,
        [ClientTotal(*row[:3], *map(dollars, row[3:])) for row in summary.iter_rows()],
        [Unallocated(trade, currency, dollars(fee), *rest) for trade, currency, fee, *rest in listed],
        {currency: dollars(cents) for currency, cents in sorted(sums.items())},
        list(written),
        notes,
    )


def _from_home(
    home: PathLike | None, ledger: str | None, month: Period | None, wait_seconds: int
) -> Received:
    from failfee.review.fees.booked import opened

    with opened(home, wait_seconds) as booked:
        month = month or booked.latest_month()
        billed, adjusted = booked.billed(month), booked.adjustments(month)
        ledger = booked.known_ledger(ledger, billed)
        own, notes = c.ledger == ledger, booked.gaps(month)
        if not billed.filter(own)["exchanged"].all():
            notes.append("fees of the trial's first stage are included, though they are indicative")
        rows = booked.fees(billed.filter(own), month).rows
        return Received(ledger, month, rows, None if adjusted is None else adjusted.filter(own), notes)


def _entries(bill: Received) -> pl.DataFrame:
    """The month's own fees, and the corrections to closed months that it carries."""
    entries = [bill.rows.with_columns(entry=pl.lit("fee"))]
    if bill.adjustments is not None:
        corrections = shaped(bill.adjustments.with_columns(fee_cents=c.adjustment_cents))
        entries.append(corrections.with_columns(entry=pl.lit("adjustment")))
    return pl.concat(entries).sort("currency", "business_date", "transaction_id", "role", maintain_order=True)


def _summary(shares: pl.DataFrame) -> pl.DataFrame:
    """By client and currency. Each currency has an unallocated line, even when that is nothing."""
    nothing = shares.select(c.currency.unique()).with_columns(
        client=pl.lit(None, pl.String), share_cents=pl.lit(None, pl.Int64)
    )
    return (
        pl.concat([shares.select(nothing.columns), nothing])
        .group_by("client", "currency")
        .agg(
            rows=c.share_cents.count(),
            receivable_cents=summed(c.share_cents.clip(lower_bound=0)),
            payable_cents=summed((-c.share_cents).clip(lower_bound=0)),
            net_cents=summed(c.share_cents),
        )
        .sort("currency", "client", nulls_last=True)
    )


def _stem(bill: Received) -> str:
    return "_".join(filter(None, (bill.ledger or "ledger", bill.period and f"{bill.period.first:%Y%m}")))


def _files(folder: Path, bill: Received, shares: pl.DataFrame, summary: pl.DataFrame) -> dict[Path, bytes]:
    stem, placed = _stem(bill), shares.drop_nulls("client")
    names = {
        client: f"{stem}_client_{label}.csv" for client, label in labels(placed["client"].unique()).items()
    }
    unallocated = f"{stem}_unallocated.csv"
    lines = summary.with_columns(
        c.client.fill_null("(unallocated)"),
        statement=c.client.replace_strict(names, default=unallocated, return_dtype=pl.String),
    )
    files = {
        f"{stem}_summary.csv": lines,
        unallocated: shares.filter(c.client.is_null()).select(_UNALLOCATED),
        **{
            names[client]: rows.select(_STATEMENT).rename(
                {"fee_cents": "whole_fee_cents", "share_cents": "fee_cents"}
            )
            for (client,), rows in placed.partition_by("client", as_dict=True).items()
        },
    }
    return {folder / name: plain_csv(rows) for name, rows in sorted(files.items())}
