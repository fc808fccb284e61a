"""`failfee verify`."""

from dataclasses import asdict
from typing import Any

import click

from failfee.cli.common import home_option, json_option, print_json, printable, wait_option
from failfee.cli.summaries import print_fields

_BREAKS_SHOWN = 50


@click.command()
@click.option("--deep", is_flag=True, help="Also recompute every fee from the archive.")
@click.option("--head", metavar="HASH", help="A chain head noted earlier, which the chain must still hold.")
@home_option
@wait_option
@json_option
@click.pass_context
def verify(context: click.Context, /, as_json: bool, **arguments: Any) -> None:
    """Check the store, the archive and out/ against each other.

    \b
    Example:
      failfee verify --deep
    """
    from failfee.home.audit import verify as audit

    found = audit.verify(**arguments)
    if as_json:
        print_json(asdict(found))
    else:
        for damage in found.breaks[:_BREAKS_SHOWN]:
            click.echo(printable(f"{damage.file}: {damage.message}"))
        if more := found.breaks[_BREAKS_SHOWN:]:
            click.echo(f"... and {len(more):,} more, which --json lists")
        click.secho(f"Damaged: {len(found.breaks):,} break(s)" if found.breaks else "Sound", bold=True)
        if found.chain_head:
            checked = f"{found.entries:,} entries, {found.archived_files:,} archived files"
            print_fields(("Checked", f"{checked} and {found.published_files:,} published files"))
            if arguments["deep"]:
                print_fields(("Recomputed", f"{found.revisions_recomputed:,} revisions of days"))
            print_fields(("Chain head", found.chain_head))
    context.exit(1 if found.breaks else 0)
