"""A user's own SQL. It runs over frames in a database of its own, which can reach no file."""

from collections.abc import Mapping
from contextlib import closing
from datetime import date
from typing import Any

import duckdb
import polars as pl

from failfee.domain.clock import TORONTO
from failfee.domain.errors import WrongUsage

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


def run_query(query: str, views: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """The result of a query that passed `check_query`."""
    with closing(duckdb.connect(config=_CONFIG)) as connection:
        for name, frame in views.items():
            connection.register(name, frame.to_arrow())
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
            raise _refused(error) from None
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
