"""Decides the date of rows that have none, from what a table's titles, name and folders say."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from failfee.read.sources.mentions import OPENING_HOUR, Mention, title_dates
from failfee.read.table.header.header import Header
from failfee.read.values.ambiguity import Conventions
from failfee.read.values.dates import dates_in
from failfee.read.values.spelling import folded

_FIRST_DEADLINE_HOUR = 16
_ADVICE = "add a business_date column, put the date in the file's name (trades_20210525.csv), or use --date"


class Dating(NamedTuple):
    day: date | None
    origin: str
    """Where the date comes from or, if there is none, why not and what to do."""
    stated: bool = False
    """The user or a title says that this is the business date."""
    doubt: str | None = None
    """What speaks for another date."""


def date_of_rows(header: Header, given: date | None) -> Dating:
    """Take `--date`, else a title that states the date, else the name or a folder."""
    conventions, in_name = Conventions(header.settings), header.source.dated.plain_day
    dates = [each for title in header.titles for each in title_dates(title.text, conventions)]
    stated = [each for each in dates if each.role == "stated"]
    if given:
        return Dating(given, "--date", True, _other("a title", given, (each.day for each in stated)))
    if not (stated or in_name):
        stated = [each for each in dates if each.role == "implied"]
    if not stated:
        in_folders = None if in_name else _day_in_folders(header)
        return Dating(in_folders, "its folder") if in_folders else _from_name(header, dates)
    if len({each.day for each in stated}) > 1:
        return Dating(None, f"its titles state several dates; {_ADVICE}")
    if not (day := stated[0].day):
        advice = "set date_order under [input], or use --date"
        return Dating(None, f"the date {stated[0].text} in its title is unclear; {advice}")
    return Dating(day, "a title", True, _other("the name", day, [in_name]))


def _from_name(header: Header, dates: list[Mention]) -> Dating:
    """Take the date in the name, unless the hour or a title shows that it may only date the export."""
    name, exports = header.source.dated, [each for each in dates if each.role == "export"]
    if not name.day:
        exported = name.export_day or next((each.day for each in exports), None)
        return Dating(None, f"{exported} is only the day of the export; {_ADVICE}" if exported else _ADVICE)
    other = _other("a title", name.day, (each.day for each in dates if each not in exports))
    hours = [each.hour for each in exports if each.day == name.day]
    hour = min([name.hour, *hours])
    doubt = other or ("it was exported before that day's deadlines" if hour < _FIRST_DEADLINE_HOUR else None)
    if hour < (_FIRST_DEADLINE_HOUR if hours else OPENING_HOUR) or (name.stamped and other):
        return Dating(None, f"{name.day} in its name may only date the export, since {doubt}; {_ADVICE}")
    return Dating(name.day, "the file's name", doubt=doubt)


def _day_in_folders(header: Header) -> date | None:
    """Read `dt=2021-05-25/` or `year=2021/month=5/day=25/`."""
    values = {folded(key): value for key, value in header.source.folder_values.items()}
    whole = [values[key] for key in ("date", "dt", "ds", "day") if key in values]
    parts = "-".join(values.get(key, "").zfill(2) for key in ("year", "month", "day"))
    return min(dates_in(" ".join([*whole, parts])), default=None)


def _other(where: str, day: date, days: Iterable[date | None]) -> str | None:
    other = next((each for each in days if each and each != day), None)
    return f"{where} says {other}" if other else None
