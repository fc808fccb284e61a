"""A user's own SQL. It runs over frames in a database of its own, which can reach no file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from threading import Lock
from typing import Any

import duckdb
import polars as pl
import pyarrow as pa

from failfee.domain.clock import TORONTO
from failfee.domain.errors import InvariantBroken, WrongUsage

_CONFIG: dict[str, Any] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "temp_directory": "",
}
_KEPT_TYPES = {
    *("boolean", "varchar", "decimal", "double", "float", "date", "timestamp", "timestamp with time zone"),
    *("tinyint", "smallint", "integer", "bigint", "hugeint", "utinyint", "usmallint", "uinteger", "ubigint"),
}
"""Any other type, such as a list or an interval, comes out as text, which every output can hold."""
_FIRST_DAY, _LAST_DAY = ((day - date(1970, 1, 1)).days for day in (date.min, date.max))
_LOADING = Lock()
"""DuckDB scans parts from several threads, and a store serves one at a time."""
_HELP = "`failfee sql --help` lists the views, and `DESCRIBE fees` a view's columns"


def check_query(query: str) -> None:
    """Refuse anything but one statement that reads."""
    with closing(duckdb.connect(config=_CONFIG)) as connection:
        try:
            kinds = [statement.type.name for statement in connection.extract_statements(query)]
        except duckdb.Error as error:
            raise _refused(error) from None
    if len(kinds) != 1:
        raise WrongUsage(f"give one query, not {len(kinds)}, as in: SELECT * FROM nets")
    # MULTI is a PIVOT, which first looks up the columns that it will have.
    if kinds[0] not in ("SELECT", "MULTI"):
        raise WrongUsage(
            "a query can only read: start it with SELECT, WITH, FROM, PIVOT, DESCRIBE or SUMMARIZE."
            " To write a file, use --output"
        )


@dataclass(frozen=True)
class Part:
    """Some rows of a view, which are loaded only if the query can need them."""

    load: Callable[[], pl.DataFrame]
    month: str | None = None
    """The `month` of every row."""
    days: tuple[date, date] | None = None
    """The earliest and the latest `business_date` that a row can have."""


@dataclass(frozen=True)
class View:
    schema: pl.Schema
    parts: Sequence[Part]


class _Rows:
    """A part as an Arrow stream that loads its rows when DuckDB first asks for one."""

    def __init__(self, part: Part, schema: pa.Schema, failures: list[Exception]) -> None:
        self._part, self._schema, self._failures = part, schema, failures

    def __arrow_c_stream__(self, requested_schema: object = None) -> Any:
        return pa.RecordBatchReader.from_batches(self._schema, self._batches()).__arrow_c_stream__()

    def _batches(self) -> Iterator[pa.RecordBatch]:
        try:
            with _LOADING:
                rows = self._part.load()
            if self._part.days and not rows["business_date"].is_between(*self._part.days).all():
                raise InvariantBroken(
                    f"{self._part.month} has rows outside its days, which a query would miss"
                )
        except Exception as error:  # DuckDB would report it as a fault of the query
            self._failures.append(error)
            raise
        yield from rows.to_arrow().to_batches()


def _create_view(
    connection: duckdb.DuckDBPyConnection, name: str, view: View, failures: list[Exception]
) -> None:
    """State each part's month and days in its SQL, so that DuckDB drops the parts that cannot match."""
    schema, selects = view.schema.to_frame().to_arrow().schema, []
    for number, part in enumerate(view.parts or [Part(view.schema.to_frame)]):
        connection.register(f"_{name}_{number}", _Rows(part, schema, failures))
        month = f" REPLACE ('{part.month}' AS month)" if part.month else ""
        days = " WHERE business_date BETWEEN DATE '{}' AND DATE '{}'".format(*part.days) if part.days else ""
        selects.append(f"SELECT *{month} FROM _{name}_{number}{days}")
    connection.execute(f"CREATE VIEW {name} AS {' UNION ALL '.join(selects)}")


def run_query(query: str, views: Mapping[str, View]) -> pl.DataFrame:
    """Return the result of a query that passed `check_query`."""
    failures: list[Exception] = []
    with closing(duckdb.connect(config=_CONFIG)) as connection:
        for name, view in views.items():
            _create_view(connection, name, view, failures)
        connection.execute(f"SET TimeZone = '{TORONTO.key}'; SET lock_configuration = true")
        try:
            result = connection.sql(query)
            if result is None:
                raise WrongUsage("a query can only read, and this statement gives no rows")
            names = _distinct(result.columns)
            columns = (
                f"#{number}{'' if kind.id in _KEPT_TYPES else '::VARCHAR'} AS c{number}"
                for number, kind in enumerate(result.types, 1)
            )
            frame = pl.DataFrame(result.project(", ".join(columns)).to_arrow_table())
        except (duckdb.Error, OSError) as error:
            raise (failures[0] if failures else _refused(error)) from None
    _check_dates(frame)
    return frame.rename(dict(zip(frame.columns, names, strict=True)))


def _check_dates(frame: pl.DataFrame) -> None:
    """DuckDB has dates, `infinity` among them, that Python does not."""
    for column in (column for column in frame if column.dtype.is_temporal()):
        a_day = 1 if column.dtype == pl.Date else 86_400 * 10**6
        days = column.to_physical() // a_day
        if not days.is_between(_FIRST_DAY, _LAST_DAY).all():
            raise WrongUsage("the result has a date outside the years 1 to 9999; cast it to VARCHAR")


def _distinct(names: list[str]) -> list[str]:
    """A join can give two columns one name, which a frame cannot hold."""
    taken: list[str] = []
    for name in names:
        options = (name, *(f"{name}_{number}" for number in range(1, len(names) + 1)))
        taken.append(next(option for option in options if option not in taken))
    return taken


def _refused(error: Exception) -> WrongUsage:
    if isinstance(error, duckdb.PermissionException):
        return WrongUsage(f"a query can read the views and no file. {_HELP}")
    return WrongUsage(f"the query failed: {str(error).strip()}\n{_HELP}")
