"""Time zones, as cells and headers name them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from failfee.read.problems import Unreadable
from failfee.read.values.spelling import folded, unaccented

_REGIONS = {
    # zone: (names for the whole year, for standard time, for daylight time, the hours of daylight time)
    "UTC": ("z zulu utc gmt tuc coordinateduniversaltime", "", "", 0),
    "America/Toronto": (
        "et he eastern easterntime heuredelest toronto torontotime heuredetoronto montreal ottawa newyork",
        "est hne easternstandardtime heurenormaledelest",
        "edt hae easterndaylighttime heureavanceedelest",
        -4,
    ),
    "America/St_Johns": ("newfoundland", "nst", "ndt", -2.5),
    "America/Halifax": ("atlantic atlantictime halifax", "ast", "adt", -3),
    "America/Winnipeg": ("ct centraltime winnipeg chicago", "cst", "cdt", -5),
    "America/Denver": ("mt mountain mountaintime", "mst", "mdt", -6),
    "America/Los_Angeles": ("pt pacific pacifictime", "pst", "pdt", -7),
    "America/Vancouver": ("vancouver", "", "", 0),
    "Europe/London": ("london londontime uktime", "", "bst", 1),
    "Europe/Paris": ("paris frankfurt", "cet", "cest", 2),
    "Asia/Tokyo": ("jst tokyo", "", "", 0),
    "Asia/Hong_Kong": ("hkt hongkong", "", "", 0),
    "Asia/Singapore": ("sgt singapore", "", "", 0),
}
_NAMES = {name: key for key, names in _REGIONS.items() for name in " ".join(names[:3]).split()}
_STANDARD = {name for names in _REGIONS.values() for name in names[1].split()}
_DAYLIGHT = {name: names[3] for names in _REGIONS.values() for name in names[2].split()}
_OFFSET = r"(?:utc|gmt)? ?([+-])([0-9]{1,2})(?::?([0-5][0-9]))?(?![0-9])"
_IN_HEADER = re.compile(
    rf"(?:utc|gmt)(?= ?[+-][0-9]){_OFFSET}|(?:america|europe|asia|australia|canada|us|etc)/[a-z_/+0-9-]+"
)


@cache
def _database() -> dict[str, str]:
    return {key.lower(): key for key in available_timezones() if "/" in key or key.endswith("DT")}


def _offset(match: re.Match[str]) -> tzinfo:
    minutes = int(match[2]) * 60 + int(match[3] or 0)
    if minutes > 14 * 60:
        raise Unreadable("has an offset that does not exist; write it as -04:00")
    return timezone(timedelta(minutes=-minutes if match[1] == "-" else minutes))


def _named(name: str, local: datetime) -> tzinfo:
    word = folded(name)
    if word in _DAYLIGHT:
        return timezone(timedelta(hours=_DAYLIGHT[word]))
    if not (key := _NAMES.get(word) or _database().get(name.strip("[]() "))):
        raise Unreadable("ends in no known time zone; write it as 2021-05-25 15:30:00-04:00")
    if word in _STANDARD and ZoneInfo(key).dst(local):  # people write EST all year, and programs do not
        raise Unreadable("is ambiguous: it says standard time in summer; write its offset, such as -04:00")
    return ZoneInfo(key)


def stated_zone(text: str, local: datetime) -> tzinfo:
    """Return the zone that follows a time: an offset, a name, or both. The text is in lower case."""
    if not (match := re.match(rf"{_OFFSET}|z(?=\[)", text)):
        return _named(text, local)
    zone, name = _offset(match) if match[1] else UTC, text[match.end() :].strip()
    if name and zone.utcoffset(local) not in (
        _named(name, local).utcoffset(local.replace(fold=fold)) for fold in (0, 1)
    ):
        raise Unreadable("has an offset that is not that of its time zone; keep one of them")
    return zone


def _in_header(header: str) -> tuple[tzinfo | None, str]:
    """Return the zone that a header names, and the rest of the header."""
    text = unaccented(re.sub("(?<=[a-z])(?=[A-Z])", " ", header[:200]))
    if (match := _IN_HEADER.search(text)) and (match[1] or match[0] in _database()):
        try:
            zone = _offset(match) if match[1] else ZoneInfo(_database()[match[0]])
        except Unreadable:  # `UTC+44` is no zone, and a header that keeps it is none of ours
            return None, header
        return zone, text.replace(match[0], " ")
    words = re.findall(r"[^\W_]+", re.sub("(utc|gmt)(?![a-z])|^(utc|gmt)", r" \1\2 ", text))
    for length in range(4, 0, -1):
        for start in reversed(range(len(words) - length + 1)):
            name, after = "".join(words[start : start + length]), words[start + length :]
            # `Date et heure` and `Est. settlement` name no zone, so such words count only at the end.
            if name in _NAMES and (not after or len(name) > 3 or _NAMES[name] == "UTC"):
                return ZoneInfo(_NAMES[name]), " ".join(words[:start] + after)
    return None, header


def header_zone(header: str) -> tzinfo | None:
    """Return the zone that a header names, as `settled_at_utc` and `Time (ET)` do."""
    return _in_header(header)[0]


def without_zone(header: str) -> str:
    """Return the header without the zone that it names."""
    return _in_header(header)[1]
