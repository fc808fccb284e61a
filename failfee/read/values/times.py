"""Times of day and timestamps. A timestamp is Toronto time unless it has an offset, and comes out in UTC."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from fractions import Fraction
from functools import partial

import polars as pl

from failfee.domain.clock import TORONTO
from failfee.domain.schemas import INSTANT
from failfee.read.problems import Unreadable
from failfee.read.values.ambiguity import Conventions
from failfee.read.values.cell_type import CellType, Shortcut, only
from failfee.read.values.dates import EXCEL_DAYS, EXCEL_EPOCH, split_date
from failfee.read.values.spelling import unaccented

YEARS = range(1980, 2100)
"""1900-01-01 and 1970-01-01 are what databases write for "never", and must not pass for a settlement."""

_ON = "@"
"""Joins the row's date to a cell that holds only a time."""
_CLOCK = re.compile(
    r"(?P<hour>[0-9]{1,2})"
    r"(?:(?::| ?h ?|\.(?=[0-9]{2}\.)|(?=[0-9]{4}))(?P<minute>[0-9]{2})| ?h$|(?= ?[ap]\.? ?m))"
    r"(?:(?:[:.]| ?min ?)?(?P<second>[0-9]{2})(?: ?s)?(?:[.,](?P<fraction>[0-9]+))?)?"
    r" *(?:(?P<half>[ap])\.? ?m\.?)?"
    r" *(?P<zone>z|utc|gmt|e[sd]?t|h[na]?e|(?:utc|gmt)?[+-][0-9]{1,2}(?::?[0-5][0-9])?)?"
)
_ZONE_ALONE = re.compile(r"t?|z| ?[+-](?:0[0-9]|1[0-4]):?(?:00|30)")
"""XML writes a date with its offset, and `2021-05-25-04:00` is not four in the morning."""
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "edt": -4, "hae": -4}
_NO_TIME = "has no time of day, which a deadline needs; write it as 2021-05-25 15:30:00"
_NOT_A_TIMESTAMP = "not a timestamp; write it as 2021-05-25 15:30:00"


def _clock(text: str) -> tuple[timedelta, str | None] | None:
    """The time since midnight, and the zone if there is one."""
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hour, minute, second = int(match["hour"]), int(match["minute"] or 0), int(match["second"] or 0)
    if hour > (12 if match["half"] else 23) or minute > 59 or second > 59:
        return None
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    fraction = match["fraction"] or ""
    # Rounding up keeps a settlement late that missed its deadline by less than a microsecond.
    microseconds = int(fraction[:6].ljust(6, "0")) + bool(fraction[6:].strip("0"))
    return timedelta(0, hour * 3600 + minute * 60 + second, microseconds), match["zone"]


def _in_utc(local: datetime, zone: str | None) -> datetime:
    if zone is None or zone in ("et", "he", "est", "hne"):
        moment = local.replace(tzinfo=TORONTO).astimezone(UTC)
        if moment.astimezone(TORONTO).replace(tzinfo=None) != local:
            raise Unreadable("Toronto's clocks skipped this time; correct it, or add its offset")
        if zone in ("est", "hne") and moment.astimezone(TORONTO).dst():
            raise Unreadable("ambiguous time: says standard time in summer; write its offset, such as -04:00")
        return moment
    if zone in _ZONES:
        return (local - timedelta(hours=_ZONES[zone])).replace(tzinfo=UTC)
    digits = re.sub("[^0-9]", "", zone)
    minutes = int(digits) * 60 if len(digits) < 3 else int(digits[:-2]) * 60 + int(digits[-2:])
    if minutes > 14 * 60:
        raise Unreadable("no such offset; write it as -04:00")
    return (local - timedelta(minutes=-minutes if "-" in zone else minutes)).replace(tzinfo=UTC)


