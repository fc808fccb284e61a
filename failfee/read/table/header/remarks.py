"""Finds what the words around a table say about its cells: a scale, a currency or a time zone.

A title, a note, a header and the name of a file or a sheet are all read by the same rules.
"""

import re
from collections.abc import Iterator
from pathlib import PurePath

from failfee.domain.clock import TORONTO
from failfee.domain.errors import Problem
from failfee.read.layouts.names import words_of
from failfee.read.table.header.advice import ignoring
from failfee.read.table.header.header import Header
from failfee.read.values.amounts import Amount
from failfee.read.values.spelling import folded, unaccented
from failfee.read.values.times import Timestamp
from failfee.read.values.zones import header_zone

_SCALED = re.compile(
    r"(?:\b(?:in|en) |\()(?:\$ ?)?(?:\W?000\W?s?|thousands|millions|milliers)\b"
    r"|\$\W?000s?\b|\((?:mm|k\$|m\$)\)"
)
_IN_CENTS = re.compile(r"(?:\b(?:in|en) |\()cents\b")
_US_DOLLARS = re.compile(
    r"(?<![a-z])(?:usd(?![a-z])|us ?\$|u\.?s\.?[ _]dollar)|\$ ?us\b|dollars (?:us|americ)"
)
_ABOUT_TIMES = re.compile(
    r"(?i)\b(?:times|timestamps|heures|time ?zone|fuseau)\b([^\d.]{0,40}(?:[+-][\d:]+)?)"
)
_ZONE_HEADER = re.compile("timezone|tz$|fuseau|utcoffset")
_TORONTO = re.compile(r"e[sd]?t|h[na]?e|.*(toronto|montreal|new.york|eastern).*|(utc|gmt)?-0?[45](:?00)?")


def zone_words(text: str) -> str:
    """Return the words that name the zone in a remark such as `All times are UTC`, if it has any."""
    return next((words for words in _ABOUT_TIMES.findall(text) if header_zone(words)), "")


def contradicts_zone(header: Header, note: str) -> bool:
    """Tell whether a note names another zone than the one that the rows above it were read in."""
    zone, taken = header_zone(zone_words(note)), header.settings.time_zone or TORONTO.key
    said = [*header.names, *(zone_words(title.text) for title in header.titles)]
    return bool(zone and _has_times(header)) and str(zone) not in (taken, *map(str, map(header_zone, said)))


def gives_scale(header: Header, text: str) -> bool:
    """Tell whether a remark says that the table's amounts are not in dollars."""
    text, has_amounts = unaccented(text), any(isinstance(column.type, Amount) for column in header.columns)
    in_cents = _IN_CENTS.search(text) and not header.settings.implied_decimals
    return has_amounts and bool(in_cents or _SCALED.search(text))


def contradicts_currency(header: Header, text: str) -> bool:
    """Tell whether a remark speaks of USD alone, while the rows take the default of CAD."""
    is_assumed = any(column.name == "currency" and column.default for column in header.absent)
    return is_assumed and bool(_US_DOLLARS.search(unaccented(text))) and "cad" not in words_of(text)


def remark_problems(header: Header) -> Iterator[Problem]:
    """Yield a problem for each title, header or name that says the cells are not what they are taken for."""
    path = PurePath(header.source.name)
    name = f"USD/{path.name}" if path.parent.name.upper() == "USD" else path.name
    for line, text in [(header.row.line, name), *header.titles]:
        if contradicts_currency(header, text):
            message = (
                "speaks of USD, but the rows would be taken as CAD; add a currency column,"
                " or put the file in a folder named currency=USD or currency=CAD"
            )
            yield header.problem(message, line, "currency", text)
    amounts = [header.fed_by(column) for column in header.columns if isinstance(column.type, Amount)]
    for line, text in [*header.titles, *((header.row.line, label) for label in amounts)]:
        if gives_scale(header, text):
            yield header.problem(
                "gives a scale; write the amounts in dollars, and remove it", line, value=text
            )
    if _has_times(header) and not header.settings.time_zone:
        yield from _unread_zones(header)


def _has_times(header: Header) -> bool:
    return any(isinstance(column.type, Timestamp) and header.has(column.name) for column in header.columns)


def _unread_zones(header: Header) -> Iterator[Problem]:
    for place, label in header.unexplained.items():
        zones = header.sample.texts(place) if _ZONE_HEADER.search(folded(label)) else ()
        if other := min((zone for zone in zones if not _TORONTO.fullmatch(unaccented(zone))), default=None):
            message = f"is not read, so times would be Toronto's; set [input] time_zone; {ignoring(label)}"
            yield header.problem(message, header.row.line, label, other)
