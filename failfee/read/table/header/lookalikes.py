"""Accounts for each column of a table: none is missing or doubled, and none that matters goes unread."""

import re
from datetime import date
from difflib import get_close_matches

from failfee.domain.errors import Problem
from failfee.read.layouts.columns import Column
from failfee.read.layouts.names import usual_names, words_of
from failfee.read.layouts.one_sided import is_own_cuid, stand_ins
from failfee.read.table.header.advice import ignoring, mapping
from failfee.read.table.header.header import Header
from failfee.read.table.header.matching import words_for
from failfee.read.table.header.sample import has_date, has_time
from failfee.read.values.spelling import folded, one_slip_apart, unaccented
from failfee.read.values.times import Timestamp

_SHORTEST_MISTYPED = 6
_YES = ("y", "yes", "o", "oui", "true", "t", "vrai", "1")
_NO = ("n", "no", "non", "false", "f", "faux", "0")
_QUANTITY = frozenset({"par", "quantity", "face", "nominal", "settled"})
_STAND_INS = {"isin": "cusip", "seller_cuid": "side and counterparty", "buyer_cuid": "side and counterparty"}


def column_problems(header: Header, day: date | None, *, day_is_stated: bool) -> list[Problem]:
    """Return what is wrong with a header's columns. `day` is the date of rows that have none."""
    said = {name: _doubled(header, name) for name, places in header.places.items() if len(places) > 1}
    said |= {column.name: _missing(header, column) for column in header.missing}
    absent = [
        c
        for c in header.absent
        if c.name not in said and not (day_is_stated and c.name == header.kind.dated_by)
    ]
    suspects = [(c, p) for c in absent for p in header.unexplained if _is_suspect(header, c, p)]
    header.sample.survey(place for _, place in suspects)
    for column, place in suspects:
        said[column.name] = said.get(column.name) or _lookalike(header, column, place, day)
    faults = ((column.name, said.get(column.name)) for column in header.columns)
    return [header.problem(message, header.row.line, name) for name, message in faults if message]


def column_warnings(header: Header) -> list[str]:
    """Name each mapped header that has gone, and each unread one that is nearly an absent column's."""
    unread, warnings = {folded(label): label for label in header.unexplained.values()}, []
    for column in header.absent:
        gone = header.sample.mapped_headers(column)
        has_another = any(column.name in group for group in (*header.kind.one_of, [header.kind.dated_by]))
        if gone and column.decides_money and not has_another:
            taken = f"{column.name} takes its default ({column.default or column.blank_means})"
            warnings.append(f"has no column {gone[0]!r}, which [columns] names, so {taken}")
        for near in get_close_matches(folded(column.name), unread, n=1, cutoff=0.87):
            warnings.append(
                f"column {unread[near][:80]!r} is not read; if it is {column.name}, map it under [columns]"
            )
    return [f"{header.source.name}: {warning}" for warning in warnings]


def _doubled(header: Header, name: str) -> str | None:
    places = header.places[name]
    labels = [header.names[place] for place in places]
    if len(set(map(folded, labels))) == 1:
        numbers = " and ".join(str(place + 1) for place in places)
        return f"duplicate column: it stands at positions {numbers}; remove or rename all but one"
    if header.sample.are_the_same(places):
        return None
    return (
        f"duplicate column: {' and '.join(map(repr, labels))} could each be it, and they differ;"
        f" map only the right one: {mapping(name, labels[0])}"
    )


def _missing(header: Header, column: Column) -> str:
    start = f"missing from this {header.kind.name} table"
    if gone := header.sample.mapped_headers(column):
        start += f", which has no {' or '.join(map(repr, gone))}"
    if is_own_cuid(column):
        start += ", so our own side has no CUID; add it, or set cuid under [participant] in the rules file"
    if theirs := _suggestion(header, column):
        return f"{start}; did you mean {theirs[:80]!r}? Rename it, or {mapping(column.name, theirs)}"
    if is_own_cuid(column):
        return start
    others = [name for group in header.kind.one_of if column.name in group for name in group[1:]]
    if any(column.name in stand_in.gives for stand_in in stand_ins(header.kind)):
        others.append(_STAND_INS.get(column.name, "seller_cuid and buyer_cuid"))
    return f"{start}; add {' or '.join(['it', *others])}, or map your header under [columns]"


def _suggestion(header: Header, column: Column) -> str | None:
    """Return an unread header that could be the column, by its cells as well as by its words."""
    usual = usual_names(column)
    possible = {
        folded(label): label
        for place, label in header.unexplained.items()
        if header.sample.could_hold(column, place) and usual.unless.isdisjoint(words_of(label))
    }
    ours = [folded(name) for name in (column.name, *header.sample.mapped_headers(column))]
    near = [possible[word] for name in ours for word in get_close_matches(name, possible, cutoff=0.8)]
    hinted = [label for label in possible.values() if usual.is_hinted_by(words_for(column, label))]
    return next(iter([*near, *hinted]), None)


def _is_mistyped(column: Column, label: str) -> bool:
    ours, theirs = folded(column.name), folded(label)
    return (
        len(ours) >= _SHORTEST_MISTYPED
        and one_slip_apart(theirs, ours)
        and theirs.rstrip("0123456789") != ours
    )


def _is_cut(column: Column, label: str) -> bool:
    """Tell whether a header is our name cut short, as SQL*Plus cuts it to the width of its column."""
    return label.isupper() and column.name.upper().startswith(label)


