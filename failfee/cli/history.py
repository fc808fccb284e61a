"""`failfee history`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from failfee.cli.common import home_option, json_option, print_json, print_table, wait_option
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
    """List the revisions of days and months, or write one's files again.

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
        return (
            print_json({"files": files}) if as_json else click.echo(f"Wrote {len(files)} files to {output}")
        )
    found = revisions.history(period, **where)
    if as_json:
        return print_json({"revisions": [asdict(info) for info in found]})
    rows = (
        (r.period, r.revision, r.cause, by_currency(r.fees), r.recorded_at, r.recorded_by, r.reason)
        for r in found
    )
    return print_table(("period", "revision", "cause", "fees", "when", "who", "why"), rows, right=[1, 3])
