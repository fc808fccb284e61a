"""A blotter's rows, checked against each other and put together as trades."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from failfee.assess.controls import HAS_ODD_PAR, HAS_ODD_PRICE, IS_DUE_BEFORE_TRADE_DATE
from failfee.domain.clock import TORONTO
from failfee.domain.errors import InputRefused, Problem
from failfee.domain.log import Warnings
from failfee.domain.schemas import summed
from failfee.review.fees.rows import Period, counted, first_few
from failfee.review.fees.sources import Loaded
from failfee.rules.calendar import YEARS, Calendar

c = pl.col

TRADE = ("reference", "transaction_id", "side", "counterparty", "isin", "currency", "value_date")
"""Rows that agree on all of these are partial deliveries of one trade."""
_DELIVERY = ("par_cents", "net_amount_cents", "settled_on", "settled_at", "cancelled_on")


@dataclass(frozen=True)
class Blotter:
    """A firm's trades. Each row is one delivery, and its `trade` is a number shared by the trade's rows."""

    tables: Sequence[Loaded]
    rows: pl.DataFrame
    """The columns of BLOTTER, and `file`, `trade`, `name` and `ended_on`, which is null while it is open."""

    @classmethod
    def of(cls, tables: Sequence[Loaded], warnings: Warnings) -> "Blotter":
        """Check the tables and put them together. Raises InputRefused where a fee would be a guess."""
        rows = pl.concat(table.rows for table in tables).with_columns(
            name=pl.coalesce("reference", "transaction_id"),
            settled_that_day=c.settled_at.dt.convert_time_zone(TORONTO.key).dt.date(),
        )
        rows = rows.with_row_index("trade").with_columns(c.trade.min().over(TRADE))
        if problems := list(_contradictions(rows)):
            raise InputRefused(sorted(problems, key=lambda problem: (problem.file, problem.line)))
        if rows.filter((c.par_cents < 0) | (c.net_amount_cents < 0)).height:
            warnings.add("the blotter signs its amounts by their side, so the signs are ignored")
        rows = rows.with_columns(
            c.settled_on.fill_null(c.settled_that_day), c("par_cents", "net_amount_cents").abs()
        ).drop("settled_that_day")
        rows = rows.with_columns(ended_on=pl.min_horizontal("settled_on", "cancelled_on"))
        return cls(tables, _each_trade_once(rows, warnings) if len(tables) > 1 else rows)

    def live_in(self, period: Period) -> pl.DataFrame:
        """Return the rows that are due, and have not ended, on some day of the period."""
        ended = pl.max_horizontal("value_date", "ended_on")
        return self.rows.filter(c.value_date <= period.last, c.ended_on.is_null() | (ended >= period.first))

    def oddities(self, period: Period, calendar: Calendar) -> Iterator[str]:
        """Describe the period's rows that can be priced as they stand, but may not say what was meant."""
        rows, last_day = self.live_in(period), max(calendar.business_days(*period), default=period.last)
        dates = {*rows["value_date"].unique(), *rows["settled_on"].drop_nulls().unique()}
        closed = [day for day in dates if day.year in YEARS and not calendar.is_business_day(day)]
        shut = pl.Series(closed, dtype=pl.Date).implode()
        copied = pl.struct("trade", *_DELIVERY).is_duplicated()
        is_paid_for = c.net_amount_cents > 0
        on_value_date = c.settled_on.eq_missing(c.value_date) & c.settled_at.is_null()
        none_differs = (on_value_date | c.cancelled_on.is_not_null()).all().over("file")
        is_with_us = c.counterparty == c.cuid
        findings = {
            "whose net_amount is far from its par; both must be in dollars": is_paid_for & HAS_ODD_PRICE,
            "for over $1 billion of par; amounts must be in dollars, not cents": HAS_ODD_PAR,
            "due before the trade date; check value_date and trade_date": IS_DUE_BEFORE_TRADE_DATE,
            "open on an earlier business_date, which is taken as still open": c.ended_on.is_null()
            & (c.business_date < last_day),
            "settled before the value date, which is taken as on time": c.settled_on < c.value_date,
            "settled on the value date, in a file with no late or open trade; check that settled_on is the"
            " day of delivery, and not a copy of value_date": on_value_date & none_differs,
            "with our own CUID as the counterparty, of which only the side given is counted": is_with_us,
            "due on a closed day, which is taken as due on the next business day": c.value_date.is_in(shut),
            "settled on a closed day, which is charged up to the next business day": c.settled_on.is_in(shut),
            "both settled and cancelled, where the earlier date is taken": c.settled_on.is_not_null()
            & c.cancelled_on.is_not_null(),
            "on several rows that differ in side, counterparty, ISIN, currency or value date, which are"
            " taken as separate trades": pl.struct(TRADE[2:]).n_unique().over("name") > 1,
            "on identical rows, which are taken as separate deliveries; if one is a copy, remove it": copied,
        }
        for words, test in findings.items():
            if len(names := rows.filter(test)["name"].unique(maintain_order=True)):
                yield f"the blotter has {counted(len(names), 'trade')} {words}: {first_few(names)}"


