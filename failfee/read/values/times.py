"""Times of day and timestamps. A timestamp comes out in UTC."""

import re
from datetime import UTC, date, datetime, time, timedelta
from fractions import Fraction
from functools import cache, partial
from typing import Any

import polars as pl

from failfee.domain.clock import TORONTO
from failfee.domain.schemas import INSTANT
from failfee.read.problems import Unreadable
from failfee.read.values.ambiguity import Conventions, six_digit_dates
from failfee.read.values.cell_type import BulkReader, CellType, Lookup, only
from failfee.read.values.dates import EXCEL_DAYS, EXCEL_EPOCH, split_date
from failfee.read.values.spelling import unaccented
from failfee.read.values.zones import stated_zone

YEARS = range(1980, 2100)
"""1900-01-01 and 1970-01-01 are what databases write for "never", and must not pass for a settlement."""

INT96_ZONE = "(INT96)"
"""What the Parquet reader writes after a time that may not be taken for Toronto's."""

_CLOCK = re.compile(
    r"(?P<hour>[0-9]{1,2})"
    r"(?:(?::| ?h ?|\.(?=[0-9]{2}(?:\.| ?[ap]m)))(?P<minute>[0-9]{2})| ?h\b|(?= ?[ap]\.? ?m\b))"
    r"(?:(?:[:.]| ?m(?:in)? ?)?(?P<second>[0-9]{2})(?: ?s\b)?"
    r"(?:(?:[.,]|:(?=[0-9]{3}))(?P<fraction>[0-9]+))?)?"
    r" *(?:(?P<half>[ap])\.? ?m(?:\.|\b))? *(?P<zone>[a-z(\[+-].*)?"
)
_DIGITS_ONLY = re.compile(r"^([0-9]{1,2}(?=[0-9]{4}(?![0-9]))|[0-9]{2}(?=[0-9]{2}(?![0-9.,:])))")
"""The hour of `153000`, of `1530`, and of `93000`, whose zero was lost."""
_ALONE = re.compile(
    r"[0-9]{1,2}(?: ?[:h]|\.[0-9]{2}\.[0-9]{2}(?![0-9]|[ ,t]+[0-9])|(?:\.[0-9]{2})? ?[ap]\.? ?m\b)"
    r"|[0-9]{4}$|[5-9][0-9]{4}(?:[.,]0+)?$|[0-9]{6}(?![0-9])"
)
"""A time with no date. Five digits below 50000 are likelier to be a date from Excel or a mainframe."""
_DAY_ZERO = re.compile(r"\b(?:1899-12-3[01]|1900-01-0[01])[ t](?!00:00)")
"""Access and Excel put this date before a time that has none."""
_YEAR_LAST = re.compile(r"^([a-z]{3} [a-z]{3} +[0-9]{1,2}) ([0-9]{2}:.*) ([0-9]{4})$")
"""Java and Unix write `Tue May 25 15:30:00 EDT 2021`."""
_ZONE_ALONE = re.compile(r"t?|z| ?[+-](?:0[0-9]|1[0-4]):?(?:00|30)")
"""XML writes a date with its offset, and `2021-05-25-04:00` is not four in the morning."""
_NO_TIME = "has no time of day, which a deadline needs; write it as 2021-05-25 15:30:00"
_MIDNIGHT = (
    "is exactly midnight, which is how a date with no time of day is written, and a deadline needs the time;"
    " give the true time, or leave the cell blank"
)
_INT96 = (
    'is a Parquet INT96 time, which states no zone and is UTC as a rule; if it is, set time_zone = "UTC"'
    " under [input] in the rules file, or else export the column as TIMESTAMP"
)
_NOT_A_TIMESTAMP = "is not a timestamp; write it as 2021-05-25 15:30:00"


def _clock(text: str) -> tuple[timedelta, str | None]:
    """Return the time since midnight, and the text of the zone if there is one."""
    if not (match := _CLOCK.fullmatch(_DIGITS_ONLY.sub(r"\1:", text))):
        raise Unreadable(_NOT_A_TIMESTAMP)
    hour, minute, second = int(match["hour"]), int(match["minute"] or 0), int(match["second"] or 0)
    if hour > (12 if match["half"] else 23) or minute > 59 or second > 59:
        raise Unreadable("has a time of day that does not exist; write it as 15:30:00")
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    fraction = match["fraction"] or ""
    # Rounding up keeps a settlement late that missed its deadline by less than a microsecond.
    microseconds = int(fraction[:6].ljust(6, "0")) + bool(fraction[6:].strip("0"))
    return timedelta(0, hour * 3600 + minute * 60 + second, microseconds), match["zone"]


def _as_written(text: str, conventions: Conventions) -> tuple[date | None, timedelta, str | None]:
    """Return the date, the time since midnight and the zone. A time that stands alone has no date."""
    text = _DAY_ZERO.sub("", text.lower() if text.isascii() else unaccented(text))
    if _ALONE.match(text):
        return None, *_clock(text)
    if (serial := re.fullmatch(r"([0-9]{5})(?:[.,]([0-9]+))?", text)) and int(serial[1]) in EXCEL_DAYS:
        if not (fraction := serial[2] or "").strip("0"):
            raise Unreadable(_NO_TIME)
        # In Excel's fraction of a day, eight decimals resolve a millisecond, and five a second.
        step = 1 if len(fraction) > 8 else 1000
        milliseconds = round(Fraction(f"0.{fraction}") * 86_400_000 / step) * step
        return EXCEL_EPOCH + timedelta(int(serial[1])), timedelta(milliseconds=milliseconds), None
    day, rest = split_date(_YEAR_LAST.sub(r"\1 \3 \2", text), conventions) or (None, "")
    if day is None:
        raise Unreadable(_NOT_A_TIMESTAMP)
    if _ZONE_ALONE.fullmatch(rest):
        raise Unreadable(_NO_TIME)
    if day.year not in YEARS:
        raise Unreadable(f"is not between {YEARS[0]} and {YEARS[-1]}; leave the cell blank if it has no time")
    return day, *_clock(re.sub(r"^(?:,? +(?:at? )?|[-t:_@])", "", rest))


