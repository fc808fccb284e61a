"""The list of commands, and the one place where errors become messages and exit codes."""

import os
import sys
import traceback
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from failfee.cli.common import print_json
from failfee.cli.console import console, log
from failfee.domain.errors import FailfeeError, InputRefused, StorageFailed

SECTIONS = {
    "Getting started": {"demo": "run", "serve": "serve", "init": "status", "check": "check", "fee": "fee"},
    "For the scheduler": {"run": "run", "status": "status", "verify": "verify", "backup": "backup"},
    "For operations staff: correct and close": {
        "amend": "amend",
        "waive": "waive",
        "reinstate": "waive",
        "withdraw": "withdraw",
        "history": "history",
        "month": "months",
        "close": "months",
        "invoice": "invoice",
    },
    "For participants: check the fees": {
        "validate": "validate",
        "accrue": "accrue",
        "reconcile": "reconcile",
        "explain": "explain",
    },
    "For month end": {
        "breaks": "breaks",
        "signoff": "signoff",
        "passthrough": "passthrough",
        "claims": "claims",
        "journal": "journal",
    },
    "For analysts": {
        "report": "report",
        "forecast": "forecast",
        "whatif": "whatif",
        "sql": "sql",
        "market": "market",
    },
}
"""A heading of `--help` -> each command under it -> the module of this package that defines it."""

_MODULES = {name: module for section in SECTIONS.values() for name, module in section.items()}
_INTERRUPTED = 130


class Commands(click.Group):
    """Loads a command when it is used, and reports whatever it raises."""

    def list_commands(self, ctx: click.Context | None) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context | None, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            for name in _MODULES:  # click suggests the nearest of those that are loaded
                self.get_command(ctx, name)
            return None
        self.commands[cmd_name] = getattr(import_module(f"failfee.cli.{_MODULES[cmd_name]}"), cmd_name)
        return self.commands[cmd_name]

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _MODULES))
        for heading, names in SECTIONS.items():
            commands = {name: command for name in names if (command := self.get_command(ctx, name))}
            with formatter.section(heading):
                limit = formatter.width - width - 6
                formatter.write_dl(
                    [(n.ljust(width), c.get_short_help_str(limit)) for n, c in commands.items()]
                )

    def main(self, *args: Any, **kwargs: Any) -> Any:
        with console() as output:
            try:
                return super().main(*args, **kwargs)
            except SystemExit as ended:
                sys.stdout.flush()
                # A reader that has gone, as `head` does, wanted no more. Any other loss is a failure.
                if (
                    output.failure
                    and not isinstance(output.failure, BrokenPipeError)
                    and ended.code in (0, 1)
                ):
                    log(
                        "error",
                        f"the command finished, but its result could not be printed: {output.failure}",
                    )
                    raise SystemExit(StorageFailed.exit_code) from None
                raise

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (click.UsageError, click.exceptions.Exit, SystemExit):
            raise
        except FailfeeError as error:
            _report(ctx, error)
        except (KeyboardInterrupt, click.Abort):
            log("error", "interrupted. Nothing is lost, and running again is safe")
            ctx.exit(_INTERRUPTED)  # click would exit 1, which means that a check found breaks
        except OSError as error:
            _report(ctx, StorageFailed(f"storage failed: {error}. Mend that and run the command again"))
        except BaseException as error:  # a panic in polars is no Exception
            if os.environ.get("FAILFEE_DEBUG"):
                raise
            _report(ctx, FailfeeError(_unexpected(error)))


def _unexpected(error: BaseException) -> str:
    last = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"unexpected {type(error).__name__} in {Path(last.filename).name}, line {last.lineno}: {error}\n"
        "This is a fault in failfee. Running again is safe; set FAILFEE_DEBUG=1 for details to report"
    )


def _report(context: click.Context, error: FailfeeError) -> None:
    log("error", str(error))
    if context.meta.get("json"):
        result: dict[str, object] = {**error.report, "error": str(error), "exit_code": error.exit_code}
        if isinstance(error, InputRefused):
            result["problems"] = [asdict(problem) for problem in error.problems[:1000]]
            result["problem_count"] = len(error.problems) + error.unlisted
        print_json(result)
    context.exit(error.exit_code)
