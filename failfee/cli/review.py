"""`failfee validate`, `reconcile` and `explain`."""

import shutil
import textwrap
from collections.abc import Iterable
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from failfee.cli.support import (
    DATE,
    home_option,
    json_option,
    log,
    print_json,
    print_table,
    printable,
    rules_option,
    wait_option,
)
from failfee.domain.money import by_currency

if TYPE_CHECKING:
    from failfee.review.breaks import Breaks, Bridge

PATH = click.Path(path_type=Path, allow_dash=True, readable=False)
_SHOWN_BREAKS = 20
_SHOWN_FILES = 5

_date_option = click.option("--date", "day", type=DATE, help="The day of a daily file whose name has none.")
_month_option = click.option(
    "--month", metavar="YYYY-MM", help="The month of a month-end file whose name has none."
)
_all_option = click.option(
    "--all", "show_all", is_flag=True, help=f"Show every break, not the largest {_SHOWN_BREAKS}."
)


class TakesLists(click.Command):
    """A command whose repeatable options take every word up to the next option, as in `--against *.csv`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        lists = {name for param in self.params if param.multiple for name in param.opts}
        spread: list[str] = []
        option = None
        for word in args:
            if word.startswith("-") and word != "-":
                option = name if (name := word.partition("=")[0]) in lists else None
            elif option and spread[-1] != option:
                spread.append(option)
            spread.append(word)
        try:
            return super().parse_args(ctx, spread)
        except click.MissingParameter:  # the argument came last, and was taken into a list
            return super().parse_args(ctx, args)


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=PATH)
@_date_option
@_month_option
@rules_option
@click.option(
    "--strict", is_flag=True, help="Hold the rate to the floor, or what the known target rate gives."
)
@_all_option
@json_option
def validate(day: date | None, month: str | None, show_all: bool, as_json: bool, **arguments: Any) -> None:
    """Check CDS daily and month-end files by themselves.

    It checks the layout, ISINs, signs, dates, duplicates, subtotals, and every fee to the cent. It needs no
    home, and exits 1 if it finds breaks.

    \b
    Example:
      failfee validate PTM20_20210525.csv PTM20_202105.csv
    """
    from failfee.review.rows import counted
    from failfee.review.validate import validate

    result = validate(period=_period(day, month), **arguments)
    log_notes(result.notes)
    if as_json:
        files = [asdict(file) for file in result.files]
        print_json({"breaks": list(map(vars, result.breaks)), "files": files, "notes": result.notes})
    else:
        for file in result.files if len(result.files) <= _SHOWN_FILES else ():
            what = " for ".join(filter(None, (file.layout.replace("_", "-") + " file", file.period)))
            click.echo(
                printable(f"{file.file}: {what}, {counted(file.rows, 'row')}, {by_currency(file.totals)}")
            )
        _print_breaks(result.breaks, show_all, one_file=len(result.files) == 1)
        rows = counted(sum(file.rows for file in result.files), "row")
        _print_verdict(result.breaks, f" in {counted(len(result.files), 'file')}, {rows}")
    click.get_current_context().exit(1 if result.breaks else 0)


@click.command(cls=TakesLists)
@click.argument("theirs", type=PATH)
@click.option(
    "--against", multiple=True, type=PATH, metavar="OURS...", help="Our files or folders. Default: the home."
)
@home_option
@click.option("--ledger", metavar="LEDGER", help="Our ledger, where the files or the home hold several.")
@_date_option
@_month_option
@click.option(
    "--tolerance", default="0", metavar="AMOUNT", help="Let a matched fee be out by this much. Default: 0."
)
@click.option("--participants", type=PATH, metavar="FILE", help="Each ledger's CUIDs, for comparing mirrors.")
@click.option(
    "--output", type=PATH, metavar="FILE", help="Write the breaks to a .csv, or a workbook to an .xlsx."
)
@rules_option
@wait_option
@_all_option
@json_option
def reconcile(day: date | None, month: str | None, show_all: bool, as_json: bool, **arguments: Any) -> None:
    """Explain every difference between two sets of fees.

    THEIRS is a daily file, a month-end file or a net.csv. Ours can be daily or month-end files, your own
    books (a table of transaction_id and fee), a counterparty's files, or a home. A difference is theirs
    less ours. It exits 1 if it finds breaks.

    \b
    Example:
      failfee reconcile PTM20_202105.csv --against daily/*/PTM20_*.csv
      failfee reconcile PTM20_202105.csv --home my-home --output breaks.xlsx
    """
    from failfee.review.reconcile import reconcile

    result = reconcile(period=_period(day, month), **arguments)
    log_notes(result.notes)
    if as_json:
        bridges = [asdict(bridge) for bridge in result.bridges]
        print_json(vars(result) | {"breaks": list(map(vars, result.breaks)), "bridges": bridges})
    else:
        click.echo(printable(result.compared))
        _print_breaks(result.breaks, show_all, one_file=False, where=False)
        for bridge in result.bridges:
            _print_bridge(bridge)
        _print_verdict(result.breaks, f"; written to {output}" if (output := arguments["output"]) else "")
    click.get_current_context().exit(1 if result.breaks else 0)


@click.command()
@click.argument("transaction_id", metavar="ID")
@click.option("--date", "business_date", type=DATE, help="One day. Default: every booked day is searched.")
@home_option
@wait_option
@json_option
def explain(as_json: bool, **arguments: Any) -> None:
    """Tell a trade's story: why it was charged, or why it was not.

    \b
    Example:
      failfee explain T20211404521U
    """
    from failfee.review.explain import explain

    result = explain(**arguments)
    if as_json:
        return print_json(asdict(result))
    width = max(min(shutil.get_terminal_size((110, 24)).columns, 110), 50)
    click.secho(
        "\n".join(textwrap.wrap(printable(f"{result.transaction_id}: {result.summary}"), width)), bold=True
    )
    before: dict[str, str] = {}
    for day in result.days:
        fee = by_currency({day.currency or "": day.fee}) if day.fee else "waived" if day.waived else "no fee"
        click.secho(f"\n{day.business_date:%A} {day.business_date}: {fee}", bold=True)
        for heading, text in day.story.items():
            said = (
                "As on the day before."
                if before.get(heading) == text and heading in ("Trade", "Rate")
                else text
            )
            lines = textwrap.wrap(printable(said), width - 14, break_long_words=False, break_on_hyphens=False)
            click.echo(f"  {heading:<12}" + f"\n{'':14}".join(lines))
        before = day.story
    return None


def log_notes(notes: Iterable[str]) -> None:
    for note in notes:
        log("warning", f"note: {note}")


def _period(day: date | None, month: str | None) -> str | date | None:
    if day and month:
        raise click.UsageError("give --date or --month, not both")
    return day or month


def _print_breaks(breaks: "Breaks", show_all: bool, *, one_file: bool, where: bool = True) -> None:
    if not breaks:
        return
    shown = breaks[:] if show_all else breaks[:_SHOWN_BREAKS]
    rows = []
    for each in shown:
        place = (
            each.line
            if one_file
            else ":".join(map(str, filter(None, (Path(each.file or "").name, each.line))))
        )
        cells = (f"{each.difference:,f}", each.currency, each.kind, each.transaction_id)
        rows.append((*cells, place if where else each.counterparty, each.message))
    click.echo()
    place_heading = "with" if not where else "line" if one_file else "where"
    print_table(("difference", "", "cause", "transaction", place_heading, "explanation"), rows, right=[0])
    if more := len(breaks) - len(shown):
        click.echo(f"... and {more:,} more; --all shows them")


def _print_bridge(bridge: "Bridge") -> None:
    from failfee.review.breaks import CAUSES

    steps = [(f"  {CAUSES[step.kind]}", f"{step.count:,}", f"{step.difference:,f}") for step in bridge.steps]
    rows = [("Our total", "", f"{bridge.ours:,f}"), *steps, ("Their total", "", f"{bridge.theirs:,f}")]
    click.echo()
    print_table((f"Bridge in {bridge.currency}", "breaks", "amount"), rows, right=(1, 2))


def _print_verdict(breaks: "Breaks", rest: str) -> None:
    verdict = f"{len(breaks):,} break{'s' * (len(breaks) > 1)}" if breaks else "No breaks"
    click.secho("\n" + printable(verdict + rest), bold=True, fg="red" if breaks else "green")
