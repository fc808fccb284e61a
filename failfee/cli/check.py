"""`failfee check`: how files are read."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import date
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING

import click

from failfee.cli import common
from failfee.domain.errors import SHOWN_PROBLEMS, InputRefused

if TYPE_CHECKING:
    from failfee.read.check import CheckedFile

_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe"}
_FOR_THE_PAGE = ("preview", "mappable")


@click.command()
@click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(readable=False, path_type=Path)
)
@common.home_option
@common.rules_option
@click.option("--date", "business_date", type=common.DATE, help="The business date of rows that have none.")
@click.option(
    "--problems",
    "problems_file",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Write every problem to this CSV file.",
)
@click.option(
    "--kind", "kinds", multiple=True, metavar="KIND", help="Try only this kind of table, such as books."
)
@common.json_option
def check(
    files: tuple[Path, ...],
    home: Path | None,
    rules: Path | None,
    business_date: date | None,
    problems_file: Path | None,
    kinds: tuple[str, ...],
    as_json: bool,
) -> None:
    """Say how files are read, and what is wrong with them.

    Books nothing, and exits 3 if there are problems. FILE may be a folder, or - for standard input.

    \b
    Example:
      failfee check trades_20210525.csv --problems problems.csv
    """
    from failfee.home.intake.check import check

    result = check(
        files, home=home, rules=rules, business_date=business_date, problems_file=problems_file, kinds=kinds
    )
    count = len(result.problems) + result.unlisted
    if as_json:
        common.print_json(
            {
                "files": [
                    {k: v for k, v in asdict(file).items() if k not in _FOR_THE_PAGE} for file in result.files
                ],
                "passed_over": result.passed_over,
                "reasons": result.reasons,
                "problems": [asdict(problem) for problem in result.problems[:1000]],
                "problem_count": count,
            }
        )
    else:
        for file in result.files:
            _print(file)
        for name, reason in result.reasons.items():
            click.echo(common.printable(f"{name}: passed over: it {reason}"))
    if count:
        refused = InputRefused(result.problems, unlisted=result.unlisted)
        refused.problems_file = problems_file
        if not problems_file and count > SHOWN_PROBLEMS:
            refused.note = "To list them all, add --problems FILE"
        common.log("error", str(refused))
        raise click.exceptions.Exit(refused.exit_code)


def _print(file: "CheckedFile") -> None:
    count = file.problem_count
    verdict = {0: "OK", 1: "1 problem"}.get(count, f"{count:,} problems")
    click.secho(f"{common.printable(file.file)}: {verdict}", bold=True)
    for label, text in _facts(file) if file.kind else ():
        if text:
            start = f"  {label:<11}"
            click.echo(
                fill(common.printable(text), 100, initial_indent=start, subsequent_indent=" " * len(start))
            )


def _facts(file: "CheckedFile") -> Iterator[tuple[str, str | None]]:
    yield "kind", file.kind
    yield "read by", file.read_by
    yield "format", file.format
    yield "encoding", file.encoding
    yield "separator", _SEPARATORS.get(file.separator or "", file.separator)
    yield "header", f"line {file.header_line}" if file.header_line else None
    names = (ours if ours == theirs else f"{ours} ({theirs})" for ours, theirs in file.columns.items())
    yield "columns", ", ".join(names)
    yield "not read", ", ".join(file.ignored_columns)
    absent = {
        name: file.defaults.get(name, "blank") for name in file.absent_columns if name not in file.deciding
    }
    yield (
        "absent",
        ", ".join(name if value == "blank" else f"{name} ({value})" for name, value in absent.items()),
    )
    yield "assumed", ", ".join(f"{name} ({file.defaults[name]})" for name in file.deciding)
    yield "time zone", file.time_zone
    yield "date order", file.date_order
    yield "decimals", {".": "point", ",": "comma"}.get(file.decimal_mark or "")
    dates = ", ".join(map(str, file.dates))
    if len(file.dates) > 3:
        dates = f"{file.dates[0]} to {file.dates[-1]} ({len(file.dates):,} dates)"
    if file.date_from_name and "business_date" not in file.defaults:
        dates += " (blank ones are from --date, a title or the file's name)"
    yield "dates", dates
    if file.rows or not file.problem_count:
        yield "rows", f"{file.rows:,}" if file.trailer_count is None else f"{file.rows:,}, with a trailer"
