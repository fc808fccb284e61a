"""Arguments, messages and exit codes. No business logic.

A command imports its work inside its function, so that `--help` and `fee` start at once.
"""

import click

from failfee.cli import fee, market
from failfee.cli.support import Commands
from failfee.domain.version import __version__


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="failfee")
def main() -> None:
    """Settlement fail fees for Government of Canada bonds and bills.

    \b
    Example:
      failfee demo

    \b
    Exit codes: 0 done, 1 a check found breaks, 2 wrong usage,
    3 input or rules refused, 4 home busy or storage failed.
    """


main.add_command(fee.fee)
main.add_command(market.market)
