"""Passing a ledger's month of fees through to its clients (§4.3)."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

import polars as pl

from failfee.documents.formats import Output
from failfee.documents.saving import save, warn_of_leftovers
from failfee.domain.errors import InvariantBroken, WrongUsage
from failfee.domain.log import Warnings
from failfee.domain.money import dollars
from failfee.domain.schemas import summed
from failfee.domain.settings import WAIT_SECONDS
from failfee.home.results import amounts
from failfee.home.rules_in_force import rules_in_force
from failfee.read.sources.files import PathLike
from failfee.review.fees.finding import Paths, as_paths
from failfee.review.fees.rows import counted, totals
from failfee.review.passthrough.clients import allocate, read_clients
from failfee.review.passthrough.statements import statement_files
from failfee.review.received.bill import Bill
from failfee.review.received.month import month_bill
from failfee.review.received.spellings import warn_of_spellings
from failfee.store.output_guard import check_outputs

c = pl.col


@dataclass(frozen=True)
class ClientTotal:
    """A client's totals in one currency. The line with no `client` holds what is unallocated."""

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
    """A month split among clients. In each currency their `net`, with the unallocated line, is `totals`."""

    ledger: str | None
    month: str | None
    clients: list[ClientTotal]
    unallocated: list[Unallocated]
    totals: dict[str, Decimal]
    files: list[Path]
    notes: list[str]
    period: str | None = None
    """The month if it is whole, and otherwise the first and last day that are covered."""
    missing_days: list[date] = field(default_factory=list)


def passthrough(
    files: Paths = (),
    *,
    clients: PathLike | None = None,
    ledger: str | None = None,
    month: str | None = None,
    home: PathLike | None = None,
    rules: PathLike | None = None,
    output: PathLike | None = None,
    format: str | None = None,
    lang: str = "en",
    wait_seconds: int = WAIT_SECONDS,
) -> PassThrough:
    """Split a ledger's month among its clients, from received files or, given none, from a home.

    `clients` is a table of `account, client, weight`. A home needs none: each internal account is then a
    client. `month` is the home's latest unless given. `output` is a folder to write the statements to, as
    `csv`, or as `pdf` or `xlsx` in the language `lang`.
    """
    paths, warnings, target = as_paths(files), Warnings(), Output.in_folder(output, format, lang)
    if paths and not clients:
        raise WrongUsage("a fee file does not say which internal account is yours; give --clients TABLE")
    in_force = rules_in_force(rules, home, wait_seconds=wait_seconds)
    table = read_clients(Path(clients), in_force.settings) if clients else None
    if table is not None:
        warn_of_spellings(table["client"], "client", warnings)
    bill = month_bill(paths, ledger, month, in_force, warnings, home=home, wait_seconds=wait_seconds)
    shares = allocate(bill.entries, table)
    if totals(shares, "share_cents") != totals(bill.entries):
        raise InvariantBroken("the clients' shares do not add up to the ledger's total; nothing was written")
    if unplaced := shares["client"].null_count():
        warnings.add(f"{counted(unplaced, 'row')} could not be placed with a client")
    summary, written = _summary(shares), {}
    if target:
        written = statement_files(target, bill, shares, summary, in_force.rules, warnings)
        check_outputs(written, [*bill.files, clients, in_force.path], home=home)
        save(written, warnings)
        warn_of_leftovers(target.path(f"{bill.stem}_client_*"), written, warnings)
    return _result(bill, shares, summary, list(written), warnings)


def _summary(shares: pl.DataFrame) -> pl.DataFrame:
    """Add up by client and currency. Each currency has an unallocated line, even if it is zero."""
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


def _result(
    bill: Bill, shares: pl.DataFrame, summary: pl.DataFrame, files: list[Path], warnings: Warnings
) -> PassThrough:
    unplaced = shares.filter(c.client.is_null())
    listed = unplaced.select("transaction_id", "currency", "fee_cents", "reason", "file", "line").iter_rows()
    coverage = bill.coverage
    return PassThrough(
        ledger=bill.ledger,
        month=str(coverage.month) if coverage.month else None,
        clients=[ClientTotal(*row[:3], *map(dollars, row[3:])) for row in summary.iter_rows()],
        unallocated=[Unallocated(trade, ccy, dollars(fee), *rest) for trade, ccy, fee, *rest in listed],
        totals=amounts(totals(bill.entries)),
        files=files,
        notes=warnings.as_list(),
        period=coverage.title,
        missing_days=coverage.missing,
    )