def _is_suspect(header: Header, column: Column, place: int) -> bool:
    """Tell whether the header, the mapping or the first rows give reason to look at all the cells."""
    label, usual, sample = header.sample.labels[place], usual_names(column), header.sample
    if _is_mistyped(column, label):
        return True
    if not column.decides_money:
        return False
    words = words_for(column, label)
    is_hinted, may_be = usual.is_hinted_by(words) or _is_cut(column, label), usual.unless.isdisjoint(words)
    is_gone = may_be and bool(sample.mapped_headers(column))
    if column.name == header.kind.dated_by:
        return is_hinted or words == {"date"} or (is_gone and len(sample.texts(place)) == 1)
    if not (
        is_hinted
        or is_gone
        or _parts_of_par(header, column, place)
        or (may_be and usual.telling and _cells_tell(header, column, place))
    ):
        return False
    due = [sample.first_cells(each) for each in header.places.get("value_date", ())]
    return not (sample.texts(place) and sample.first_cells(place) in due)  # A copy says nothing new.


def _cells_tell(header: Header, column: Column, place: int) -> bool:
    """Tell whether the first cells vary among the column's codes, or are times on just the settled rows."""
    cells, texts = header.sample.first_cells(place), header.sample.texts(place)
    if len(set(cells)) < 2 or set(header.sample.fitting(column, texts)) != texts:
        return False
    if not isinstance(column.type, Timestamp):
        return True
    if "status" not in header.places:
        return False
    read = header.sample.reader(header.kind.column("status")).one
    statuses = header.sample.first_cells(header.places["status"][0])
    return "" in cells and [bool(cell) for cell in cells] == [read(status)[0] == "S" for status in statuses]


def _parts_of_par(header: Header, column: Column, place: int) -> list[str]:
    """Return the first cells that are a part of their row's par, if all the others are none or all of it."""
    if column.name != "settled_par" or "par" not in header.places:
        return []
    sample, parts = header.sample, []
    read, cells = sample.reader(column).one, sample.first_cells(place)
    if _QUANTITY.isdisjoint(words_of(sample.labels[place])):
        return []
    for cell, whole in zip(cells, sample.first_cells(header.places["par"][0]), strict=False):
        cents, par = read(cell)[0], read(whole)[0]
        if isinstance(cents, int) and isinstance(par, int) and cents not in (0, par):
            if not par // 100 < cents < par:
                return []
            parts.append(cell)
    return parts if len(parts) < len(cells) else []


def _lookalike(header: Header, column: Column, place: int, day: date | None) -> str | None:
    """Return the refusal of a suspect, if its cells bear the suspicion out."""
    label, usual = header.sample.labels[place], usual_names(column)
    texts = sorted(header.sample.texts(place, whole_table=True))
    fitting = list(header.sample.fitting(column, texts))
    gone = header.sample.mapped_headers(column)
    advice = mapping(column.name, label)
    if _is_mistyped(column, label) or get_close_matches(folded(label), map(folded, gone), cutoff=0.6):
        signs = fitting
    else:
        signs = [text for text in fitting if _differs_from_default(header, column, text, day)]
    words = words_for(column, label)
    if usual.is_hinted_by(words) and (own_codes := _own_codes(column, label, texts, fitting)) is not None:
        signs, advice = own_codes, f"{advice}, with its codes under [values.{column.name}]"
    if not usual.is_hinted_by(words) and (parts := _parts_of_par(header, column, place)):
        signs = parts
        if words & usual.opposite:
            advice = "or what is left after it, add a settled_par column with the part delivered that day"
    if isinstance(column.type, Timestamp):
        signs = [text for text in signs if column.type.on or has_date(text)]
        alike = usual.is_hinted_by(words) or _is_mistyped(column, label)
        if not signs and column.type.on and alike and not header.has("settled_on"):
            signs = [text for text in texts if has_date(text) and not has_time(text)]
            advice = "add the time of day to it, or in a column beside it, since a deadline needs one"
    if not signs:
        return None
    why = f"the mapped header {gone[0]!r} has gone" if gone else "is missing"
    return (
        f"{why}, and the unread column {label[:80]!r}, which holds {signs[0][:40]!r}, looks like it."
        f" If it is {column.name}, {advice}; {ignoring(label)}"
    )


def _differs_from_default(header: Header, column: Column, text: str, day: date | None) -> bool:
    """Tell whether reading this cell would change anything."""
    reader = header.sample.reader(column)
    assumed = column.default or column.blank_means
    default = day if column.name == header.kind.dated_by else reader.one(assumed)[0]
    return default is None or reader.one(text)[0] != default


def _own_codes(column: Column, label: str, texts: list[str], fitting: list[str]) -> list[str] | None:
    """Return the cells that matter, if this is the column in codes that are not ours."""
    usual, words = usual_names(column), words_for(column, label)
    flags = [text for text in texts if text.casefold() in (*_YES, *_NO)]
    if "hold" in words & usual.opposite and flags:
        return [text for text in flags if text.casefold() in _YES]
    if words & usual.opposite and flags:
        return flags
    unread = [text for text in texts if text not in fitting]
    if words in usual.names and column.type.holds == "choices":
        return unread or None
    return [text for text in unread if re.fullmatch(usual.cells or "$^", unaccented(text))] or None
