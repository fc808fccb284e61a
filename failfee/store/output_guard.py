"""Where a command may write its output."""

from collections.abc import Iterable
from pathlib import Path

from failfee.domain.errors import WrongUsage


def check_output(output: Path, inputs: Iterable[Path]) -> None:
    if output.suffix.lower() not in (".csv", ".xlsx") or output.is_dir():
        raise WrongUsage(f"--output {output} must be a file whose name ends in .csv or .xlsx")
    check_apart([output], inputs)


def check_apart(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Nothing that was read is overwritten, and nothing is written among a home's published files."""
    read = {path.resolve() for path in inputs}
    for output in outputs:
        if (target := output.resolve()) in read:
            raise WrongUsage(f"{output} is one of the inputs; name another --output")
        for folder in target.parents:
            if folder.name == "out" and folder.with_name("ledger.duckdb").exists():
                raise WrongUsage(f"{output} is in a home's own out/ folder; name another --output")
