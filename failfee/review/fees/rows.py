"""Fee rows in one shape, whether they come from a CDS file, the user's books, a blotter or a home."""

from calendar import monthrange
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import NamedTuple

import polars as pl

from failfee.domain.errors import Problem, WrongUsage
from failfee.domain.money import BPS_IN_ONE, divide_half_up
from failfee.domain.schemas import summed
from failfee.price.fee import fee_cents, printed_rate
from failfee.rules.calendar import YEARS, Calendar

c = pl.col

RATE_UNITS = 10**7
"""A printed rate is held in units of its seventh decimal."""

ROWS = pl.Schema(
    {
        "file": pl.String(),
        "line": pl.Int64(),
        "business_date": pl.Date(),
        "ledger": pl.String(),
        "name": pl.String(),
        "role": pl.String(),
        "other_cuid": pl.String(),
        "transaction_id": pl.String(),
        "isin": pl.String(),
        "trade_type": pl.String(),
        "account": pl.String(),
        "proceeds_cents": pl.Int64(),
        "currency": pl.String(),
        "status": pl.String(),
        "trade_date": pl.Date(),
        "value_date": pl.Date(),
        "rate_e7": pl.Int64(),
        "day_count": pl.Int64(),
        "fee_cents": pl.Int64(),  # a credit to the ledger is positive
        "submitter": pl.String(),
        "submitter_internal_account": pl.String(),
        "acceptor_internal_account": pl.String(),
        "reference": pl.String(),  # the firm's own name for the trade
    }
)
"""One side of one day's fee. What a source does not state is null."""

SUBTOTALS = pl.Schema(
    {
        "file": pl.String(),
        "line": pl.Int64(),
        "ledger": pl.String(),
        "other_cuid": pl.String(),
        "currency": pl.String(),
        "subtotal_cents": pl.Int64(),
    }
)

ADJUSTED = pl.Schema(
    {
        "file": pl.String(),
        "line": pl.Int64(),
        "month": pl.String(),  # the month whose bill carries it, as 2021-06
        "business_date": pl.Date(),  # the day whose fee it corrects
        "ledger": pl.String(),
        "name": pl.String(),
        "role": pl.String(),
        "other_cuid": pl.String(),
        "transaction_id": pl.String(),
        "isin": pl.String(),
        "currency": pl.String(),
        "exchanged": pl.Boolean(),
        "billed_fee_cents": pl.Int64(),
        "corrected_fee_cents": pl.Int64(),
        "adjustment_cents": pl.Int64(),
    }
)
"""One ledger's side of a correction to a closed month. A credit to the ledger is positive."""


class Period(NamedTuple):
    """A run of days, usually one day or one month."""

    first: date
    last: date

    @classmethod
    def month_of(cls, day: date) -> "Period":
        return cls(day.replace(day=1), day.replace(day=monthrange(day.year, day.month)[1]))

    @classmethod
    def parse(cls, text: str | date) -> "Period":
        text = str(text)
        try:
            day = date.fromisoformat(f"{text}-01" if len(text) == 7 else text)
        except ValueError:
            day = date.min
        if day.year not in YEARS:
            raise WrongUsage(f"{text!r} is neither a day nor a month; write it as 2021-05-25 or 2021-05")
        return cls.month_of(day) if len(text) == 7 else cls(day, day)

    @property
    def day(self) -> date | None:
        return self.first if self.first == self.last else None

    def holds(self, day: date) -> bool:
        return self.first <= day <= self.last

    def overlaps(self, other: "Period") -> bool:
        return self.first <= other.last and other.first <= self.last

    def __str__(self) -> str:
        if self == self.month_of(self.first):
            return self.first.isoformat()[:7]
        return str(self.day or f"{self.first} to {self.last}")


@dataclass(frozen=True)
class Fees:
    """The fees of one file, or those of a home."""

    name: str
    kind: str
    """daily, month_end, books, blotter or home."""
    rows: pl.DataFrame
    period: Period | None = None
    subtotals: pl.DataFrame = field(default_factory=SUBTOTALS.to_frame)
    problems: list[Problem] = field(default_factory=list)
    """Cells that could not be read. They are null in `rows`."""
    named_ledger: str | None = None
    """The ledger in the file's name, which is all that a file without rows says of its owner."""
    path: Path | None = None
    """The file on disk. `name` may be a sheet or a member of it."""
    headers: Mapping[str, str | None] = field(default_factory=dict)
    """The user's headers that may go uncompared, each with the column of `rows` that it fed, if any."""
    posting_dates: bool = False
    """Whether the header says that the dates are those of posting, and not those of the fails."""

    @property
    def ledgers(self) -> set[str]:
        return set(self.rows["ledger"].drop_nulls().unique()) or {self.named_ledger or ""} - {""}


@dataclass
class Side:
    """One side of a reconciliation, theirs or ours: its files, and the rows that are being compared."""

    files: Sequence[Fees]
    rows: pl.DataFrame
    mirrored: bool = False

    @classmethod
    def of(cls, files: Sequence[Fees]) -> "Side":
        return cls(files, all_rows(files))

    @property
    def ledgers(self) -> set[str]:
        held = set(self.rows["ledger"].drop_nulls().unique())
        return held or {ledger for file in self.files if file.rows.is_empty() for ledger in file.ledgers}

    @property
    def is_books(self) -> bool:
        return bool(self.files) and all(file.kind == "books" for file in self.files)

    @property
    def is_dated(self) -> bool:
        return self.rows["business_date"].null_count() < self.rows.height

    @property
    def span(self) -> Period | None:
        """The days from the first to the last that the files cover, if every file states its period."""
        periods = [file.period for file in self.files if file.period]
        if not periods or len(periods) < len(self.files):
            return None
        return Period(min(first for first, _ in periods), max(last for _, last in periods))


