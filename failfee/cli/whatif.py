"""`failfee whatif`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from failfee.cli.common import (
    DATE,
    home_option,
    json_option,
    print_json,
    print_table,
    wait_option,
)
from failfee.cli.forecast import print_records

if TYPE_CHECKING:
    from failfee.insight.comparison import WhatIf


@click.command()
@click.option(
    "--rules", type=click.Path(path_type=Path), metavar="FILE", help="A rules file, in place of the home's."
)
@click.option(
    "--target-rates",
    type=click.Path(path_type=Path),
    multiple=True,
    metavar="FILE",
    help="Other target rates. May be repeated.",
)
@click.option("--from", "first_day", type=DATE, help="The first day to compare.")
@click.option("--to", "last_day", type=DATE, help="The last day to compare.")
@home_option
@wait_option
@json_option
def whatif(as_json: bool, **arguments: Any) -> None:
    """Replay the archive under other rules or target rates.

    The result stands beside the actual figures. Nothing is changed.

    \b
    Example:
      failfee whatif --rules higher-floor.toml --from 2020-03-01 --to 2020-03-31
    """
    from failfee.insight import whatif as insight

    found = insight.whatif(**arguments)
    if as_json:
        print_json(asdict(found))
    else:
        _print_whatif(found)


def _print_whatif(found: "WhatIf") -> None:
    click.secho(f"What if, {found.first_day} to {found.last_day}. Nothing is changed.", bold=True)
    if not found.parameters:
        click.echo("No parameter differs on these days.")
    print_records("Parameters", found.parameters, ("name", "since", "actual", "whatif"), 20)
    measures = {
        "days at the warning level": found.warning_days,
        "days at the activation level": found.activation_days,
        "days with the dynamic component": found.dynamic_days,
        **{f"fees, {currency}": compared for currency, compared in found.fees.items()},
    }
    click.echo()
    rows = ((name, *(f"{value:,}" for value in asdict(both).values())) for name, both in measures.items())
    print_table(("", "actual", "whatif", "difference"), rows, right=[1, 2, 3])
    print_records("Spells", found.spells, ("state", "side", "first_day", "last_day", "days"), 20)
    columns = ("ledger", "name", "currency", "actual", "whatif", "difference")
    print_records("Net by ledger; a negative net is paid", found.nets, columns)
