"""Arguments, messages and exit codes. No business logic.

A command imports its work inside its function, so that `--help` and `fee` start at once.
"""

import atexit
import gc
import os
import sys
from pathlib import Path

import click

from failfee.cli.common import home_option
from failfee.cli.group import Commands
from failfee.domain.version import __version__


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="failfee")
@home_option
def main(home: Path | None) -> None:
    """Settlement fail fees for Government of Canada bonds and bills.

    \b
    Example:
      failfee demo

    \b
    Exit codes: 0 done, 1 a check found breaks, 2 wrong usage,
    3 input or rules refused, 4 home busy or storage failed.
    """
    os.umask(0o077)  # what a command writes, DuckDB's log included, is for its owner alone
    _tune_the_process()


def _tune_the_process() -> None:
    """Set up the process for the command line. A program that imports failfee keeps its own settings."""
    gc.set_threshold(500_000)  # imports and the chain make many objects and hardly any garbage
    sys.setswitchinterval(0.0005)  # a thread that is back from polars should not wait 5 ms for its turn
    atexit.register(_skip_the_last_collection)
    # polars' allocator: with fewer arenas, one thread reuses the memory that another has freed.
    options = (f"narenas:{max((os.cpu_count() or 1) // 4, 1)}", os.environ.get("_RJEM_MALLOC_CONF"))
    if "polars" not in sys.modules:
        os.environ["_RJEM_MALLOC_CONF"] = ",".join(filter(None, options))


def _skip_the_last_collection() -> None:
    """Python would spend a tenth of a second looking for garbage in a process that is ending."""
    # DuckDB 2.0.0 reports every object that is left uncollected as "leaked".
    if getattr(sys.modules.get("duckdb"), "__version__", None) != "2.0.0":
        gc.freeze()
