"""How a table was read: which header fed which column, what was not read, and which defaults stood in."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from failfee.domain.errors import Problem
from failfee.read.layouts.columns import Column
from failfee.read.layouts.names import usual_names
from failfee.read.table.header.advice import ignoring, mapping
from failfee.read.table.header.dating import Dating
from failfee.read.table.header.header import Header
from failfee.read.table.header.matching import words_for
from failfee.read.values.spelling import folded


@dataclass(frozen=True)
class TableReceipt:
    """Plain data, which is stored with the day."""

    kind: str
    headers: tuple[str, ...]
    columns: dict[str, str]
    """Our column -> the header, or the `column=value` folder, that fed it."""
    unread: list[str]
    defaults: dict[str, str]
    """Each absent column -> what stood in for it."""
    deciding: list[str]
    """Those of `defaults` that decide money."""
    fingerprint: str
    """Tables with the same headers, read in the same way, have the same one, whatever their order."""
    could_be: dict[str, list[str]]
    """Each of `deciding` -> the unread headers that could be it, if an earlier table had that column."""

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"headers": list(self.headers)}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "TableReceipt":
        return cls(**{**data, "headers": tuple(data["headers"])})

    def facts(self) -> dict[str, str]:
        """Return each part of the receipt that has something to say, as text, by its label."""
        columns = (ours if ours == theirs else f"{ours} ({theirs})" for ours, theirs in self.columns.items())
        facts = {"columns": ", ".join(columns), "not read": ", ".join(self.unread)}
        facts["defaults"] = self._defaults(list(self.defaults))
        return {label: text for label, text in facts.items() if text}

    def lines(self) -> list[str]:
        return [f"{label}: {text}" for label, text in self.facts().items()]

    def layout_warning(self, name: str) -> str | None:
        """Return what to say when this layout is first seen, if there is anything."""
        unread = [f"these columns are not read: {', '.join(map(repr, self.unread))}"] if self.unread else []
        absent = [f"these defaults decide money: {self._defaults(self.deciding)}"] if self.deciding else []
        return f"{name}: new {self.kind} layout; {'; '.join(unread + absent)}" if unread or absent else None

    def _defaults(self, names: Sequence[str]) -> str:
        return ", ".join(f"{name} ({self.defaults[name]})" for name in names)


def receipt_of(header: Header, dating: Dating) -> TableReceipt:
    columns = {column.name: header.fed_by(column) for column in header.columns if header.has(column.name)}
    absent = [column for column in header.absent if column not in header.missing]
    defaults = {column.name: column.default or column.blank_means for column in absent}
    if header.kind.dated_by in defaults and dating.day:
        defaults[header.kind.dated_by or ""] = f"{dating.day}, from {dating.origin}"
    deciding = [column for column in absent if column.decides_money]
    read = {ours: folded(theirs.partition("=")[0]) for ours, theirs in columns.items()}
    layout = json.dumps([header.kind.name, read, sorted(map(folded, header.unread.values()))], sort_keys=True)
    return TableReceipt(
        header.kind.name,
        tuple(header.names),
        columns,
        list(header.unread.values()),
        defaults,
        [column.name for column in deciding],
        hashlib.sha256(layout.encode()).hexdigest()[:16],
        {column.name: found for column in deciding if (found := _could_be(header, column))},
    )


def _could_be(header: Header, column: Column) -> list[str]:
    usual = usual_names(column)
    return [
        label
        for place, label in header.unexplained.items()
        if header.sample.could_hold(column, place) or usual.is_hinted_by(words_for(column, label))
    ]


def compare_with_previous(
    name: str, receipt: TableReceipt, previous: Sequence[TableReceipt]
) -> tuple[list[Problem], list[str]]:
    """Return the problems and warnings of a table that lacks what the previous day's extract had.

    A day may come in several files, so the table is compared with the one most like it.
    """
    previous = [each for each in previous if each.kind == receipt.kind]
    if not previous or receipt.fingerprint in {each.fingerprint for each in previous}:
        return [], []
    headers = set(map(folded, receipt.headers))
    before = min(previous, key=lambda each: len(headers ^ set(map(folded, each.headers))))
    unread_before = set(map(folded, before.unread))
    problems, warnings = [], []
    for column in (column for column in receipt.deciding if column in before.columns):
        had = f"the previous extract had it as {before.columns[column]!r}"
        if new := [label for label in receipt.could_be.get(column, ()) if folded(label) not in unread_before]:
            message = (
                f"is missing, although {had}, and {new[0]!r} is not read. If that is {column},"
                f" {mapping(column, new[0])}; {ignoring(new[0])}"
            )
            problems.append(Problem.about(name, message, column=column))
        else:
            default = receipt.defaults[column]
            warnings.append(f"{name}: {column} is missing, although {had}; its default ({default}) is used")
    for column, theirs in receipt.columns.items():
        if folded(theirs) in unread_before and folded(before.columns.get(column, theirs)) not in headers:
            warnings.append(
                f"{name}: {column} is read from {theirs!r}, because {before.columns[column]!r}, which the"
                " previous extract had beside it, has gone"
            )
    return problems, warnings
