"""Checking each fee of a file to the cent, from nothing but the row and the calendar.

A 7-decimal rate identifies a whole number of basis-point-days, `bp_days`. The fee is recomputed
from that, and never from the printed rate.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from datetime import date, timedelta
from itertools import islice

import polars as pl

from failfee.domain.log import Warnings
from failfee.publish.text import pretty_amount as money
from failfee.review.breaks.causes import days_apart, days_multiplied, slip
from failfee.review.breaks.model import found, joined
from failfee.review.fees.rates import Rates
from failfee.review.fees.rows import (
    Fees,
    Period,
    bps_days,
    counted,
    fee_for,
    first_few,
    rate_text,
    with_printed_rate,
)
from failfee.rules.calendar import YEARS

c = pl.col


class Arithmetic:
    """Checks one file. With `strict`, a rate must be the floor or what the known target rate gives."""

    def __init__(self, fees: Fees, rates: Rates, warnings: Warnings, *, strict: bool) -> None:
        self.fees, self.rates, self.warnings, self.strict = fees, rates, warnings, strict

    def breaks(self) -> pl.DataFrame:
        rows = self.fees.rows.drop_nulls(["proceeds_cents", "rate_e7", "fee_cents"]).with_columns(
            counterparty=c.other_cuid,
            their_fee_cents=c.fee_cents,
            size=c.fee_cents.abs(),
            bp_days=bps_days(c.rate_e7, c.day_count),
            times=days_multiplied(c.proceeds_cents, c.rate_e7, c.day_count, c.fee_cents),
        )
        rows = with_printed_rate(rows, c.bp_days, "identified")
        message = pl.format(
            "the rate {} is no whole number of basis-point-days over {};"
            " if the day count differs, give --rules",
            rate_text(c.rate_e7),
            c.day_count,
        )
        unidentified = found(rows.filter(c.identified != c.rate_e7), "rate_or_days", message)
        parts = rows.filter(c.identified == c.rate_e7).partition_by("business_date", as_dict=True)
        checked = (self._dated(part, day) if day else self._undated(part) for (day,), part in parts.items())
        return joined([unidentified, *map(self._against_due, checked)])

    def _dated(self, rows: pl.DataFrame, day: date) -> pl.DataFrame:
        """Add `days`, and the basis-point-days `due`. A day has one rate, so the commonest is taken."""
        days, rates = self.rates.rules.calendar.days_charged(day), self.rates.possible(day)
        votes: Counter[int] = Counter()
        for bp_days, times, count in rows.group_by("bp_days", "times").len().iter_rows():
            votes[_likely_rate(bp_days, times, days, rates)] += count
        rate = max(votes, key=lambda rate: (votes[rate], rate in rates, -rate))
        if rate not in rates and self._is_break(rate * days, [day]):
            rate = min(rates, key=lambda known: (rate * days % max(known, 1) != 0, known))
        elif rate not in rates:
            self._note_unfamiliar(f"{rate} bp a year on {day}")
        return rows.with_columns(days=days, due=rate * days)

    def _undated(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Add `days` and `due` to undated rows, going by the days on which each trade can have failed."""
        span, calendar = self._span(rows), self.rates.rules.calendar
        days_of = {day: calendar.days_charged(day) for day in calendar.business_days(*span)}
        known = {rate * days for day, days in days_of.items() for rate in self.rates.possible(day)}
        rates = {rate for day in days_of for rate in self.rates.possible(day)}
        multiple = (c.times > 1) & c.times.is_in([*days_of.values()])
        # Such a row is either the file's way of printing a weekend, or a fee charged several times over.
        plainly_several = rows.filter(c.bp_days.is_in([*(known - rates)]), c.times == 1).height
        runs = rows.with_columns(run=pl.len().over("ledger", "transaction_id", "role")).filter(multiple)
        borne_out = sum(
            count
            for due, run, times, count in runs.group_by("value_date", "run", "times").len().iter_rows()
            if times in islice((days for day, days in days_of.items() if day >= (due or day)), run)
        )
        days = pl.when(multiple & (borne_out > plainly_several)).then(c.times).otherwise(1)
        rows = rows.with_columns(days=days, due=(c.bp_days * days).cast(pl.Int64))
        return rows.join(
            self._corrected(rows, list(days_of)), on=["value_date", "due"], how="left", nulls_equal=True
        ).with_columns(due=pl.coalesce("nearest", "due"))

    def _corrected(self, rows: pl.DataFrame, month: Sequence[date]) -> pl.DataFrame:
        """Return the `nearest` basis-point-days for each `due` that no day from its `value_date` on gives."""
        calendar, corrected, doubtful = self.rates.rules.calendar, [], set()
        for value_date, due in rows.select("value_date", "due").unique().iter_rows():
            days = [day for day in month if day >= (value_date or day)] or month
            known = {rate * calendar.days_charged(day) for day in days for rate in self.rates.possible(day)}
            if due in known or not known:
                continue
            if self._is_break(due, days):
                corrected.append((value_date, due, min(known, key=lambda each: (abs(each - due), each))))
            else:
                doubtful.add(due)
        if doubtful:
            self._note_unfamiliar(f"{first_few(sorted(doubtful))} basis-point-days")
        return pl.DataFrame(
            corrected, {"value_date": pl.Date, "due": pl.Int64, "nearest": pl.Int64}, orient="row"
        )

    def _span(self, rows: pl.DataFrame) -> Period:
        """Return the file's period or, if it states none, the month that follows its latest value date."""
        if self.fees.period:
            return self.fees.period
        dates = [day for day in rows["value_date"].drop_nulls().unique() if YEARS[0] < day.year < YEARS[-1]]
        latest = max(dates, default=date(YEARS[1], 1, 1))
        first = latest.replace(day=1) if self.fees.kind == "month_end" else latest
        return Period(first, latest + timedelta(days=31))

    def _is_break(self, bp_days: int, days: Iterable[date]) -> bool:
        """Tell whether a rate that the known target does not give is a break, and not just a note."""
        return self.strict or not self.rates.could_give(bp_days, days)

    def _note_unfamiliar(self, what: str) -> None:
        self.warnings.add(
            f"{self.fees.name} charges {what}, which neither the floor nor the known target rate gives."
            " If the target rate was another, give --target-rates; --strict makes this a break"
        )

    def _against_due(self, rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.with_columns(
            right=fee_for(c.proceeds_cents, c.due, c.day_count),
            way=pl.when(c.fee_cents != 0).then(c.fee_cents.sign()).when(c.role == "S").then(-1).otherwise(1),
            one_day=(c.bp_days * c.days == c.due) & (c.bp_days != c.due),
        )
        if accepted := rows.filter(c.one_day, c.size == c.right).height:
            self.warnings.add(
                f"{self.fees.name} prints one day's rate and charges the days due,"
                f" in {counted(accepted, 'row')}; this is accepted"
            )
        misstated = (c.bp_days != c.due) & ~c.one_day
        miscounted = c.size == fee_for(c.proceeds_cents, c.bp_days * c.times, c.day_count)
        kind = (
            pl.when(misstated | miscounted | days_apart(c.size, c.right))
            .then(pl.lit("rate_or_days"))
            .otherwise(
                slip(
                    c.size, c.right, c.proceeds_cents, c.rate_e7, pl.when(c.one_day).then(c.days).otherwise(1)
                )
            )
        )
        wrong = rows.filter((c.size != c.right) | misstated).with_columns(
            cause=kind, our_fee_cents=c.way * c.right
        )
        return found(wrong, c.cause, _message(), c.way * (c.size - c.right))


def _likely_rate(bp_days: int, times: int, days: int, rates: Collection[int]) -> int:
    """Return the annual rate of a row that charges `times` its printed `bp_days`, when `days` are due."""
    whole = bp_days % days == 0
    if whole and bp_days // days in rates:
        return bp_days if times == days and bp_days in rates else bp_days // days
    if times == days or bp_days in rates:
        return bp_days
    if whole:
        return bp_days // days
    return next((rate for rate in sorted(rates) if rate and bp_days % rate == 0), bp_days)


def _message() -> pl.Expr:
    days = pl.when(c.days == 1).then(pl.lit("1 day")).otherwise(pl.format("{} days", c.days))
    due = pl.format("{} is {} at {} bp", c.business_date, days, c.due // c.days)
    why = (
        pl.when((c.cause == "rate_or_days") & (c.bp_days == c.due) & (c.times == 1))
        .then(pl.lit("the rate is right, and the fee is for another number of days"))
        .when(c.cause == "rate_or_days")
        .then(
            pl.format(
                "the row has {} basis-point-days, and {}",
                pl.when(c.size == c.right).then(c.bp_days).otherwise(c.bp_days * c.times),
                due.fill_null(pl.format("{} are due", c.due)),
            )
        )
        .when(c.cause == "printed_rate")
        .then(
            pl.format(
                "it multiplies out the printed rate {}, which is for display only", rate_text(c.rate_e7)
            )
        )
        .when(c.cause == "rounding")
        .then(pl.lit("a fee is rounded half up, once"))
        .otherwise(pl.format("that is {} for {} basis-point-days", money(c.proceeds_cents), c.due))
    )
    fee = pl.format("the fee is {} and should be {}; ", money(c.size), money(c.right))
    return pl.when(c.size != c.right).then(fee + why).otherwise(pl.format("the fee is right, but {}", why))
