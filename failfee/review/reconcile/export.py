"""Writing a reconciliation's breaks to a file."""

from pathlib import Path

from failfee.documents.saving import save
from failfee.domain.log import Warnings
from failfee.publish.text import plain_csv
from failfee.review.breaks.results import Reconciliation


def write_breaks(result: Reconciliation, output: Path, warnings: Warnings) -> None:
    """Write a `.csv` or a workbook. A file that may hold someone's notes is first kept under another name."""
    if output.suffix.lower() == ".csv":
        content = plain_csv(result.breaks.frame)
    else:
        from failfee.review.reconcile.workbook import workbook

        content = workbook(result)
    save({output: content}, warnings)
