"""The date of rows that have none, from what a table's titles, name and folders say."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from pathlib import PurePath
from typing import NamedTuple

from failfee.read.problems import Unreadable
from failfee.read.table.header.header import Header
from failfee.read.values.ambiguity import NUMERIC_DATE, Conventions
from failfee.read.values.dates import MONTHS, Date, dates_in
from failfee.read.values.spelling import folded, unaccented

_MONTH = rf"(?:{'|'.join(MONTHS)})\.?"
DATE_IN_TEXT = re.compile(
    rf"(?<!\d)(?:20\d\d([-_. /]?)[01]\d\1[0-3]\d(?=\d{{4}}|\D|$)|{NUMERIC_DATE}(?!\d)"
    rf"|\d\d?(?:er|st|nd|rd|th)?[-_ ]?{_MONTH}[-_ ,]*(?:20\d\d|(?<=-)\d\d)(?!\d)"
    rf"|(?<![a-z]){_MONTH}[-_ ]\d\d?(?:st|nd|rd|th)?,?[-_ ]20\d\d)"
)
_LABELS = re.compile(
    r"(?P<stated>business[\W_]*(?:date|day|dt)|bus[\W_]*(?:date|dt)|as[\W_]*(?:of|at)\b|\bcob\b"
    r"|close of business|position date|(?:date|jour|journee) (?:ouvrable|d.affaires|comptable)|en date du)"
    r"|(?P<export>(?<![a-z])(?:exported|extracted|generated|created|printed|downloaded|produced|run|sent|issued"
    r"|(?:exporte|genere|cree|imprime|produit|edite|emis)e?|extraite? le|horodatage|time ?stamp)(?![a-z])"
    r"|(?:export|extract|extraction|creation|print|download|file|run)[\W_]*(?:date|time)|export\W*$"
    r"|date d\W*(?:e\s)?(?:l\W)?(?:export|extraction|impression|creation|production|edition|generation)"
    r"|(?:export|extraction|impression|edition) du)"
    r"|(?P<implied>\b(?:for|au|du|pour le)\W*(?:\w+(?:day|di)\W*)?$)"
)
# Digits such as 0001 after a date number the file, and midnight stands for no time at all.
_TIME = (
    r"[-_. t,]{0,3}(?:at |a )?(?!000\d|00[:.-]00)"
    r"(?:([01]\d|2[0-3])[-_.:h]?[0-5]\d|(\d):[0-5]\d)(?![:\d]* ?pm)"
)
_OPENING_HOUR, _FIRST_DEADLINE_HOUR = 7, 16
_ADVICE = "add a business_date column, put the date in the file's name (trades_20210525.csv), or use --date"


class Dating(NamedTuple):
    day: date | None
    origin: str
    """Where the date comes from or, if there is none, why not and what to do."""
    stated: bool = False
    """The user or a title says that this is the business date."""
    doubt: str | None = None
    """What speaks for another date."""


class TitleDate(NamedTuple):
    role: str | None
    """`stated` or `implied` to be the business date, that of the `export`, or None if no label says."""
    day: date | None
    text: str
    hour: int


def title_dates(title: str, conventions: Conventions) -> Iterator[TitleDate]:
    """Give each date in a title, with what the words before it say that it is."""
    text, start = " ".join(unaccented(title[:1000]).split()), 0
    for match in DATE_IN_TEXT.finditer(text):
        roles = [label.lastgroup for label in _LABELS.finditer(text[start : match.start()])]
        role = "stated" if roles[-2:] == ["stated", "implied"] else next(reversed(roles), None)
        hour = _hour(re.match(_TIME, text[match.end() :]))
        if hour < _OPENING_HOUR:
            role = "export"
        day, start = min(dates_in(match[0]), default=None), match.end()
        with suppress(Unreadable):
            day = day or Date().read(match[0], conventions)
        yield TitleDate(role, day, match[0], hour)


def _hour(time: re.Match[str] | None) -> int:
    """Return the hour that follows a date. A date alone stands for the end of that day."""
    return int(time[1] or time[2]) if time else 24


def date_of_rows(header: Header, given: date | None) -> Dating:
    """`--date` comes first, then a title that states the date, then the name, then a folder."""
    conventions = Conventions(header.sample.settings)
    dates = [each for row in header.above for each in title_dates(" ".join(row.cells), conventions)]
    stated, source = [each for each in dates if each.role == "stated"], header.grid.source
    if given:
        return Dating(given, "--date", True, _other("a title", given, (each.day for each in stated)))
    if not stated and (source.stamped or not source.day):
        stated = [each for each in dates if each.role == "implied"]
    if len({each.day for each in stated}) > 1:
        return Dating(None, f"its titles state several dates; {_ADVICE}")
    if stated and not stated[0].day:
        return Dating(
            None,
            f"the date {stated[0].text} in its title is unclear; set date_order under [input], or use --date",
        )
    if stated:
        return Dating(
            stated[0].day,
            "a title",
            True,
            _other("the name", stated[0].day, [None if source.stamped else source.day]),
        )
    return _from_name(header, dates)


def _from_name(header: Header, dates: list[TitleDate]) -> Dating:
    source = header.grid.source
    if in_folders := _day_in_folders(header) if source.stamped or not source.day else None:
        return Dating(in_folders, "its folder")
    if not source.day:
        exported = source.export_day or next((each.day for each in dates if each.role == "export"), None)
        return Dating(None, f"{exported} is only the day of the export; {_ADVICE}" if exported else _ADVICE)
    others = [each.day for each in dates if each.day and each.role != "export" and each.day != source.day]
    stamp = re.search(rf"{source.day:%Y.?%m.?%d}{_TIME}", PurePath(source.name).name.lower())
    exports = [each.hour for each in dates if each.role == "export" and each.day == source.day]
    hour = min([_hour(stamp if source.stamped else None), *exports])
    doubt = _other("a title", source.day, others)
    if hour < _FIRST_DEADLINE_HOUR and not doubt:
        doubt = "it was exported before that day's deadlines"
    if hour < (_FIRST_DEADLINE_HOUR if exports else _OPENING_HOUR) or (source.stamped and others):
        return Dating(None, f"{source.day} in its name may only date the export, since {doubt}; {_ADVICE}")
    return Dating(source.day, "the file's name", doubt=doubt)


def _day_in_folders(header: Header) -> date | None:
    """Read `dt=2021-05-25/` or `year=2021/month=5/day=25/`."""
    values = {folded(key): value for key, value in header.grid.source.folder_values.items()}
    whole = [values[key] for key in ("date", "dt", "ds", "day") if key in values]
    parts = "-".join(values.get(key, "").zfill(2) for key in ("year", "month", "day"))
    return min(dates_in(" ".join([*whole, parts])), default=None)


def _other(where: str, day: date | None, days: Iterable[date | None]) -> str | None:
    other = next((each for each in days if each and each != day), None)
    return f"{where} says {other}" if other else None
