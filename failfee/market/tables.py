"""The market's tables, from the project's reader to plain records, and the extract that goes back out."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from failfee.domain.clock import TORONTO
from failfee.domain.disk import write_file
from failfee.domain.errors import InputRefused, Problem, WrongUsage
from failfee.domain.schemas import INSTANT
from failfee.publish.text import plain_csv
from failfee.read import TRADES, Fixed, Kind, read_settings, spooled
from failfee.read.opening import tables_in
from failfee.rules.file import Rules, load_rules

Row = dict[str, Any]
Record = TypeVar("Record")


class Exact(Fixed):
    """A price, rate or ratio of up to 9 decimals, which `Tables` hands out as a Fraction."""

    def __init__(self, least: int, most: int, *, percent: bool = False) -> None:
        super().__init__(9, least=least, most=most, percent=percent)


class Tables:
    """The inputs of one command, with the problems and warnings found in them."""

    def __init__(self, rules_file: Path | None, *kinds: Kind) -> None:
        self.rules = load_rules(rules_file) if rules_file else Rules()
        self.warnings: list[str] = []
        self._settings = read_settings(self.rules, str(rules_file), kinds=kinds)
        self._problems: list[Problem] = []
        self._paths: dict[Kind, Path] = {}

    def read(
        self, path: Path, kind: Kind, *, unique: Sequence[str] = (), day: date | None = None
    ) -> list[Row]:
        """The rows. No two may agree in the `unique` columns: even an exact repeat may be a second bid."""
        self._paths[kind] = path
        with spooled(path) as file:
            table, *others = tables_in(file, str(path), [kind], self._settings, day)
            if others:
                raise InputRefused([Problem(str(path), None, None, None, "holds several tables; give one")])
            rows = [row for batch in table.batches() for row in batch.to_dicts()]
        if kind.dated_by:  # an extract has many columns that are no concern of ours
            self.warnings += table.warnings
        else:
            self.warnings += [f"{path}: column {name[:80]!r} is not read" for name in table.header.ignored]
        exact = [(c.field, 10**c.type.places) for c in kind.columns if isinstance(c.type, Exact)]
        lines: dict[tuple[object, ...], int] = {}
        for row in rows:
            row |= {name: Fraction(row[name], scale) for name, scale in exact if row[name] is not None}
            first = lines.setdefault(tuple(row[name] for name in unique), row["line"])
            if unique and first != row["line"]:
                message = f"is on line {first} too; remove one, or give it a name of its own"
                self.refuse(kind, row["line"], unique[0], row[unique[0]], message)
        return rows

    def refuse(self, kind: Kind, line: int | None, column: str | None, value: object, message: str) -> None:
        shown = None if value is None else str(value)
        self._problems.append(Problem(str(self._paths[kind]), line, column, shown, message))

    def raise_problems(self) -> None:
        if self._problems:
            raise InputRefused(sorted(self._problems, key=lambda p: (p.file or "", p.line or 0)))

    def write_extract(self, path: Path, rows: Iterable[Mapping[str, object]], *more_columns: str) -> None:
        """Write trades with every column of the layout, and times in Toronto with their offset."""
        if path.exists() and any(
            source.exists() and path.samefile(source) for source in self._paths.values()
        ):
            raise WrongUsage(f"{path} is one of the inputs; give --out another name")
        schema = {column.field: TRADES.schema[column.field] for column in TRADES.columns}
        frame = pl.DataFrame(list(rows), schema=schema | dict.fromkeys(more_columns, pl.String))
        local = pl.col(INSTANT).dt.convert_time_zone(TORONTO.key).dt.to_string("%Y-%m-%d %H:%M:%S%.f%:z")
        write_file(path, plain_csv(frame.with_columns(local)))


def records(make: Callable[..., Record], rows: Iterable[Row]) -> list[Record]:
    """Each row as a dataclass, which takes the columns that it has fields for."""
    names = [field.name for field in fields(make)]  # type: ignore[arg-type]
    return [make(**{name: row[name] for name in names}) for row in rows]
