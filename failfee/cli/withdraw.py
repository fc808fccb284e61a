"""`failfee withdraw`."""

from typing import Any

import click

from failfee.cli.common import DATE
from failfee.cli.summaries import print_run
from failfee.cli.waive import correction_options


@click.command()
@click.argument("business_date", metavar="DATE", type=DATE)
@correction_options
def withdraw(as_json: bool, **arguments: Any) -> None:
    """Take back the booked days from a date on.

    Their months must be open. The days can then be booked again as new ones.

    \b
    Example:
      failfee withdraw 2021-05-25 --reason "A test file was booked"
    """
    from failfee.home.booking import withdrawal

    print_run(withdrawal.withdraw(**arguments), as_json)