def _excel_moment(text: str) -> datetime | None:
    """Excel's days and fraction of a day. Eight decimals resolve a millisecond, and five a second."""
    match = re.fullmatch(r"([0-9]{5})(?:[.,]([0-9]+))?", text)
    if not match or int(match[1]) not in EXCEL_DAYS:
        return None
    fraction = match[2] or ""
    if not fraction.strip("0"):
        raise Unreadable(_NO_TIME)
    step = 1 if len(fraction) > 8 else 1000
    milliseconds = round(Fraction(f"0.{fraction}") * 86_400_000 / step) * step
    return datetime.combine(EXCEL_EPOCH, time.min) + timedelta(int(match[1]), milliseconds=milliseconds)


class TimeOfDay(CellType):
    """A time on Toronto's clocks, such as `15:30`, `3:30:05.5 PM` or `15 h 30`."""

    holds = "times"

    @property
    def dtype(self) -> pl.DataType:
        return pl.Time()

    def read(self, text: str, conventions: Conventions) -> time:
        clock = _clock(unaccented(text))
        if clock is None or clock[1] or clock[0].days:
            raise Unreadable("not a time of day; write it as 15:30:00, in Toronto time")
        return (datetime.min + clock[0]).time()


class Timestamp(CellType):
    """A date with a time of day. If `on` names an earlier date column, a time alone is on that date."""

    holds = "dates"

    def __init__(self, *, on: str | None = None) -> None:
        self.on = on

    @property
    def dtype(self) -> pl.DataType:
        return INSTANT

    def dated(self, cells: pl.Series, days: pl.Series) -> pl.Series:
        """The cells, with the row's date before each time that stands alone."""
        # A row without a date is refused for that, so any date will do to check its time.
        prefix = days.fill_null(date(2000, 1, 3)).cast(pl.String) + _ON
        alone = cells.str.contains(r"^\s*[0-9]{1,2}\s?(?:[:hH]|(?i:[ap]\.? ?m\b))").fill_null(False)
        return (prefix + cells.str.strip_chars()).zip_with(alone, cells)

    def read(self, text: str, conventions: Conventions) -> datetime:
        if moment := _excel_moment(text):
            return _in_utc(moment, None)
        day, rest = split_date(text, conventions) or (None, "")
        if day is None:
            raise Unreadable(_NOT_A_TIMESTAMP)
        if _ZONE_ALONE.fullmatch(rest):
            raise Unreadable(_NO_TIME)
        if day.year not in YEARS:
            raise Unreadable(
                f"not between {YEARS[0]} and {YEARS[-1]}; leave the cell blank if there is no time"
            )
        clock = _clock(re.sub(rf"^(?:,? +(?:at? )?|[-t:_{_ON}])", "", rest))
        if clock is None:
            raise Unreadable(_NOT_A_TIMESTAMP)
        moment = _in_utc(datetime.combine(day, time.min) + clock[0], clock[1])
        if rest.startswith(_ON) and clock[1]:  # 00:15Z on a business date is that evening in Toronto
            moment += day - moment.astimezone(TORONTO).date()
        return moment

    def shortcuts(self, conventions: Conventions) -> Sequence[Shortcut]:
        return (_common, _iso, partial(_any_date, conventions=conventions))


def _common(cells: pl.Series) -> pl.Series:
    """`2021-05-25 09:15:00`. Left to itself, polars would also take a one-digit second, or a 60th."""
    local = cells.str.to_datetime("%Y-%m-%d %H:%M:%S", time_unit="us", strict=False, cache=False)
    return _from_toronto(only(local, (cells.str.len_bytes() == 19) & ~cells.str.ends_with("60")))


