"""`failfee breaks`, and its subcommands."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from failfee.cli.common import (
    PATH,
    home_option,
    json_option,
    print_json,
    print_table,
    printable,
    rules_option,
    wait_option,
)
from failfee.cli.document_options import format_option, lang_option
from failfee.domain.money import by_currency

if TYPE_CHECKING:
    from failfee.review.register.breaks import BreakList
    from failfee.review.register.listing import RegisteredBreak

_STATUSES = "open, queried, accepted, written_off or cleared"
_AGE_BANDS = ((5, "0 to 5"), (10, "6 to 10"), (20, "11 to 20"))
_LONGEST_SHOWN_NOTE = 40


@click.group(invoke_without_command=True, subcommand_metavar="[COMMAND]")
@click.option("--all", is_flag=True, help="Add the breaks that are resolved.")
@click.option("--status", metavar="STATUS", help=f"Only those that are {_STATUSES}.")
@click.option("--owner", metavar="NAME", help="Only this person's.")
@click.option("--ledger", metavar="LEDGER", help="Only this ledger's.")
@click.option("--month", metavar="YYYY-MM", help="Only those of this month's files.")
@click.option("--counterparty", metavar="CUID", help="Only those with this firm. A query is addressed to it.")
@click.option(
    "--output", type=PATH, metavar="FILE", help="An .xlsx to fill in, a .csv, or a .pdf query to send."
)
@click.option(
    "--query", is_flag=True, help="Write the query, as .pdf or .xlsx. A folder gets one for each party."
)
@click.option("--issuer", default="CDS", metavar="NAME", help="Who sent the fee files. Default: CDS.")
@format_option("csv", "pdf", "xlsx")
@lang_option
@rules_option
@home_option
@wait_option
@json_option
@click.pass_context
def breaks(context: click.Context, /, as_json: bool, **arguments: Any) -> None:
    """List, update and export the tracked breaks.

    It lists what is open or queried, oldest and largest first. Age is in business days. Breaks come from
    reconcile --track and validate --track.

    \b
    Example:
      failfee breaks
      failfee breaks --output breaks.xlsx
      failfee breaks --counterparty TATI --output query.pdf --lang fr
    """
    if context.invoked_subcommand:
        _pass_options_on(context)
        return
    from failfee.review.fees.rows import counted
    from failfee.review.register.breaks import breaks

    result = breaks(**arguments)
    if as_json:
        print_json(_as_json(result))
        return
    _print_breaks(result.breaks)
    what = "break" if arguments["all"] or arguments["status"] else "unresolved break"
    click.secho(counted(len(result.breaks), what) if result.breaks else f"No {what}s", bold=True, nl=False)
    click.echo(f", {by_currency(result.totals)}" if result.totals else "")
    if result.breaks:
        click.echo(f"By age in business days: {_ageing(result.breaks)}")
    for file in result.files:
        click.echo(printable(f"Written to {file}"))


def _pass_options_on(context: click.Context) -> None:
    """Pass `--home`, `--wait` and `--json` on to the subcommand, and refuse any other option before it."""
    source = click.core.ParameterSource.COMMANDLINE
    given = [
        each for each in context.command.params if context.get_parameter_source(each.name or "") == source
    ]
    if unused := [each.opts[0] for each in given if each.name not in ("home", "wait_seconds", "as_json")]:
        raise click.UsageError(
            f"give {', '.join(unused)} after {context.invoked_subcommand}, or leave it out"
        )
    defaults = {each.name: context.params[each.name] for each in given if each.name}
    context.default_map = {context.invoked_subcommand or "": defaults}


@breaks.command()
@click.argument("ids", metavar="ID...", nargs=-1, required=True)
@click.option("--status", metavar="STATUS", help=f"One of {_STATUSES}.")
@click.option("--owner", metavar="NAME", help='Who is chasing it. "" takes the owner off.')
@click.option("--note", metavar="TEXT", help="A note, which is added to the earlier ones.")
@home_option
@wait_option
@json_option
def update(as_json: bool, **arguments: Any) -> None:
    """Set the status or the owner of breaks, or add a note.

    accepted means that our side was wrong. Every change keeps who made it, and when.

    \b
    Example:
      failfee breaks update B-7KQ2MD --status queried --owner Marie --note "Asked on the 3rd"
    """
    from failfee.review.register.breaks import update_breaks

    result = update_breaks(**arguments)
    if as_json:
        print_json(_as_json(result))
    else:
        _print_breaks(result.breaks)


@breaks.command("import")
@click.argument("file", type=PATH)
@home_option
@wait_option
@json_option
def import_(file: Path, as_json: bool, **arguments: Any) -> None:
    """Read back a workbook from breaks --output.

    A row whose break someone else has changed meanwhile is reported and left as it is. The other rows are
    imported, and the command then exits 1.

    \b
    Example:
      failfee breaks import breaks.xlsx
    """
    from failfee.review.fees.rows import counted
    from failfee.review.register.importing import import_breaks

    result = import_breaks(file, **arguments)
    if as_json:
        print_json(asdict(result))
    else:
        for conflict in result.conflicts:
            click.echo(printable(f"Conflict: {conflict}"))
        counts = f"{counted(len(result.updated), 'break')} updated, {result.unchanged:,} unchanged"
        click.secho(f"{counts}, {counted(len(result.conflicts), 'conflict')}", bold=True)
    click.get_current_context().exit(1 if result.conflicts else 0)


@breaks.command()
@click.argument("ids", metavar="[ID...]", nargs=-1)
@click.option(
    "--status", metavar="STATUS", help="sent, agreed, disputed, paid, or withdrawn to free its fees."
)
@click.option("--note", metavar="TEXT", help="A note, which is added to the earlier ones.")
@home_option
@wait_option
@json_option
def claims(as_json: bool, **arguments: Any) -> None:
    """List the claims of claims --track, or mark some.

    \b
    Example:
      failfee breaks claims
      failfee breaks claims C-4TN8RW --status paid
    """
    from failfee.review.register.claims import tracked_claims

    listed = tracked_claims(**arguments)
    if as_json:
        print_json({"claims": [asdict(claim) for claim in listed]})
    elif listed:
        rows = [
            (
                c.id,
                c.status,
                f"{c.claim:,f}",
                c.currency,
                c.counterparty,
                c.first_day,
                c.last_day,
                _last(c.notes),
            )
            for c in listed
        ]
        print_table(("id", "status", "claim", "", "counterparty", "from", "to", "note"), rows, right=[2])
    else:
        click.echo("No claim is tracked")


def _as_json(result: "BreakList") -> dict[str, object]:
    listed = [vars(each) | {"history": list(map(vars, each.history))} for each in result.breaks]
    return vars(result) | {"breaks": listed}


def _print_breaks(listed: "Sequence[RegisteredBreak]") -> None:
    if not listed:
        return
    rows = [
        (
            *(each.id, each.age_days, f"{each.difference:,f}", each.currency, each.kind),
            *(each.transaction_id or each.our_reference, each.business_date or each.month, each.ledger),
            *(each.counterparty, each.status, each.owner, _last(each.notes)),
        )
        for each in listed
    ]
    header = ("id", "age", "difference", "", "cause", "transaction", "for", "ledger", "with", "status")
    print_table((*header, "owner", "note"), rows, right=(1, 2))
    click.echo()


def _last(notes: list[str]) -> str:
    note = notes[-1] if notes else ""
    return note if len(note) <= _LONGEST_SHOWN_NOTE else note[: _LONGEST_SHOWN_NOTE - 3] + "..."


def _ageing(listed: "Sequence[RegisteredBreak]") -> str:
    bands = [next((name for most, name in _AGE_BANDS if each.age_days <= most), "over 20") for each in listed]
    return ", ".join(f"{bands.count(name):,} of {name}" for name in dict.fromkeys(bands))
