"""`failfee serve`."""

import json
import logging
from pathlib import Path

import click

from failfee.cli.common import home_option, json_option, log
from failfee.domain.log import logger


@click.command()
@home_option
@click.option(
    "--port",
    type=click.IntRange(0, 65_535),
    default=0,
    metavar="N",
    help="The port. Default: 0, any free one.",
)
@click.option("--no-browser", is_flag=True, help="Print the address, and open nothing.")
@click.option("--demo", is_flag=True, help="Open on a scratch home, with synthetic samples.")
@json_option
def serve(home: Path | None, port: int, no_browser: bool, demo: bool, as_json: bool) -> None:
    """Open a local page for checking fee files.

    The page reconciles files, works the register, signs a month off and writes documents. It never books,
    restates, waives or closes. It listens on 127.0.0.1 only, and the first line printed is its address, with
    the token that lets you in. Ctrl+C stops it and removes the uploads that were not tracked.

    \b
    Example:
      failfee serve --demo
      failfee serve --home my-home --port 8400 --no-browser
    """
    if demo and home:
        raise click.UsageError("--demo makes its own scratch home; leave out --home")
    from failfee.web.server import serve

    def announce(address: str) -> None:
        click.echo(json.dumps({"address": address}) if as_json else address)
        log("info", "the page is ready at that address; keep the token to yourself. Ctrl+C stops it")
        logger.setLevel(logging.ERROR)  # The page shows every warning beside the result that it belongs to.

    serve(announce, home=home, port=port, browser=not no_browser, demo=demo)
