"""The options of the commands that write documents."""

from collections.abc import Callable
from typing import Any

import click

lang_option = click.option(
    "--lang",
    type=click.Choice(["en", "fr"], case_sensitive=False),
    default="en",
    help="The language of the documents. Default: en.",
)

ledger_option = click.option("--ledger", metavar="LEDGER", help="Your ledger, where there are several.")


def format_option(*choices: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make `--format`, which gives None if it is left out. The first choice is the command's default."""
    return click.option(
        "--format", type=click.Choice(choices, case_sensitive=False), help=f"Default: {choices[0]}."
    )
