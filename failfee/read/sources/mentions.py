"""Finds the dates that a file's name, a title or a note mentions, and what each is said to be."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from failfee.read.problems import Unreadable
from failfee.read.values.ambiguity import NUMERIC_DATE, Conventions
from failfee.read.values.dates import MONTHS, Date, dates_in
from failfee.read.values.spelling import unaccented

_MONTH = rf"(?:{'|'.join(MONTHS)})\.?"
DATE_IN_TEXT = re.compile(
    rf"(?<!\d)(?:20\d\d([-_. /]?)[01]\d\1[0-3]\d(?=[0-2]\d[0-5]\d|\D|$)|{NUMERIC_DATE}(?!\d)"
    rf"|\d\d?(?:er|st|nd|rd|th)?[-_ ]?{_MONTH}[-_ ,]*(?:20\d\d|(?<=-)\d\d(?![-.]\d))(?!\d)"
    rf"|(?<![a-z]){_MONTH}[-_ ]\d\d?(?:st|nd|rd|th)?,?[-_ ]20\d\d)"
)
# Digits such as 0001 after a date number the file, and midnight stands for no time at all.
_TIME = re.compile(
    r"(?![-. ]+20\d\d[-.]?[01]\d[-.]?[0-3]\d)[-. t,]{0,3}(?:at |a )?(?!000\d\b|00[-.:]?00)"
    r"(?P<hour>[01]\d|2[0-3]|\d(?=:))[-.: h]?[0-5]\d(?:[-.: m]?[0-5]\d\d*)?(?!\d)(?P<pm> ?pm)?"
)
_LABELS = re.compile(
    r"(?P<stated>business\W*(?:date|day|dt)|bus\W*(?:date|dt)|\bas\W*(?:of|at)\b|\bcob\b"
    r"|close of business|position date|(?:date|jour|journee) (?:ouvrable|d.affaires|comptable)|en date du)"
    r"|(?P<export>(?<![a-z])(?:exported|extracted|generated|created|printed|downloaded|produced|run|sent"
    r"|(?<!when )issued|(?:exporte|genere|cree|imprime|produit|edite|emis)e?|extraite? le|horodatage"
    r"|time ?stamp)(?![a-z])|(?:export|extract|extraction|creation|print|download|file)\W*(?:date|time)"
    r"|date d\W*(?:e\s)?(?:l\W)?(?:export|extraction|impression|creation|production|edition|generation)"
    r"|(?:export|extraction|impression|edition) du|export\W*$)"
    r"|(?P<implied>\b(?:for|au|du|pour le)\W*(?:\w+(?:day|di)\W*)?$)"
)
OPENING_HOUR, END_OF_DAY = 7, 24


class Mention(NamedTuple):
    role: str | None
    """`stated` or `implied` to be the business date, that of the `export`, or None if no label says."""
    day: date | None
    text: str
    hour: int
    """The hour that follows it. A date alone stands for the end of that day."""


def dates_with_words(text: str, conventions: Conventions) -> Iterator[tuple[str, Mention]]:
    """Yield each date, as yet without a role, and the words between it and the date before."""
    text, start = " ".join(unaccented(text[:1000]).replace("_", " ").split()), 0
    while match := DATE_IN_TEXT.search(text, start):
        day, time = min(dates_in(match[0]), default=None), _TIME.match(text, match.end())
        with suppress(Unreadable):
            day = day or Date().read(match[0], conventions)
        hour = END_OF_DAY if not time else int(time["hour"]) % 12 + 12 if time["pm"] else int(time["hour"])
        yield text[start : match.start()], Mention(None, day, match[0], hour)
        start = (time or match).end()


def title_dates(title: str, conventions: Conventions) -> Iterator[Mention]:
    """Yield each date in a title or a note, in the role that the last label before it gives."""
    for before, mention in dates_with_words(title, conventions):
        roles = [label.lastgroup for label in _LABELS.finditer(before)]
        role = "stated" if roles[-2:] == ["stated", "implied"] else next(reversed(roles), None)
        yield mention._replace(role="export" if mention.hour < OPENING_HOUR else role)


def ends_in_export_label(words: str) -> bool:
    """Tell whether words end as `exported on` does. In `generated trades`, the label is not the date's."""
    ends = (words[label.end() :] for label in _LABELS.finditer(words) if label["export"])
    return any(re.fullmatch(r"\W*(?:on|at|le|date|time)?\W*", end) for end in ends)
