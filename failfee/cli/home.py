"""`failfee init`, `status`, `history` and `verify`."""

from dataclasses import asdict
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from failfee.cli.summaries import print_fields, rate_fields
from failfee.cli.support import home_option, json_option, print_json, print_table, printable, wait_option
from failfee.domain.errors import WrongUsage
from failfee.domain.money import by_currency

_BREAKS_SHOWN = 50


@click.command()
@home_option
@json_option
def init(home: Path | None, as_json: bool) -> None:
    """Write a commented rules file, and make the inbox.

    \b
    Example:
      failfee init --home /srv/failfee
    """
    from failfee.books import status as books
    from failfee.ledger.home import Home

    existed = Home(home).rules_file.exists()
    path = books.init(home=home)
    if as_json:
        print_json({"rules": path, "written": not existed})
    else:
        click.echo(f"{path} is there already, and was left as it is." if existed else f"Wrote {path}.")
        click.echo(f"Put extracts in {Home(home).inbox}, then use `failfee run`.")


@click.command()
@home_option
@wait_option
@json_option
def status(as_json: bool, **arguments: Any) -> None:
    """Say where the home stands, and how near the trigger is.

    \b
    Example:
      failfee status
    """
    from failfee.books import status as books

    found = books.status(**arguments)
    if as_json:
        return print_json(asdict(found))
    if not found.latest:
        return click.echo(
            f"Nothing is booked in {found.home}. `failfee run` books the extracts in its inbox."
        )
    return print_fields(
        ("Home", found.home),
        ("Booked", f"{found.days_booked} business day(s), {found.first_day} to {found.last_day}"),
        *rate_fields(found.latest),
        ("Next day", found.next_day),
        ("To warning", crossing(found.warning_at_pct)),
        ("To trigger", crossing(found.activation_at_pct)),
        ("Open", ", ".join(found.open_months) or "no month"),
        ("Closed", f"through {found.closed_months[-1]}" if found.closed_months else "no month"),
        ("Chain head", found.chain_head),
    )


def crossing(least_pct: Decimal | None) -> str:
    """The fail rate that a day must reach to take the average across a threshold."""
    if least_pct is None:
        return "not known until the average's window is full"
    if least_pct > 100:
        return "out of one day's reach"
    return (
        f"a fail rate of {least_pct}% that day" if least_pct else "reached whatever that day's fail rate is"
    )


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
    from failfee.books import revisions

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


@click.command()
@click.option("--deep", is_flag=True, help="Also recompute every fee from the archive.")
@click.option("--head", metavar="HASH", help="A chain head noted earlier, which the chain must still hold.")
@home_option
@wait_option
@json_option
@click.pass_context
def verify(context: click.Context, /, as_json: bool, **arguments: Any) -> None:
    """Check the ledger, the archive and the published files against each other.

    \b
    Example:
      failfee verify --deep
    """
    from failfee.books import verify as books

    found = books.verify(**arguments)
    if as_json:
        print_json(asdict(found))
    else:
        for damage in found.breaks[:_BREAKS_SHOWN]:
            click.echo(printable(f"{damage.file}: {damage.message}"))
        if more := found.breaks[_BREAKS_SHOWN:]:
            click.echo(f"... and {len(more):,} more, which --json lists")
        click.secho(f"Damaged: {len(found.breaks):,} break(s)" if found.breaks else "Sound", bold=True)
        if found.chain_head:
            print_fields(
                (
                    "Checked",
                    f"{found.entries:,} entries, {found.archived_files:,} archived files"
                    f" and {found.published_files:,} published files",
                ),
                *([("Recomputed", f"{found.revisions_recomputed:,} revisions of days")] * arguments["deep"]),
                ("Chain head", found.chain_head),
            )
    context.exit(1 if found.breaks else 0)
