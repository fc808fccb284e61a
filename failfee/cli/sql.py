"""`failfee sql`."""

from decimal import Decimal
from math import isfinite
from pathlib import Path
from typing import Any

import click

from failfee.cli.common import home_option, json_option, print_json, print_table, wait_option


@click.command()
@click.argument("query")
@click.option(
    "--output", type=click.Path(path_type=Path), metavar="FILE", help="Write a .csv or .parquet file instead."
)
@home_option
@wait_option
@json_option
def sql(query: str, output: Path | None, as_json: bool, **where: Any) -> None:
    """Run a read-only query over the home's fails and fees.

    The query is in DuckDB's SQL, and there are four views.

    \b
      fails  every fail on every day, charged or not, as in fails.csv
      fees   every fee and adjustment billed, with its seller and buyer
      rates  every booked day, as in fail_rates.csv
      nets   every month, ledger and currency, as in net.csv

    \b
    Examples:
      failfee sql "SELECT isin, currency, sum(fee) FROM fees GROUP BY ALL ORDER BY 3 DESC"
      failfee sql "SELECT * FROM nets" --output nets.parquet
      failfee sql "DESCRIBE fails"
    """
    from failfee.insight import views

    result = views.sql(query, output=output, **where)
    if output and as_json:
        print_json({"path": output, "columns": result.columns, "row_count": result.height})
    elif output:
        click.echo(f"Wrote {result.height:,} row(s) to {output}")
    elif as_json:
        rows = [
            {name: _in_json(value) for name, value in row.items()} for row in result.iter_rows(named=True)
        ]
        print_json({"columns": result.columns, "row_count": result.height, "rows": rows})
    else:
        numbers = [number for number, dtype in enumerate(result.dtypes) if dtype.is_numeric()]
        cells = ([f"{v:f}" if isinstance(v, Decimal) else v for v in row] for row in result.iter_rows())
        print_table(result.columns, cells, right=numbers)


def _in_json(value: object) -> object:
    """JSON has no number for what a division by zero gives."""
    return str(value) if isinstance(value, float) and not isfinite(value) else value
