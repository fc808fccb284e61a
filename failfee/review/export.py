"""Where results may be written, and breaks as a file."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from failfee.domain.disk import write_file
from failfee.domain.errors import WrongUsage
from failfee.publish.text import plain_csv
from failfee.review.breaks import Reconciliation

_LONGEST_LABEL = 60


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


def write_breaks(result: Reconciliation, output: Path) -> None:
    if output.suffix.lower() == ".csv":
        write_file(output, plain_csv(result.breaks.frame))
    else:
        from failfee.review.workbook import workbook

        write_file(output, workbook(result))


def labels(names: Iterable[str], longest: int = _LONGEST_LABEL, taken: Iterable[str] = ()) -> dict[str, str]:
    """Name -> letters, digits and hyphens that can name a file or a sheet, no two the same in any case."""
    used, made = {name.lower() for name in taken}, {}
    for name in sorted(set(names)):
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        label = stem = "-".join(re.findall("[A-Za-z0-9]+", letters))[: longest - 6].rstrip("-") or "unnamed"
        number = 1
        while label.lower() in used:
            number += 1
            label = f"{stem}-{number}"
        used.add(label.lower())
        made[name] = label
    return made