def _iso(cells: pl.Series) -> pl.Series:
    """ISO 8601, with or without seconds, a fraction and an offset."""
    day, minutes = "[0-9]{4}-[0-9]{2}-[0-9]{2}", "[0-9]{2}:[0-9]{2}"
    seconds, offset = r"(?::[0-5][0-9](?:\.[0-9]{1,6}0*)?)?", "(?:Z|[+-](?:0[0-9]|1[0-3]):[0-5][0-9])?"
    cells = cells.str.strip_chars(" ")
    cells = only(
        cells, cells.str.contains(f"^{day}(?:[T ]{minutes}{seconds}{offset}|{_ON}{minutes}{seconds})$")
    )
    if cells.null_count() == len(cells):
        return cells.cast(pl.Null).cast(INSTANT)
    cell = pl.first()

    def number(text: pl.Expr, start: int, length: int = 2) -> pl.Expr:
        return text.str.slice(start, length).cast(pl.Int64, strict=False).fill_null(0)

    has_offset = cell.str.slice(-6, 1).is_in(["+", "-"])
    tail = pl.when(has_offset).then(cell.str.head(-6)).otherwise(cell.str.strip_suffix("Z")).str.slice(16)
    stamp = cell.str.slice(0, 10) + " " + cell.str.slice(11, 5) + ":00"
    microseconds = number(tail, 1) * 10**6 + number(tail.str.pad_end(10, "0"), 4, 6)
    east = (number(cell, -5) * 60 + number(cell, -2)) * pl.when(cell.str.slice(-6, 1) == "-").then(
        -1
    ).otherwise(1)
    local, minutes_east = cells.to_frame().select(
        local=stamp.str.to_datetime("%Y-%m-%d %H:%M:%S", time_unit="us", strict=False, cache=False)
        + pl.duration(microseconds=microseconds),
        east=pl.when(has_offset).then(east).when(cell.str.ends_with("Z")).then(0),
    )
    stated = (_in_range(local).to_physical() - minutes_east * 60_000_000).cast(INSTANT)
    return stated.fill_null(_from_toronto(only(local, minutes_east.is_null())))


def _any_date(cells: pl.Series, conventions: Conventions) -> pl.Series:
    """`05/25/2021 3:30:00 PM` and its like. The few dates are read one by one, and the times all at once."""
    parts = cells.str.extract_groups(
        r"^ *([0-9A-Za-zéû][ -9A-Za-zéû]{6,30}?) +([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9]))? ?([AP]M)? *$"
    )
    written, hour, minute, second, half = parts.struct.unnest()
    days: dict[str, date] = {}
    for text in written.drop_nulls().unique():
        with suppress(Unreadable):
            if (found := split_date(text, conventions)) and not found[1]:
                days[text] = found[0]
    hour = hour.cast(pl.Int64)
    hour = only(hour, hour < 24).zip_with(
        half.is_null(), only(hour, hour <= 12) % 12 + (half == "PM").cast(pl.Int64) * 12
    )
    seconds = hour * 3600 + minute.cast(pl.Int64) * 60 + second.cast(pl.Int64).fill_null(0)
    day_numbers = written.replace_strict(days, default=None, return_dtype=pl.Date).cast(pl.Int64)
    return _from_toronto(((day_numbers * 86_400 + seconds) * 10**6).cast(pl.Datetime("us")))


def _in_range(local: pl.Series) -> pl.Series:
    return only(local, (local >= datetime(YEARS.start, 1, 1)) & (local < datetime(YEARS.stop, 1, 1)))


def _from_toronto(local: pl.Series) -> pl.Series:
    local = _in_range(local)
    first, last = local.min(), local.max()
    if not (isinstance(first, datetime) and isinstance(last, datetime)):
        return local.cast(INSTANT)
    margin = timedelta(hours=2)
    offset = TORONTO.utcoffset(first - margin)
    # The clocks never change twice in 100 days, so one offset serves all, which is far quicker.
    if offset and offset == TORONTO.utcoffset(last + margin) and (last - first).days < 100:
        return (local.to_physical() - offset // timedelta(microseconds=1)).cast(INSTANT)
    zoned = local.dt.replace_time_zone(TORONTO.key, ambiguous="earliest", non_existent="null")
    return zoned.dt.convert_time_zone("UTC")
