"""`failfee run` and `failfee demo`."""

import logging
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
    printable,
    rules_option,
    wait_option,
)
from failfee.cli.summaries import day_line, print_fields, print_run
from failfee.domain.errors import FailfeeError
from failfee.domain.log import logger

if TYPE_CHECKING:
    from failfee.home.results import Progress, RunResult

_RECEIPT_LINES_IN_A_TERMINAL = 12


def _expected(context: click.Context, parameter: click.Parameter, value: str | None) -> date | str | None:
    return value if value in (None, "today") else DATE.convert(value, parameter, context)


@click.command()
@click.argument("inputs", nargs=-1, type=click.Path(path_type=Path, readable=False, allow_dash=True))
@home_option
@rules_option
@click.option("--date", "business_date", type=DATE, help="The business date of rows that have none.")
@click.option("--expect", callback=_expected, metavar="DATE|today", help="Fail unless this day is booked.")
@click.option("--restate", is_flag=True, help="Accept a change to booked days. Needs --reason.")
@click.option("--add", is_flag=True, help="With --restate: the new files join the others of their day.")
@click.option("--replace", is_flag=True, help="With --restate: the new files replace their day.")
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
    add: bool,
    replace: bool,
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
      failfee run usd_20210525.csv --restate --add --reason "The US dollar trades came late"
    """
    from failfee import pipeline
    from failfee.home.results import RunReport

    def log_day(progress: "Progress") -> None:
        if progress.day:
            log("info", f"{'would book' if dry_run else 'booked'} {day_line(progress.day)}")

    try:
        with _progress_bar() as bar:
            result = pipeline.run(
                inputs,
                home=home,
                rules=rules,
                business_date=business_date,
                expect=expect,
                restate=restate,
                add=add,
                replace=replace,
                reason=reason,
                dry_run=dry_run,
                wait_seconds=wait_seconds,
                progress=bar or log_day,
            )
    except FailfeeError as error:
        if isinstance(error.report, RunReport):
            done = error.report.result
            _log_outcome(done, "stopped")
            if not as_json and (done.booked or done.changes):
                print_run(done, as_json)
        raise
    _log_outcome(result, "done")
    print_run(result, as_json)


def _log_outcome(result: "RunResult", ending: str) -> None:
    """Log the receipt. A person at a terminal is spared a long list of files that were simply accepted."""
    lines, watched = list(result.receipt.lines()), sys.stderr.isatty()
    if watched and len(lines) > _RECEIPT_LINES_IN_A_TERMINAL:
        lines = [str(item) for item in result.receipt.files if item.decision != "accepted"]
        accepted = len(result.receipt.files) - len(lines)
        lines.append(f"{accepted:,} table(s) accepted; `failfee history DATE` shows how each was read")
    if lines:
        log("info", "\n".join(map(printable, lines)))
    if not watched:
        counts = f"{len(result.booked)} day(s) booked, {len(result.changes)} revised"
        log("info", f"{'dry run' if result.dry_run else ending}: {counts}; chain head {result.chain_head}")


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
    """Run a synthetic market for March and April 2020.

    \b
    Example:
      failfee demo
    """
    from failfee import synthetic_demo

    logger.setLevel(logging.ERROR)  # The market is stressed on purpose. Its warnings are in --json.
    with _progress_bar() as bar:
        shown = synthetic_demo.demo(home=home, progress=bar)
    if as_json:
        return print_json({**asdict(shown.run), "report": shown.report})
    click.echo(f"A synthetic market, with invented participants and trades, is in {home / 'inbox'}\n")
    print_run(shown.run, as_json)
    return print_fields(("Report", shown.report))


@contextmanager
def _progress_bar() -> Iterator[Callable[["Progress"], None] | None]:
    """Give a function that moves a bar in a terminal, and None under a scheduler."""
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
