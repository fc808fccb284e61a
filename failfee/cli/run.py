"""`failfee run` and `failfee demo`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import click

from failfee.cli.common import (
    DATE,
    dry_run_option,
    home_option,
    json_option,
    log,
    print_json,
    rules_option,
    wait_option,
)
from failfee.cli.summaries import day_line, print_fields, print_run

if TYPE_CHECKING:
    from failfee.home.results import Progress

_WARNINGS_SHOWN = 8


def _expected(context: click.Context, parameter: click.Parameter, value: str | None) -> date | str | None:
    return value if value in (None, "today") else DATE.convert(value, parameter, context)


@click.command()
@click.argument("inputs", nargs=-1, type=click.Path(path_type=Path, readable=False, allow_dash=True))
@home_option
@rules_option
@click.option("--date", "business_date", type=DATE, help="The business date of rows that have none.")
@click.option("--expect", callback=_expected, metavar="DATE|today", help="Fail unless this day is booked.")
@click.option("--restate", is_flag=True, help="Accept a change to booked days. Needs --reason.")
@click.option("--reason", metavar="TEXT", help="Why, for the audit trail.")
@dry_run_option
@wait_option
@json_option
def run(
    inputs: tuple[Path, ...],
    home: Path | None,
    rules: Path | None,
    business_date: date | None,
    expect: date | Literal["today"] | None,
    restate: bool,
    reason: str | None,
    dry_run: bool,
    wait_seconds: int,
    as_json: bool,
) -> None:
    """Book each new business day, and publish its files.

    INPUTS are files, folders, or - for standard input. With none, the home's inbox is read.

    \b
    Examples:
      failfee run --expect today
      failfee run corrected_20210525.csv --restate --reason "CDS sent the day again"
    """
    from failfee import pipeline

    logged: set[str] = set()

    def log_day(progress: "Progress") -> None:
        if progress.day:
            log("info", f"{'would book' if dry_run else 'booked'} {day_line(progress.day)}")
            for warning in progress.warnings:
                log("warning", warning)
            logged.update(progress.warnings)

    with _progress_bar() as bar:
        result = pipeline.run(
            inputs,
            home=home,
            rules=rules,
            business_date=business_date,
            expect=expect,
            restate=restate,
            reason=reason,
            dry_run=dry_run,
            wait_seconds=wait_seconds,
            progress=bar or log_day,
        )
    warnings = [warning for warning in result.warnings if warning not in logged]
    if bar and len(result.booked) > 1 and len(warnings) > _WARNINGS_SHOWN:
        earlier = tuple(f"{day.business_date}: " for day in result.booked[:-1])
        kept = [warning for warning in warnings if not warning.startswith(earlier)]
        warnings = [f"{len(warnings) - len(kept)} warnings on earlier days are in their summary.json", *kept]
    for warning in warnings:
        log("warning", warning)
    if not bar:
        done = f"{len(result.booked)} day(s) booked, {len(result.changes)} revised"
        log("info", f"{'dry run' if dry_run else 'done'}: {done}; chain head {result.chain_head}")
    print_run(result, as_json)


@click.command()
@click.option(
    "--home",
    type=click.Path(path_type=Path),
    default=lambda: click.get_current_context().find_root().params["home"] or "failfee-demo",
    envvar="FAILFEE_HOME",
    metavar="DIR",
    help="A home that is not in use. Default: $FAILFEE_HOME, else ./failfee-demo.",
)
@json_option
def demo(home: Path, as_json: bool) -> None:
    """Generate a synthetic market for March and April 2020, and run it.

    \b
    Example:
      failfee demo
    """

    from failfee import synthetic_demo

    with _progress_bar() as bar:
        shown = synthetic_demo.demo(home=home, progress=bar)
    if as_json:
        return print_json({**asdict(shown.run), "report": shown.report})
    click.echo(f"A synthetic market, with invented participants and trades, is in {home / 'inbox'}\n")
    print_run(shown.run, as_json)
    return print_fields(("Report", shown.report))


@contextmanager
def _progress_bar() -> Iterator[Callable[["Progress"], None] | None]:
    """A bar in a terminal, and None under a scheduler."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, TimeElapsedColumn
    from rich.progress import Progress as Bar

    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Bar(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Opening the home", total=None)

        def show(progress: "Progress") -> None:
            words = f"Booked {progress.day.business_date}" if progress.day else "Reading files"
            bar.update(task, description=words, completed=progress.done, total=progress.total)

        yield show
