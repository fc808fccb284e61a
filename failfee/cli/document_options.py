"""The options and the output that the commands which write documents share."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from failfee.cli.common import print_table

_SHOWN = 10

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


def print_some(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print the first rows of a table, and count the rest."""
    if rows:
        click.echo()
        print_table(header, rows[:_SHOWN], right=[0])
    if len(rows) > _SHOWN:
        click.echo(f"... and {len(rows) - _SHOWN:,} more")


def written(folder: Path, files: Sequence[Path]) -> tuple[str, str]:
    return "Files", f"{folder} ({len(files)} written)"
