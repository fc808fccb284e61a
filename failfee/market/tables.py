"""The market's tables, from the project's reader to plain records, and the extract that goes back out."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from failfee.domain.clock import TORONTO
from failfee.domain.disk import write_file
from failfee.domain.errors import InputRefused, Problem
from failfee.domain.log import Warnings
from failfee.domain.schemas import INSTANT
from failfee.publish.text import plain_csv
from failfee.read import TRADES, Kind, read_settings, spooled
from failfee.read.layouts.market import Exact
from failfee.read.opening import tables_in
from failfee.rules.file import Rules, load_rules
from failfee.store.output_guard import check_output

Row = dict[str, Any]
Record = TypeVar("Record")

EXTRACT_SCHEMA = {name: dtype for name, dtype in TRADES.schema.items() if name != "line"}


class Tables:
    """The inputs of one command, with the problems and warnings found in them."""

    def __init__(self, rules_file: Path | None) -> None:
        self.rules = load_rules(rules_file) if rules_file else Rules()
        self.warnings = Warnings()
        self._rules_file = rules_file
        self._settings = read_settings(self.rules, str(rules_file))
        self._problems: list[Problem] = []
        self._paths: dict[Kind, Path] = {}

    def frame(
        self, path: Path, kind: Kind, *, unique: Sequence[str] = (), day: date | None = None
    ) -> pl.DataFrame:
        """Read a table. No two rows may agree in the `unique` columns: a repeat may be a second bid."""
        self._paths[kind] = path
        with spooled(path) as file:
            table, *others = tables_in(file, str(path), [kind], self._settings, day)
            if others:
                raise InputRefused([Problem.about(path, "holds several tables; give one")])
            rows = pl.concat(
                [kind.schema.to_frame(), *(batch.cast(kind.schema) for batch in table.batches())]
            )
        self.warnings.extend(table.warnings)
        if not kind.dated_by:  # an extract has many columns that are no concern of ours
            self.warnings.extend(f"{path}: column {name[:80]!r} is not read" for name in table.header.ignored)
        if unique:
            lines = rows.select(unique[0], "line", first=pl.col("line").min().over(unique))
            for value, line, first in lines.filter(pl.col("line") != pl.col("first")).iter_rows():
                message = f"is on line {first} too; remove one, or give it a name of its own"
                self.refuse(kind, line, unique[0], value, message)
        return rows

    def read(self, path: Path, kind: Kind, *, unique: Sequence[str] = ()) -> list[Row]:
        """Read a small table as `frame` does, with its prices and rates as Fractions."""
        rows = self.frame(path, kind, unique=unique).to_dicts()
        exact = [(c.field, 10**c.type.places) for c in kind.columns if isinstance(c.type, Exact)]
        for row in rows:
            row |= {name: Fraction(row[name], scale) for name, scale in exact if row[name] is not None}
        return rows

    def refuse(self, kind: Kind, line: int | None, column: str | None, value: object, message: str) -> None:
        shown = None if value is None else str(value)
        self._problems.append(
            Problem.about(self._paths[kind], message, line=line, column=column, value=shown)
        )

    def raise_problems(self) -> None:
        if self._problems:
            raise InputRefused(sorted(self._problems, key=lambda p: (p.file or "", p.line or 0)))

    def write_extract(self, path: Path, trades: pl.DataFrame) -> None:
        """Write trades, with their times in Toronto's clock and its offset."""
        check_output(path, [*self._paths.values(), self._rules_file])
        local = pl.col(INSTANT).dt.convert_time_zone(TORONTO.key).dt.to_string("%Y-%m-%d %H:%M:%S%.f%:z")
        write_file(path, plain_csv(trades.with_columns(local)))


def records(make: Callable[..., Record], rows: Iterable[Row]) -> list[Record]:
    """Return each row as a dataclass, which takes the columns that it has fields for."""
    names = [field.name for field in fields(make)]  # type: ignore[arg-type]
    return [make(**{name: row[name] for name in names}) for row in rows]
