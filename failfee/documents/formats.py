"""Choosing a document's format, and writing it in that format."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from failfee.documents.language import Language
from failfee.documents.model import Document
from failfee.domain.errors import WrongUsage
from failfee.domain.log import Warnings

DOCUMENT_FORMATS = ("pdf", "xlsx")
FORMATS = ("csv", *DOCUMENT_FORMATS)


@dataclass(frozen=True)
class Output:
    """A folder to write to, and the format and the language of what goes in it."""

    folder: Path
    format: str
    lang: str

    @classmethod
    def in_folder(
        cls,
        folder: str | PathLike[str] | None,
        format: str | None,
        lang: str,
        allowed: Sequence[str] = FORMATS,
    ) -> "Output | None":
        """Check the options. The first allowed format is the default, and no folder means no output."""
        format, lang = choose_format(format, None, allowed, allowed[0]), Language(lang).code
        if folder is None:
            return None
        if Path(folder).exists() and not Path(folder).is_dir():
            raise WrongUsage(f"--output {folder} is a file; name a folder to write to")
        return cls(Path(folder), format, lang)

    def path(self, stem: str) -> Path:
        """Name a file. A French document is marked, so that both languages can lie side by side."""
        mark = "" if self.lang == "en" or self.format == "csv" else f"_{self.lang}"
        return self.folder / f"{stem}{mark}.{self.format}"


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
