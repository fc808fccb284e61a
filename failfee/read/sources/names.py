"""What a file's name and folders say about it."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from fnmatch import fnmatchcase
from pathlib import PurePath
from typing import NamedTuple
from urllib.parse import unquote

from failfee.domain.settings import ReadSettings
from failfee.read.sources.mentions import END_OF_DAY, dates_with_words, ends_in_export_label
from failfee.read.values.ambiguity import Conventions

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
    r"|fin|chk|aud|trl|meta|err|bad|rej|trig|trigger|flag|flg|tag|tok|sem|ack|lock|lck|fmt|schema)|_success",
    "partial": r".*(?:\.(?:te?mp|part|partial|filepart|crdownload|inprogress|uploading|_copying_)|~)",
    "hidden": r"(?:\.|~\$).*",
}
_FOLDER_NAMES, _FILE_NAMES = (
    [(role, re.compile(shape, re.I)) for role, shape in shapes.items()] for shapes in (_FOLDERS, _FILES)
)


class NameDate(NamedTuple):
    """What a file's name says about its date."""

    day: date | None = None
    """The one date that may be the business date. A plain date comes before a time stamp."""
    stamped: bool = False
    """`day` is part of a time stamp, so a business date that the table states comes first."""
    export_day: date | None = None
    hour: int = END_OF_DAY

    @property
    def plain_day(self) -> date | None:
        return None if self.stamped else self.day


def name_date(name: str) -> NameDate:
    """Sort the dates in a name into plain dates, time stamps and export dates."""
    plain, exports, stamps = set[date](), set[date](), dict[date, int]()
    words = re.sub("(?<=[a-z])(?=[A-Z])", " ", name)
    for before, (_, day, text, hour) in dates_with_words(words, Conventions(ReadSettings())):
        if not (day and re.search(r"\d{4}", text)):  # `1.13.21` may be a version or a time.
            continue
        is_export = re.search(r"export\W*$", before)  # `export_20210525` may be named after either day.
        if ends_in_export_label(before) and not is_export:
            exports.add(day)
        elif is_export or hour != END_OF_DAY:
            stamps[day] = hour
        else:
            plain.add(day)
    exported_on = min(exports, default=None)
    if len(plain or stamps) != 1:
        return NameDate(export_day=exported_on)
    day = min(plain or stamps)
    return NameDate(day, not plain, exported_on, END_OF_DAY if plain else stamps[day])


def folder_values(path: str | PurePath) -> dict[str, str]:
    """Return what the `column=value` folders in a path say, as Spark, Hive and pandas write them."""
    pairs = (re.fullmatch("([^=]+)=(.*)", folder) for folder in PurePath(path).parent.parts)
    values = {unquote(pair[1]): unquote(pair[2]) for pair in pairs if pair}
    return {key: "" if value == "__HIVE_DEFAULT_PARTITION__" else value for key, value in values.items()}


def folder_role(name: str) -> str | None:
    """Say what a folder is, if nothing in it is ever input."""
    return next((role for role, shape in _FOLDER_NAMES if shape.fullmatch(name)), None)


def file_role(name: str, folders: Sequence[str] = ()) -> str | None:
    """Say what a file is, if its name or one of its folders rules out reading it as a table."""
    if role := next((role for role, shape in _FILE_NAMES if shape.fullmatch(name)), None):
        return role
    if any(re.match(r"\.[^.]", folder) for folder in folders):
        return "hidden"
    return "partial" if "_temporary" in folders else None


def ignoring_pattern(path: PurePath, patterns: Iterable[str]) -> str | None:
    """Return the first pattern that matches the name, or the end of the path, in any case."""
    for pattern in patterns:
        ends = ("/".join(path.parts[start:]).casefold() for start in range(len(path.parts)))
        wanted = pattern.replace("\\", "/").casefold().removeprefix("./").removeprefix("**/").rstrip("/")
        if any(end == wanted or fnmatchcase(end, wanted) for end in ends):
            return pattern
    return None
