"""What a file's name and folders say about it."""

import re
from collections.abc import Iterable
from datetime import date
from fnmatch import fnmatchcase
from pathlib import PurePath
from typing import NamedTuple
from urllib.parse import unquote

from failfee.read.values.dates import dates_in
from failfee.read.values.spelling import unaccented

_DATE = (
    r"(?<!\d)(?:20\d\d[-_. /]?[01]\d[-_. /]?[0-3]\d|\d\d?(?:er|st|nd|rd|th)?[-_ ]?[a-z]{3,9}\.?[-_ ]?20\d\d)"
    r"|(?<![a-z])[a-z]{3,9}\.?[-_ ]\d\d?(?:st|nd|rd|th)?,?[-_ ]20\d\d"
)
_TIME = r"[-_. t]{0,3}(?:[01]\d|2[0-3])[-_.:h]?[0-5]\d(?:[-_.:m]?[0-5]\d(?:\d{3})?)?(?!\d)"
_NO_TIME = rf"[-_ ]*(?:{_DATE})|[-_.]000\d(?!\d)"
"""A second date, or the number of a part."""
_EXPORTED = re.compile(
    r"(?<![a-z])(?:(?:exported|extracted|generated|created|printed|downloaded|produced|run|sent"
    r"|exportee?|generee?|creee?|imprimee?)(?:[\W_]*(?:on|at|le|date|time))?"
    r"|(?:export|extract|extraction|creation|print|download)[\W_]*(?:date|time))[\W_]*$"
)
_FOLDERS = {
    "recycled": r"[#@$.]?recycle[dr]?(?:[ ._]?bin)?|\.?trash(?:es|-\d+)?|corbeille",
    "tool folder": r"\.(?:git|svn|hg|venv|ssh|zfs|stversions|ipynb_checkpoints|spotlight-v100|fseventsd)"
    r"|[.#~@]snapshots?|@recently-snapshot|@eadir|__macosx|__pycache__|_delta_log|_spark_metadata"
    r"|lost\+found|system volume information",
}
_FILES = {
    "checksum": r".*\.(?:md5|sha\d*|cksum|crc|sfv|hash|checksum|sig)(?:sum)?|(?:md5|sha\d*)sums?",
    "manifest": r".*\.(?:manifest|mft|mf)|_(?:common_)?metadata|_(?:committed|started)_\d+",
    "control file": r".*\.(?:ctl|ctrl|control|cnt|done|ok|end|eof|eot|go|rdy|ready|completed?|success|trg"
    r"|trig|trigger|flag|flg|tag|tok|sem|ack|lock|lck|fmt|schema)|_success",
    "partial": r".*(?:\.(?:te?mp|part|partial|filepart|crdownload|inprogress|uploading|_copying_)|~)",
    "hidden": r"(?:\.|~\$).*",
}


class NameDate(NamedTuple):
    day: date | None
    """The one date that may be the business date. A plain date comes before a time stamp."""
    stamped: bool
    export_day: date | None


def name_date(name: str) -> NameDate:
    """Sort the dates in a name into plain dates, time stamps and export dates."""
    text = unaccented(re.sub("(?<=[a-z])(?=[A-Z])", " ", name))
    plain, stamps, exports = set[date](), set[date](), set[date]()
    for match in re.finditer(f"(?=({_DATE}))", text):
        before, after = text[: match.start()], text[match.end(1) :]
        timed = re.match(_TIME, after) and not re.match(_NO_TIME, after)
        if after[:1].isdigit() and not timed:
            continue
        if _EXPORTED.search(before):
            exports |= dates_in(match[1])
        elif timed or re.search(r"export[\W_]*$", before):
            stamps |= dates_in(match[1])
        else:
            plain |= dates_in(match[1])
    days = plain or stamps
    day = min(days) if len(days) == 1 else None
    return NameDate(day, bool(day and not plain), min(exports, default=None))


def folder_values(path: str | PurePath) -> dict[str, str]:
    """Return what the `column=value` folders in a path say, as Spark, Hive and pandas write them."""
    pairs = (re.fullmatch("([^=]+)=(.*)", folder) for folder in PurePath(path).parent.parts)
    values = {unquote(pair[1]): unquote(pair[2]) for pair in pairs if pair}
    return {key: "" if value == "__HIVE_DEFAULT_PARTITION__" else value for key, value in values.items()}


def folder_role(name: str) -> str | None:
    """Say what a folder is, if nothing in it is ever input."""
    return next((role for role, shape in _FOLDERS.items() if re.fullmatch(shape, name, re.I)), None)


def file_role(path: PurePath) -> str | None:
    """Say what a file is, if its name or a folder in `path` rules out reading it as a table."""
    role = next((role for role, shape in _FILES.items() if re.fullmatch(shape, path.name, re.I)), None)
    if role is None and any(re.match(r"\.[^.]", folder) for folder in path.parent.parts):
        return "hidden"
    return role or ("partial" if "_temporary" in path.parent.parts else None)


def ignoring_pattern(path: PurePath, patterns: Iterable[str]) -> str | None:
    """Return the first pattern that matches the name, or the end of the path, in any case."""
    ends = ["/".join(path.parts[start:]).casefold() for start in range(len(path.parts))]
    for pattern in patterns:
        wanted = pattern.replace("\\", "/").casefold().removeprefix("./").removeprefix("**/").rstrip("/")
        if any(end == wanted or fnmatchcase(end, wanted) for end in ends):
            return pattern
    return None