def shaped(frame: pl.DataFrame, schema: pl.Schema = ROWS) -> pl.DataFrame:
    """Return exactly the schema's columns, with nulls in those that the frame lacks."""
    return frame.select(
        (c(name) if name in frame.columns else pl.repeat(None, pl.len()).alias(name)).cast(dtype)
        for name, dtype in schema.items()
    )


def all_rows(sources: Iterable[Fees]) -> pl.DataFrame:
    return pl.concat([ROWS.to_frame(), *(source.rows for source in sources)], rechunk=True)


def borrowed(rows: pl.DataFrame, lender: pl.DataFrame, column: str) -> pl.DataFrame:
    """Fill a column's blanks from the lender's rows for the same trade, preferring rows of the same sign."""
    for keys in (["transaction_id", "debit"], ["transaction_id"]):
        if not rows[column].has_nulls():
            break
        debit = (c.fee_cents < 0).alias("debit")
        lent = lender.drop_nulls(column).with_columns(debit).group_by(keys).agg(lent=c(column).first())
        rows = rows.with_columns(debit).join(lent, on=keys, how="left", maintain_order="left")
        rows = rows.with_columns(c(column).fill_null(c.lent)).drop("debit", "lent")
    return rows


def totals(rows: pl.DataFrame, column: str = "fee_cents") -> dict[str, int]:
    """Return the sum of a column, in cents, for each currency."""
    return dict(rows.group_by("currency").agg(summed(c(column))).rows())


def missing_days(files: Iterable[Fees], period: Period, calendar: Calendar) -> list[date]:
    """Return the business days of a period for which there is no daily or month-end file."""
    files = list(files)
    covered = [file.period for file in files if file.period]
    dated = {day for file in files if not file.period for day in file.rows["business_date"].unique()}
    days = calendar.business_days(*period)
    return [day for day in days if day not in dated and not any(each.holds(day) for each in covered)]


def first_few(items: Iterable[object], most: int = 5) -> str:
    """List the first few items, as `A, B, C and 4 more`."""
    texts = list(map(str, items))
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def best_fitting(theirs: pl.DataFrame, ours: pl.DataFrame, *, month: bool) -> Period | None:
    """Return the day or month in which our trades are most like theirs, or None if there is a tie."""
    held: dict[Period, set[str]] = {}
    for day, ids in (
        ours.drop_nulls("business_date").group_by("business_date").agg("transaction_id").iter_rows()
    ):
        held.setdefault(Period.month_of(day) if month else Period(day, day), set()).update(ids)
    sent = set(theirs["transaction_id"].unique())
    ranked = sorted((len(ids ^ sent), period) for period, ids in held.items() if ids & sent)
    return ranked[0][1] if len(ranked) == 1 or (ranked and ranked[0][0] < ranked[1][0]) else None


def bps_days(rate_e7: pl.Expr, day_count: pl.Expr) -> pl.Expr:
    """Return the whole number of basis-point-days nearest to a printed rate."""
    return divide_half_up(rate_e7.abs().cast(pl.Int128) * day_count * BPS_IN_ONE, RATE_UNITS).cast(pl.Int64)


def fee_for(proceeds: pl.Expr, bp_days: pl.Expr, day_count: pl.Expr) -> pl.Expr:
    """Return the unsigned fee for `bp_days` basis-point-days."""
    return fee_cents(proceeds.abs().cast(pl.Int128), bp_days, day_count)


def fee_at_printed_rate(proceeds: pl.Expr, rate_e7: pl.Expr) -> pl.Expr:
    """Return the proceeds times the 7-decimal rate. That rate is for display, so this may be wrong."""
    return divide_half_up(proceeds.abs().cast(pl.Int128) * rate_e7.abs(), RATE_UNITS)


def with_printed_rate(rows: pl.DataFrame, bp_days: pl.Expr, name: str) -> pl.DataFrame:
    """Add the rate that the CDS layouts print for `bp_days` and the row's `day_count`."""
    key = bp_days.cast(pl.Int128) * 1000 + c.day_count
    keys = rows.select(key.drop_nulls().unique()).to_series().to_list()
    if not keys:
        return rows.with_columns(pl.lit(None, pl.Int64).alias(name))
    rates = pl.Series([int(printed_rate(*divmod(each, 1000)) * RATE_UNITS) for each in keys], dtype=pl.Int64)
    return rows.with_columns(key.replace_strict(pl.Series(keys, dtype=pl.Int128), rates).alias(name))


def rate_text(rate_e7: pl.Expr) -> pl.Expr:
    """Write a printed rate as `0.0000137`."""
    size = rate_e7.abs()
    sign = pl.when(rate_e7 < 0).then(pl.lit("-")).otherwise(pl.lit(""))
    return pl.format("{}{}.{}", sign, size // RATE_UNITS, (size % RATE_UNITS).cast(pl.String).str.zfill(7))


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as `1 row` or `1,200 rows`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
