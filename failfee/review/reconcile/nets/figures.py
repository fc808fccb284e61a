"""Checking a month's `net.csv` against its month-end files and its adjustments."""

from collections.abc import Collection, Iterable

import polars as pl

from failfee.domain.log import Warnings
from failfee.domain.schemas import summed
from failfee.publish.netting import gross
from failfee.publish.text import pretty_amount as money
from failfee.review.breaks.model import Breaks, bridges, found, joined
from failfee.review.breaks.results import Reconciliation
from failfee.review.breaks.subtotals import subtotal_breaks
from failfee.review.fees.rows import Fees, counted, totals

c = pl.col

KEY = ["ledger", "currency"]
_PARTS = (("receivable", 1), ("payable", -1), ("adjustments", 1))


def reconcile_nets(
    nets: pl.DataFrame,
    rows: pl.DataFrame,
    adjusted: pl.DataFrame | None,
    ledgers: Collection[str] | None,
    against: str,
    warnings: Warnings,
    files: Iterable[Fees] = (),
) -> Reconciliation:
    """Check `ledgers`, or all of them if it is None. Each wrong figure is a break of its own."""
    name, whole = next(iter(nets["file"]), "net.csv"), nets
    if adjusted is None:
        adjusted = rows.clear().select(*KEY, adjustment_cents=c.fee_cents)
        if (nets["adjustments_cents"] != 0).any():
            warnings.add("no adjustments file was given or found, so each adjustment is a break")
    if ledgers is not None:
        chosen = c.ledger.is_in(sorted(ledgers))
        if others := nets.filter(~chosen)["ledger"].unique().sort().to_list():
            warnings.add(
                "these ledgers are not checked, because no month-end file of theirs"
                f" was given: {', '.join(others)}"
            )
        nets, rows, adjusted = nets.filter(chosen), rows.filter(chosen), adjusted.filter(chosen)
    ours = (
        gross(rows, *KEY)
        .join(
            adjusted.group_by(KEY).agg(adjustments_cents=summed(c.adjustment_cents)),
            on=KEY,
            how="full",
            coalesce=True,
        )
        .fill_null(0)
        .with_columns(net_cents=c.net_cents + c.adjustments_cents)
    )
    both = nets.with_columns(first=c.line.min().over(KEY)).join(
        ours, on=KEY, how="full", coalesce=True, suffix="_ours"
    )
    breaks = joined(_breaks(both.with_columns(c.file.fill_null(pl.lit(name)))))
    slips = joined(map(subtotal_breaks, files)).filter(c.ledger.is_in(ours["ledger"].implode()))
    # The nets are compared with the rows, so a wrong subtotal moves no money in the bridge.
    slips = slips.with_columns(difference_cents=pl.lit(0, pl.Int64), message="in ours, " + c.message)
    staged = "exchanged" in rows.columns
    more = joined([slips, _wrongly_exchanged(nets, rows, adjusted) if staged else _imbalance(whole, nets)])
    breaks = joined([breaks, more.join(breaks, on=KEY, how="anti")])
    made = bridges(totals(ours, "net_cents"), breaks, totals(nets, "net_cents"))
    fields = [*(part for part, _ in _PARTS), "net", *(["exchanged"] if staged else [])]
    compared = f"{name} ({counted(nets.height, 'row')}) against {against}"
    return Reconciliation(
        Breaks([breaks]), made, compared, nets.height, rows.height, [], fields_compared=fields
    )


def _breaks(both: pl.DataFrame) -> list[pl.DataFrame]:
    both = both.with_columns(their_fee_cents=c.net_cents, our_fee_cents=c.net_cents_ours)
    whose = pl.format("{} in {}", c.ledger, c.currency)
    absent = pl.format("{} has no row, and its files come to {}", whose, money(c.net_cents_ours))
    breaks = [
        found(both.filter(c.line.is_null()), "missing_in_theirs", absent, 0 - c.net_cents_ours),
        found(
            both.filter(c.line != c.first),
            "duplicate",
            pl.format("{} is on line {} too", whose, c.first),
            c.net_cents,
        ),
    ]
    listed = both.filter(c.line == c.first).with_columns(c("^.*_ours$").fill_null(0))
    for part, sign in _PARTS:
        theirs, ours = c(f"{part}_cents"), c(f"{part}_cents_ours")
        message = pl.format(
            f"{{}}: {part} of {{}} against {{}} in the files", whose, money(theirs), money(ours)
        )
        breaks.append(found(listed.filter(theirs != ours), "net", message, sign * (theirs - ours)))
    added = c.receivable_cents - c.payable_cents + c.adjustments_cents
    message = pl.format(
        "{}: net is {}, and its own figures come to {}", whose, money(c.net_cents), money(added)
    )
    return [*breaks, found(listed.filter(c.net_cents != added), "net", message, c.net_cents - added)]


def _wrongly_exchanged(nets: pl.DataFrame, rows: pl.DataFrame, adjusted: pl.DataFrame) -> pl.DataFrame:
    """Check the part of each net that is exchanged, which a home knows from the stage of each fee."""
    parts = [rows.filter(c.exchanged).select(*KEY, cents=c.fee_cents.cast(pl.Int64))]
    if adjusted.height:
        parts.append(adjusted.filter(c.exchanged).select(*KEY, cents=c.adjustment_cents.cast(pl.Int64)))
    due = pl.concat(parts).group_by(KEY).agg(summed(c.cents))
    both = nets.join(due, on=KEY, how="left").with_columns(c.cents.fill_null(0))
    message = pl.format(
        "{} in {}: exchanged of {} against our {}",
        c.ledger,
        c.currency,
        money(c.exchanged_cents),
        money(c.cents),
    )
    return found(both.filter(c.exchanged_cents != c.cents), "net", message)


def _imbalance(whole: pl.DataFrame, checked: pl.DataFrame) -> pl.DataFrame:
    """Check that the exchanged parts sum to zero over the market, which is all that files can show."""
    sums = whole.group_by("file", "currency").agg(summed(c.net_cents), summed(c.exchanged_cents))
    message = pl.format("exchanged sums to {} over the ledgers, not to zero", money(c.exchanged_cents))
    uneven = sums.filter(
        c.net_cents == 0, c.exchanged_cents != 0, c.currency.is_in(checked["currency"].implode())
    )
    return found(uneven, "net", message)
