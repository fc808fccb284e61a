"""`failfee backup`."""

from dataclasses import asdict
from pathlib import Path

import click

from failfee.cli.common import home_option, json_option, print_json, printable, wait_option

_PATH = click.Path(path_type=Path, readable=False)


@click.command()
@click.argument("target", metavar="TARGET", required=False, type=_PATH)
@click.option("--output", type=_PATH, metavar="TARGET", help="The same as the argument.")
@home_option
@wait_option
@json_option
def backup(
    target: Path | None, output: Path | None, home: Path | None, wait_seconds: int, as_json: bool
) -> None:
    """Copy the home while no run can write to it.

    TARGET is a new folder, or a new .zip, .tar.gz or .tar file. The folder, or the unpacked file, is a home.

    \b
    Example:
      failfee backup /backups/failfee-2026-11-30.zip
    """
    from failfee.home.audit.backup import backup

    named = [path for path in (target, output) if path]
    if len(named) != 1:
        raise click.UsageError("name one new folder or file for the back-up")
    result = backup(named[0], home=home, wait_seconds=wait_seconds)
    if as_json:
        print_json(asdict(result))
    else:
        click.echo(printable(f"Backed up {result.files:,} files to {result.path}"))
        click.echo(f"Chain head {result.chain_head}")