def _moment(day: date, clock: timedelta, stated: str | None, conventions: Conventions) -> datetime:
    local = datetime.combine(day, time.min) + clock
    is_int96 = stated == INT96_ZONE.lower()
    zone = stated_zone(stated, local) if stated and not is_int96 else conventions.time_zone()
    if is_int96 and zone == TORONTO:
        raise Unreadable(_INT96)
    moment = local.replace(tzinfo=zone).astimezone(UTC)
    if moment.astimezone(zone).replace(tzinfo=None) != local:
        raise Unreadable(f"the clocks of {zone} skipped this time; correct it, or add its offset")
    return moment


class TimeOfDay(CellType):
    """A time on Toronto's clocks, such as `15:30`, `3:30:05.5 PM` or `15 h 30`. Any date is dropped."""

    holds = "times"

    @property
    def dtype(self) -> pl.DataType:
        return pl.Time()

    def read(self, text: str, conventions: Conventions) -> time:
        try:
            day, clock, stated = _as_written(text, conventions)
        except Unreadable as fault:
            raise Unreadable(
                str(fault).replace(_NOT_A_TIMESTAMP, "is not a time; write it as 15:30")
            ) from None
        if day:
            return _moment(day, clock, stated, conventions).astimezone(TORONTO).time()
        zone = stated_zone(stated, datetime(2001, 1, 1)) if stated else conventions.time_zone()
        if clock.days or zone != TORONTO:
            raise Unreadable("is not a time on Toronto's clocks; write it as one, or put its date before it")
        return (datetime.min + clock).time()


class Timestamp(CellType):
    """A date with a time of day.

    `on` names an earlier date column. A time alone is then on the row's date, and midnight is refused.
    """

    holds = "dates"

    def __init__(self, *, on: str | None = None) -> None:
        self.on = on

    @property
    def dtype(self) -> pl.DataType:
        return INSTANT

    def read(self, text: str, conventions: Conventions) -> datetime:
        day, clock, stated = _as_written(text, conventions)
        moment = _moment(day, clock, stated, conventions) if day else self._on_row_date(text, conventions)
        # Midnight in UTC is a true time if it falls on the row's date in Toronto, at 19:00 or 20:00.
        here = moment.astimezone(TORONTO)
        if self.on and (here.time() == time.min or not (clock or (day and here.date() == conventions.day))):
            raise Unreadable(_MIDNIGHT)
        return moment

    def _on_row_date(self, text: str, conventions: Conventions) -> datetime:
        if not (self.on and (day := conventions.day)):
            advice = f"fill in {self.on}, or " if self.on else ""
            raise Unreadable(f"is a time with no date; {advice}write it as 2021-05-25 15:30:00")
        _, clock, stated = _as_written(text, conventions)
        near = (other for other in six_digit_dates(text) if abs((other - day).days) < 32)
        if (other := next(near, None)) and not conventions.evidence.has_six_digit_times:
            raise Unreadable(f"is ambiguous: it could be a time or the date {other}; write it as 15:30:00")
        # 00:15Z on a business date is that evening in Toronto.
        slip = day - _moment(day, clock, stated, conventions).astimezone(TORONTO).date()
        return _moment(day + slip, clock, stated, conventions)

    def bulk_reader(self, conventions: Conventions) -> BulkReader:
        return partial(_by_hour, Lookup(partial(self._start_of_hour, conventions), pl.Int64()))

    def _start_of_hour(self, conventions: Conventions, hour: str) -> int | None:
        """Return the microsecond at which an hour such as `5/25/2021 3: PM` starts, if it runs evenly."""
        before, _, after = hour.partition(":")
        first, last = (self.read(before + clock + after, conventions) for clock in (":00:00", ":59:59"))
        one_day = first.astimezone(TORONTO).date() == last.astimezone(TORONTO).date()
        even = one_day and last - first == timedelta(seconds=3599)
        return (first - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1) if even else None


@cache
def _seconds_of_an_hour() -> pl.Enum:
    """The text `:MM:SS` of each second, at its own number."""
    sixty = [f":{number:02}" for number in range(60)]
    return pl.Enum([minute + second for minute in sixty for second in sixty])


def _by_hour(hours: Lookup, cells: pl.Series) -> pl.Series:
    """Cut `:MM:SS.fff` out of each cell. What is left repeats, so the rule for one cell reads it."""
    colon = cells.str.find(":", literal=True)
    cells = only(cells, colon.is_not_null()) if colon.null_count() > cells.null_count() else cells
    at: Any = colon if colon.min() != colon.max() else colon.min() or 0
    hour, clock = cells.str.head(at), cells.str.slice(at, 6)
    microseconds = clock.cast(_seconds_of_an_hour(), strict=False).to_physical().cast(pl.Int64) * 10**6
    if (cells.str.len_bytes() > at + 6).any():
        after = cells.str.slice(at + 6)
        if after.str.contains("^[.,]").any():
            fraction = after.str.extract("^[.,]([0-9]+)").fill_null("")
            nanoseconds = only(fraction, fraction.str.len_bytes() <= 9).str.pad_end(9, "0").cast(pl.Int64)
            microseconds += (nanoseconds + 999) // 1000
            after = after.str.replace("^[.,][0-9]+", ".0")
        hour += ":" + after
    return (hours(hour).values + microseconds).cast(INSTANT)
