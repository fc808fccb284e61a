"""Choosing a document's format, and writing it in that format."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from failfee.documents.model import Document
from failfee.domain.errors import WrongUsage
from failfee.domain.log import Warnings

DOCUMENT_FORMATS = ("pdf", "xlsx")
FORMATS = ("csv", *DOCUMENT_FORMATS)


def choose_format(
    format: str | None,
    output: str | PathLike[str] | None = None,
    allowed: Sequence[str] = FORMATS,
    default: str = "csv",
) -> str:
    """Return the format to write. Where `output` names a file, its ending decides."""
    if format is not None and format not in allowed:
        raise WrongUsage(f"{format!r} is not a format of this command; use {' or '.join(allowed)}")
    if output is None:
        return format or default
    ending = Path(output).suffix.lower().removeprefix(".")
    if ending not in allowed:
        endings = " or ".join(f".{each}" for each in allowed)
        raise WrongUsage(f"--output {output} must be a file whose name ends in {endings}")
    if format not in (None, ending):
        raise WrongUsage(f"--format {format} contradicts --output {output}; leave out --format")
    return ending


def render(document: Document, format: str, warnings: Warnings | None = None) -> bytes:
    """Write a document as `pdf` or `xlsx`. The same document always gives the same bytes."""
    if choose_format(format, allowed=DOCUMENT_FORMATS) == "pdf":
        from failfee.documents.pdf.writer import pdf

        return pdf(document, warnings or Warnings())
    from failfee.documents.workbook import workbook

    return workbook(document)
