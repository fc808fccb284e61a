"""`failfee amend`."""

from typing import Any

import click

from failfee.cli.common import DATE, PATH
from failfee.cli.summaries import print_run
from failfee.cli.waive import correction_options
from failfee.domain.errors import WrongUsage


@click.command()
@click.argument("transaction_id", metavar="[ID]", required=False)
@click.option(
    "--set", "pairs", multiple=True, metavar="COLUMN=VALUE", help="A column of the extract. Repeatable."
)
@click.option("--file", type=PATH, metavar="FILE", help="A table of transaction_id, column, value and date.")
@click.option("--date", "business_date", type=DATE, help="Only this day. Default: all its booked days.")
@correction_options
def amend(pairs: tuple[str, ...], as_json: bool, **arguments: Any) -> None:
    """Correct a booked trade, without a new extract.

    A trade that is amended to have settled is not charged afterwards. Times are Toronto's.

    \b
    Examples:
      failfee amend T0012 --set net_amount=34000000.00 --reason "Proceeds corrected"
      failfee amend T0012 --set status=S --set "settled_at=2021-05-25 15:10" --reason "It settled"
      failfee amend --file amendments.csv --dry-run
    """
    from failfee.home.booking import amendments

    print_run(amendments.amend(values=_values(pairs), **arguments), as_json)


def _values(pairs: tuple[str, ...]) -> dict[str, str]:
    values: dict[str, str] = {}
    for pair in pairs:
        column, equals, value = pair.partition("=")
        if not equals:
            raise WrongUsage(f"--set {pair!r} has no value; write it as --set net_amount=34000000.00")
        if values.setdefault(column.strip(), value) != value:
            raise WrongUsage(f"--set gives {column} two values; keep one")
    return values