def _contradictions(rows: pl.DataFrame) -> Iterator[Problem]:
    unsettled = c.settled_on.is_null() & c.settled_at.is_null()
    checks = (
        *(
            (
                name,
                (c(f"{name}_cents") < 0) & (c(f"{name}_cents") > 0).any().over("file", "side"),
                "is negative, though others on that side are not; if it reverses a trade, remove both rows",
            )
            for name in ("par", "net_amount")
        ),
        (
            "settled_on",
            c.settled_on < pl.coalesce("trade_date", c.value_date.dt.offset_by("-1mo")),
            "is before the trade was struck; correct it, or leave it blank while the trade is open",
        ),
        (
            "settled_at",
            c.settled_on != c.settled_that_day,
            "is on another day in Toronto than settled_on; correct one of them",
        ),
        ("status", (c.status == "S") & unsettled, "says settled, but not when; fill in settled_on"),
        (
            "status",
            (c.status == "D") & c.cancelled_on.is_null(),
            "says cancelled, but not when; fill in cancelled_on, since the fees of earlier days stand",
        ),
        (
            "settled_par",
            (c.settled_par_cents > 0) & ((c.settled_par_cents != c.par_cents.abs()) | unsettled),
            "does not say when each part was delivered; give each delivery, and what is still open, a row of"
            " its own under the same reference",
        ),
        (
            "business_date",
            c.business_date != c.business_date.first().over("file", "trade"),
            "the trade is listed on several days, as in daily extracts; give those to failfee run,"
            " or keep one row for each trade",
        ),
    )
    for column, broken, message in checks:
        for file, line in rows.filter(broken).select("file", "line").iter_rows():
            yield Problem.about(file, message, line=line, column=column)


def _each_trade_once(rows: pl.DataFrame, warnings: Warnings) -> pl.DataFrame:
    """Where exports overlap, take each trade from the latest: the one in which least of it is open."""
    listings = (
        rows.filter(c.file.n_unique().over("trade") > 1)
        .group_by("trade", "file", maintain_order=True)
        .agg(
            c("name", "line").first(),
            par=summed(c.par_cents),
            open=summed(c.par_cents.filter(c.ended_on.is_null())),
            deliveries=pl.struct(_DELIVERY).hash().sort(),
        )
        .sort("open", maintain_order=True)
        .with_columns(c("file", "par", "open", "deliveries").first().over("trade").name.prefix("kept_"))
        .filter(c.file != c.kept_file)
    )
    differs = (c.par != c.kept_par) | ((c.open == c.kept_open) & (c.deliveries != c.kept_deliveries))
    if conflicts := listings.filter(differs).select("file", "line", "name", "kept_file").rows():
        raise InputRefused(
            Problem.about(
                file, f"is also in {other}, which differs; keep the trade in one file", line=line, value=name
            )
            for file, line, name, other in conflicts
        )
    if len(names := listings["name"].unique(maintain_order=True)):
        warnings.add(f"{counted(len(names), 'trade')} in more than one file, taken once: {first_few(names)}")
    return rows.join(listings, on=["trade", "file"], how="anti", maintain_order="left")
