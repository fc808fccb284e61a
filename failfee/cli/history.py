"""`failfee history`."""

from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any

import click

from failfee.cli.common import home_option, json_option, print_json, print_table, printable, wait_option
from failfee.domain.errors import WrongUsage
from failfee.domain.money import by_currency


@click.command()
@click.argument("period", required=False, metavar="[DATE|YYYY-MM]")
@click.option("--revision", type=int, metavar="N", help="Write this revision's files again. Needs --output.")
@click.option("--output", type=click.Path(path_type=Path, file_okay=False), metavar="DIR", help="Where to.")
@home_option
@wait_option
@json_option
def history(
    period: str | None, revision: int | None, output: Path | None, as_json: bool, **where: Any
) -> None:
    """List the revisions of days and months, or write one again.

    For one day, it also shows the files to send again and the receipt of the day's input files.

    \b
    Examples:
      failfee history 2021-05
      failfee history 2021-05-25 --revision 1 --output first-bill
    """
    from failfee.home.audit import history as revisions

    if revision is not None or output:
        if period is None or revision is None or output is None:
            raise WrongUsage("to write files again, give a day or a month, --revision N and --output DIR")
        files = revisions.write_revision(period, revision, output, **where)
        if as_json:
            print_json({"files": files})
        else:
            click.echo(f"Wrote {len(files)} files to {output}")
        return
    found = revisions.history(period, **where)
    is_one_day = bool(found) and all(info.period == period and info.calculation for info in found)
    receipt = revisions.day_receipt(date.fromisoformat(found[0].period), **where) if is_one_day else None
    if as_json:
        print_json({"revisions": list(map(asdict, found)), "receipt": asdict(receipt) if receipt else None})
        return
    rows = (
        (r.period, r.revision, r.cause, by_currency(r.fees), r.recorded_at, r.recorded_by, r.reason)
        for r in found
    )
    print_table(("period", "revision", "cause", "fees", "when", "who", "why"), rows, right=[1, 3])
    for info in (info for info in found if info.period == period):
        for words, paths in (("to send again", info.resend), ("removed", info.removed)):
            if paths:
                click.echo(printable(f"Revision {info.revision}, {words}: {', '.join(paths)}"))
    if receipt:
        click.secho("\nReceipt", bold=True)
        for line in receipt.lines():
            click.echo(printable(line))
