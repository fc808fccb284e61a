"""Adjustments to closed months: the breaks that they mend, and whether our side bears them out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from failfee.domain.log import Warnings
from failfee.domain.schemas import summed
from failfee.publish.text import pretty_amount as money
from failfee.review.accrue.days import work_out
from failfee.review.breaks.model import Breaks, bridges, found
from failfee.review.breaks.results import Reconciliation, Scope
from failfee.review.fees.rates import Rates
from failfee.review.fees.rows import ADJUSTED, Fees, Period, all_rows, counted, first_few, shaped, totals
from failfee.review.reconcile.ours import OurBlotter, OurFiles, OurHome, Ours

c = pl.col

_FEE = ("business_date", "ledger", "transaction_id", "role", "currency")


def without_their_postings(books: Sequence[Fees], adjusted: pl.DataFrame) -> tuple[list[Fees], pl.DataFrame]:
    """Take from the books the lines that post an adjustment. Return the books, and `posted` for each one."""
    month_end = c.business_date.dt.month_end()
    trade = ("transaction_id", month_end.alias("closed"))
    adjusted = adjusted.with_row_index("row").with_columns(
        whole=c.adjustment_cents.sum().over(trade), posted=False
    )
    lines = all_rows(books).select("file", "line", "transaction_id", "fee_cents", posted_on="business_date")
    # A posting may be for each day's adjustment, or for all of a trade's at once.
    for amount in ("adjustment_cents", "whole"):
        candidates = (
            adjusted.filter(~c.posted)
            .select("row", "transaction_id", closed=month_end, fee_cents=amount)
            .join(lines, on=["transaction_id", "fee_cents"])
            .filter((c.posted_on > c.closed).fill_null(True))
            .sort("row", "file", "line")
        )
        same = ("transaction_id", "fee_cents")
        nth_line = pl.struct("file", "line").rank("dense").over(same)
        pairs = candidates.filter(nth_line == (c.row.rank("dense").over(same) if amount != "whole" else 1))
        adjusted = adjusted.with_columns(c.posted | c.row.is_in(pairs["row"].implode()))
        lines = lines.join(pairs, on=["file", "line"], how="anti")
    kept = [
        replace(f, rows=f.rows.join(lines, on=["file", "line"], how="semi", maintain_order="left"))
        for f in books
    ]
    return kept, adjusted.drop("row", "whole")


def reconcile_adjustments(
    adjusted: pl.DataFrame, ours: Ours, rates: Rates, paths: dict[str, Path], warnings: Warnings
) -> Iterator[Reconciliation]:
    """Check the adjustments that each month carries.

    One that is `posted` is in our books. One that `mends` a break takes back a fee that we never had.
    """
    for (month,), rows in sorted(
        adjusted.partition_by("month", as_dict=True).items(), key=lambda item: str(item[0])
    ):
        period = Period.parse(month) if month else None
        rows = _expected(rows, ours, period, rates)
        rows = rows.with_columns(
            expected=pl.when(c.mends).then(0).when(c.posted).then(c.adjustment_cents).otherwise(c.expected)
        )
        unknown = rows.filter(c.expected.is_null())
        if unknown.height:
            warnings.add(
                f"{counted(unknown.height, 'adjustment')} could not be checked,"
                " because ours does not cover the"
                f" corrected day: {first_few(unknown['transaction_id'].unique(maintain_order=True))}"
            )
        rows = rows.with_columns(c.adjustment_cents.fill_null(0), c.expected.fill_null(c.adjustment_cents))
        wrong = rows.filter(c.adjustment_cents != c.expected).with_columns(
            counterparty=c.other_cuid, their_fee_cents=c.adjustment_cents, our_fee_cents=c.expected
        )
        message = pl.format(
            "an adjustment of {} where ours calls for {}", money(c.adjustment_cents), money(c.expected)
        )
        kind = pl.when(c.mends).then(pl.lit("adjusted_later")).otherwise(pl.lit("adjustment"))
        breaks = found(wrong, kind, message, c.adjustment_cents - c.expected)
        names = rows["file"].drop_nulls().unique(maintain_order=True).to_list()
        sent = rows.drop_nulls("line")
        ledgers = dict(sent.select("ledger", "name").unique("ledger").rows())
        yield Reconciliation(
            Breaks([breaks.filter(c.kind == "adjustment")]),
            bridges(totals(rows, "expected"), breaks, totals(rows, "adjustment_cents")),
            f"{counted(sent.height, 'adjustment')} in {first_few(names)}",
            sent.height,
            rows.filter(c.expected != 0).height,
            [],
            Scope(ledgers, period, "adjustments", _kind(ours), [paths[name] for name in names], names=names),
            fields_compared=["adjustment"] if unknown.height < rows.height else [],
            unchecked=["adjustments"] if unknown.height else [],
            theirs=shaped(sent.with_columns(fee_cents=c.adjustment_cents)),
        )


def _kind(ours: Ours) -> str:
    if isinstance(ours, OurFiles):
        return ours.files[0].kind if ours.held.fees else "adjustments"
    return "home" if isinstance(ours, OurHome) else "blotter"


def _expected(rows: pl.DataFrame, ours: Ours, month: Period | None, rates: Rates) -> pl.DataFrame:
    """Add `expected`: the adjustment that our side calls for, or null where it cannot say."""
    if isinstance(ours, OurBlotter):
        return _by_blotter(rows, ours, rates)
    if isinstance(ours, OurHome):
        own = ours.booked.adjustments(month or ours.booked.latest_month())
        return _by_adjustments(rows, ADJUSTED.to_frame() if own is None else own)
    if (own := ours.held.adjusted_sides()) is not None:
        return _by_adjustments(
            rows, own.filter((c.month == pl.lit(rows["month"][0], pl.String)).fill_null(True))
        )
    return _by_fees(rows, ours.files)


def _by_adjustments(rows: pl.DataFrame, own: pl.DataFrame) -> pl.DataFrame:
    key = (*_FEE, "other_cuid", "isin", "exchanged")
    own = (
        own.filter(c.ledger.is_in(rows["ledger"].implode()))
        .group_by(key)
        .agg(expected=c.adjustment_cents.sum())
    )
    both = rows.join(own, on=key, how="full", coalesce=True, nulls_equal=True)
    repeat = pl.int_range(pl.len()).over(key) > 0
    return both.with_columns(pl.when(repeat).then(0).otherwise(c.expected.fill_null(0)).alias("expected"))


def _by_fees(rows: pl.DataFrame, files: Sequence[Fees]) -> pl.DataFrame:
    """Expect each corrected fee to be our fee for that day. Books that lack the day must post the change."""
    ours, day = all_rows(files), ("business_date", "transaction_id")
    fees = ours.group_by(day).agg(our_fee=summed(c.fee_cents))
    net = (c.our_fee.fill_null(0) - c.corrected_fee_cents.sum().over(day)).cast(pl.Int64)
    first = pl.int_range(pl.len()).over(day) == 0
    if files[0].kind == "books":
        months = ours["business_date"].dt.month_start().drop_nulls().implode()
        covered, otherwise = c.business_date.dt.month_start().is_in(months), pl.lit(0)
    else:
        days = [file.period.day for file in files if file.period and file.period.day]
        covered, otherwise = c.business_date.is_in(pl.Series(days, dtype=pl.Date).implode()), pl.lit(None)
    due = c.adjustment_cents + pl.when(first).then(net).otherwise(0)
    return rows.join(fees, on=day, how="left").with_columns(
        expected=pl.when(covered).then(due).otherwise(otherwise)
    )


def _by_blotter(rows: pl.DataFrame, ours: OurBlotter, rates: Rates) -> pl.DataFrame:
    """Expect each corrected fee to be the blotter's, found by its ID or by ISIN, side and counterparty."""
    alike = ("business_date", "isin", "role", "other_cuid")
    days = sorted(rows["business_date"].drop_nulls().unique())
    if not days:
        return rows.with_columns(expected=pl.lit(None, pl.Int64))
    fails = work_out(ours.blotter, Period(days[0], days[-1]), rates).fails
    fees = fails.filter(c.charged).rename({"side": "role", "counterparty": "other_cuid"})
    by_id = fees.group_by("business_date", "role", transaction_id=pl.coalesce("transaction_id", "reference"))
    groups = fees.group_by(alike).agg(fees=c.fee_cents)
    due = ours.blotter.rows.group_by("isin", role="side", other_cuid="counterparty").agg(
        due=c.value_date.min()
    )
    rows = (
        rows.join(
            by_id.agg(by_id=c.fee_cents.sum()), on=["business_date", "role", "transaction_id"], how="left"
        )
        .join(groups, on=alike, how="left")
        .join(due, on=alike[1:], how="left")
    )
    our_fee = pl.coalesce(
        c.by_id,
        *(
            pl.when(c.fees.list.contains(fee)).then(fee)
            for fee in (c.corrected_fee_cents, c.billed_fee_cents)
        ),
        pl.when(c.due <= c.business_date).then(0),
    )
    return rows.with_columns(expected=c.adjustment_cents + our_fee - c.corrected_fee_cents)
