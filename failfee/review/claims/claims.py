"""Bilateral claims on those whose failed DvD and FoP deliveries made us pay a fee (§4.2)."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

import polars as pl

from failfee.domain.disk import write_files
from failfee.domain.errors import InputRefused, InvariantBroken, Problem, WrongUsage
from failfee.domain.labels import labels
from failfee.domain.money import dollars
from failfee.domain.schemas import summed
from failfee.domain.settings import WAIT_SECONDS, ReadSettings
from failfee.publish.text import plain_csv
from failfee.read import read_table
from failfee.read.sources.files import PathLike
from failfee.review.claims.claimable import DAY, claim_lines
from failfee.review.fees.rows import counted, totals
from failfee.review.fees.sources import Paths, as_paths
from failfee.review.fees.tables import INCOMING, PARS, rules_and_settings
from failfee.review.received import received
from failfee.store.output_guard import check_outputs

c = pl.col

_PAID = (*DAY, "transaction_id", "currency", "charged_par_cents")
_CLAIM = (
    *("counterparty", "reference", "delivery", *DAY, "par_cents"),
    *("transaction_id", "charged_par_cents", "currency", "paid_cents", "claim_cents"),
)


@dataclass(frozen=True)
class Claim:
    """What one counterparty is asked for, in one currency."""

    counterparty: str
    currency: str
    deliveries: int
    claim: Decimal


@dataclass(frozen=True)
class Unclaimed:
    """A failed delivery that gives no claim."""

    line: int
    reference: str | None
    counterparty: str
    isin: str
    business_date: date
    reason: str


@dataclass(frozen=True)
class Claims:
    ledger: str | None
    basis: str
    """pro_rata or whole_tranche."""
    claims: list[Claim]
    unclaimed: list[Unclaimed]
    paid: dict[str, Decimal]
    """By currency, the fees paid on the days and ISINs of the failed deliveries."""
    claimed: dict[str, Decimal]
    files: list[Path]
    notes: list[str]


def claims(
    incoming: PathLike,
    fees: Paths = (),
    *,
    par: PathLike | None = None,
    whole_tranche: bool = False,
    ledger: str | None = None,
    home: PathLike | None = None,
    rules: PathLike | None = None,
    output: PathLike | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> Claims:
    """Match a table of failed incoming deliveries to the fees that a ledger paid on the same ISIN and day.

    The fees come from daily files, which need `par`, a table of each trade's par; or, given none, from a
    home. A claim is pro rata by par unless `whole_tranche`. `output` is a folder to write the claims to.
    """
    in_force, settings = rules_and_settings(rules)
    paths = as_paths(fees)
    if paths and home:
        raise WrongUsage("give either --fees or --home, not both")
    if par and not paths:
        raise WrongUsage("--par goes with --fees; a home knows each trade's par")
    deliveries = _read_deliveries(Path(incoming), settings)
    if paths:
        bill = received(paths, ledger, None, in_force, settings, prefer="daily")
        ledger, notes = bill.ledger, bill.notes
        paid = _with_par(_debits(bill.rows, deliveries), par, settings)
    else:
        ledger, paid, notes = _from_home(deliveries, home, ledger, wait_seconds)
    days = _failing_days(deliveries, paid)
    paid = paid.select(*_PAID, paid_cents=-c.fee_cents).join(days, on=DAY, how="semi")
    lines = claim_lines(days, paid, whole_tranche=whole_tranche)
    if lines.group_by("fee").agg(over=summed(c.claim_cents) > c.paid_cents.first())["over"].any():
        raise InvariantBroken("a claim came to more than the fee paid, so nothing was written")
    summary = (
        lines.group_by("counterparty", "currency")
        .agg(deliveries=c.line.n_unique(), claim_cents=summed(c.claim_cents))
        .sort("counterparty", "currency")
    )
    matched = c.line.is_in(days["line"].implode())
    reason = (
        pl.when(matched)
        .then(pl.lit("its share is under a cent"))
        .otherwise(pl.lit("no fee was paid on this ISIN then"))
    )
    unclaimed = deliveries.join(lines, on="line", how="anti").sort("line")
    unclaimed = unclaimed.select("line", "reference", "counterparty", "isin", "business_date", reason=reason)
    written = _files(Path(output), lines, summary, unclaimed) if output else {}
    check_outputs(written, [Path(incoming), *paths, *as_paths(par or ())])
    write_files(written)
    if output and (stale := sorted(set(Path(output).glob("claim_*.csv")) - set(written))):
        notes.append(f"left from an earlier run, and no part of this one: {', '.join(p.name for p in stale)}")
    return Claims(
        ledger,
        "whole_tranche" if whole_tranche else "pro_rata",
        [
            Claim(party, currency, count, dollars(cents))
            for party, currency, count, cents in summary.iter_rows()
        ],
        [Unclaimed(*row) for row in unclaimed.iter_rows()],
        {currency: dollars(cents) for currency, cents in sorted(totals(paid, "paid_cents").items())},
        {currency: dollars(cents) for currency, cents in sorted(totals(lines, "claim_cents").items())},
        list(written),
        notes,
    )


def _read_deliveries(path: Path, settings: ReadSettings) -> pl.DataFrame:
    """Adds `last`, the last day on which each was failing."""
    rows = read_table(path, INCOMING, settings)
    rows = rows.with_columns(last=(c.delivered_on - pl.duration(days=1)).fill_null(c.business_date))
    problems = [
        Problem(
            str(path), line, "delivered_on", str(day), "is not after the date it was due, so nothing failed"
        )
        for line, day in rows.filter(c.last < c.business_date).select("line", "delivered_on").iter_rows()
    ]
    # Counted twice, a delivery would double its share.
    delivery = ["counterparty", "isin", "reference", pl.when(c.reference.is_null()).then(c.par_cents)]
    ordered = rows.sort("business_date", "line")
    again = ordered.filter(c.business_date <= c.last.cum_max().shift().over(delivery))
    message = (
        "repeats a delivery for the same day; remove it or, if it is another, give each its own reference"
    )
    problems += [Problem(str(path), line, None, None, message) for line in again["line"]]
    if problems:
        raise InputRefused(sorted(problems, key=lambda problem: problem.line or 0))
    return rows


def _failing_days(deliveries: pl.DataFrame, paid: pl.DataFrame) -> pl.DataFrame:
    """A row for each delivery and each day on which it was failing and a fee was paid on its ISIN."""
    days = deliveries.rename({"business_date": "first"}).join(paid.select(DAY).unique(), on="isin")
    return days.filter(c.business_date.is_between("first", "last"))


def _from_home(
    deliveries: pl.DataFrame, home: PathLike | None, ledger: str | None, wait_seconds: int
) -> tuple[str, pl.DataFrame, list[str]]:
    from failfee.review.fees.booked import opened

    spans = deliveries.select("business_date", "last").unique().rows()
    with opened(home, wait_seconds) as booked:
        held = booked.store.history.days()
        owed = booked.owed([day for day in held if any(first <= day <= last for first, last in spans)])
        ledger = booked.known_ledger(ledger, owed)
    notes = []
    if held and any(first < min(held) or last > max(held) for first, last in spans):
        notes.append(f"some deliveries failed outside the days booked, {min(held)} to {max(held)}")
    debits = _debits(owed.filter(c.ledger == ledger), deliveries)
    if indicative := debits.filter(~c.exchanged).height:
        notes.append(
            f"{counted(indicative, 'fee')} of the trial's first stage left out: indicative fees are not paid"
        )
    return ledger, debits.filter(c.exchanged), notes


def _debits(rows: pl.DataFrame, deliveries: pl.DataFrame) -> pl.DataFrame:
    """The fees paid on the days and ISINs of the failed deliveries."""
    debits = rows.filter(c.fee_cents < 0)
    if (vague := debits.filter(c.business_date.is_null() | c.isin.is_null())).height:
        message = (
            "does not give each fee's date and ISIN; give the daily files, each with its date in its name"
        )
        raise InputRefused(
            [Problem(file, None, None, None, message) for file in vague["file"].unique().sort()]
        )
    debits = debits.join(_failing_days(deliveries, debits), on=DAY, how="semi", maintain_order="left")
    again = debits.filter(~pl.struct("business_date", "transaction_id").is_first_distinct())
    message = "is charged twice on one day, and a fee is claimed only once; have the file corrected"
    if again.height:
        repeats = again.select("file", "line", "transaction_id").iter_rows()
        raise InputRefused(
            [Problem(file, line, "Transaction ID", trade, message) for file, line, trade in repeats]
        )
    return debits


def _with_par(debits: pl.DataFrame, path: PathLike | None, settings: ReadSettings) -> pl.DataFrame:
    """A CDS file has no par. A dated row of the table goes before an undated one."""
    table = read_table(path, PARS, settings) if path else PARS.schema.to_frame()
    table = table.filter(c.par_cents > 0)
    dated = table.select("transaction_id", "business_date", charged_par_cents=c.par_cents)
    always = table.filter(c.business_date.is_null()).select("transaction_id", always=c.par_cents)
    debits = (
        debits.join(dated, on=["transaction_id", "business_date"], how="left", maintain_order="left")
        .join(always, on="transaction_id", how="left", maintain_order="left")
        .with_columns(c.charged_par_cents.fill_null(c.always))
    )
    remedy = f"add it to {path}" if path else "give --par, a table of transaction_id and par"
    unknown = debits.filter(c.charged_par_cents.is_null()).select("file", "line", "transaction_id").rows()
    if unknown:
        message = f"its par is needed, and a fee file does not give it; {remedy}"
        raise InputRefused(
            [Problem(file, line, "Transaction ID", trade, message) for file, line, trade in unknown]
        )
    return debits


def _files(
    folder: Path, lines: pl.DataFrame, summary: pl.DataFrame, unclaimed: pl.DataFrame
) -> dict[Path, bytes]:
    names = {party: f"claim_{label}.csv" for party, label in labels(summary["counterparty"]).items()}
    files = {
        "summary.csv": summary.with_columns(file=c.counterparty.replace(names)),
        "unclaimed.csv": unclaimed,
        **{
            names[party]: rows.select(_CLAIM)
            for (party,), rows in lines.partition_by("counterparty", as_dict=True).items()
        },
    }
    return {folder / name: plain_csv(rows) for name, rows in sorted(files.items())}
