"""Toronto time, in which every date and deadline is taken."""

from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

TORONTO = ZoneInfo("America/Toronto")


def instant(day: date, toronto_time: time = time.min) -> datetime:
    """Return the moment, in UTC, at which Toronto's clocks show that time on that day."""
    return datetime.combine(day, toronto_time, TORONTO).astimezone(UTC)
