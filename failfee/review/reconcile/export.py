"""Where results may be written, and breaks as a file."""

from pathlib import Path

from failfee.domain.disk import write_file
from failfee.publish.text import plain_csv
from failfee.review.breaks.results import Reconciliation


def write_breaks(result: Reconciliation, output: Path) -> None:
    if output.suffix.lower() == ".csv":
        write_file(output, plain_csv(result.breaks.frame))
    else:
        from failfee.review.reconcile.workbook import workbook

        write_file(output, workbook(result))
