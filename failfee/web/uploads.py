"""The files that were dropped on the page. They lie in a scratch folder until the page stops."""

import os
import re
import shutil
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from hashlib import sha256
from itertools import count
from pathlib import Path
from typing import IO

from failfee.domain.disk import make_folder, write_files
from failfee.read.check import CheckResult

LIMIT_MB = 200
MOST_FILES = 500
"""The most that one drop can hold."""

OWN_RECORDS = ("blotter", "books")
KINDS = {
    "theirs": ("cds", "ledger's adjustments", "adjustments", "net"),
    "ours": (*OWN_RECORDS, "cds", "fail_rates", "target_rates"),
    "clients": ("clients",),
    "deliveries": ("failed deliveries",),
    "par": ("pars",),
}
"""Each role that a file can have -> the kinds of table that it can then be."""

COMPARED = ("theirs", "ours")
"""The roles of the files that are checked. Each other role is for a document, and holds one file."""

_LONGEST_NAME_BYTES = 150
_DEVICE = re.compile(r"(con|prn|aux|nul|com[0-9]|lpt[0-9])(\.|$)", re.IGNORECASE)


@dataclass(eq=False)
class Upload:
    number: int
    path: Path
    role: str | None
    """A key of `KINDS`, or None until the file has been looked at."""
    is_adjustments: bool = False
    reading: CheckResult | None = None
    """How the file reads in its role, or None until it has been read."""


def safe_name(given: str) -> str:
    """Return a name that cannot leave its folder on any system. It keeps its accents, and any date in it."""
    name = unicodedata.normalize("NFC", re.split(r"[/\\]", given)[-1])
    name = "".join(each if each.isprintable() and each not in '<>:"|?*' else "_" for each in name)
    name = name.encode()[-_LONGEST_NAME_BYTES:].decode(errors="ignore").strip(". ")
    return f"_{name}" if _DEVICE.match(name) else name or "file"


class Uploads:
    """Files keep their names, which may give their date. Each role has a folder of its own."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.all: dict[int, Upload] = {}
        self._numbers = count(1)

    def add(self, name: str, content: IO[bytes], role: str | None = None) -> Upload:
        """Keep a file apart from the others, until `place` moves it to its role's folder."""
        number = next(self._numbers)
        upload = Upload(number, self.folder / "new" / str(number) / safe_name(name), role)
        make_folder(upload.path.parent)
        with upload.path.open("wb") as file:
            shutil.copyfileobj(content, file)
        self.all[number] = upload
        return upload

    def place(self, upload: Upload, role: str) -> list[Upload]:
        """Move a file to its role's folder, and return those that it replaces, as a corrected file should."""
        # A ledger's adjustments file has the same name as its month-end file.
        folder = self.folder / role / "adjustments" if upload.is_adjustments else self.folder / role
        target = folder / upload.path.name
        replaced = [
            other
            for other in self.of(role)
            if other is not upload and (role not in COMPARED or _same_path(other.path, target))
        ]
        for other in replaced:
            self.remove(other)
        make_folder(folder)
        upload.path, upload.role = upload.path.replace(target), role
        return replaced

    def remove(self, upload: Upload) -> None:
        del self.all[upload.number]
        upload.path.unlink(missing_ok=True)

    def of(self, role: str) -> list[Upload]:
        """Return the files that are in a role's folder."""
        placed = (each for each in self.all.values() if each.path.is_relative_to(self.folder / role))
        return sorted(placed, key=lambda each: each.path)

    @property
    def listed(self) -> list[Upload]:
        """Every file: first those that are still unread, then ours, theirs and the rest."""
        return sorted(
            self.all.values(),
            key=lambda each: (bool(each.reading), each.role != "ours", each.role != "theirs", each.path),
        )

    def paths(self, role: str) -> list[Path]:
        return [each.path for each in self.of(role)]

    @contextmanager
    def kept(self, under: Path, roles: Iterable[str]) -> Iterator[Path]:
        """Copy some roles' files to a folder named after their content. A failure removes the copy."""
        paths = [path for role in roles for path in self.paths(role)]
        files = {path.relative_to(self.folder): path.read_bytes() for path in paths}
        listing = [(path.as_posix(), sha256(content).hexdigest()) for path, content in files.items()]
        folder = under / sha256(repr(listing).encode()).hexdigest()[:16]
        is_new = not folder.exists()
        try:
            write_files({folder / path: content for path, content in files.items()})
            yield folder
        except BaseException:
            if is_new:
                shutil.rmtree(folder, ignore_errors=True)
            raise


def without_folders(text: str, *roots: Path) -> str:
    """Call each file by the name that it was dropped with, as the command line would in the file's folder."""
    slash = re.escape(os.sep)
    inner = "|".join(["new", "[0-9a-f]+", *KINDS])
    for root in roots:
        text = re.sub(rf"{re.escape(str(root))}{slash}(({inner}){slash})*", "", text)
    return text


def _same_path(one: Path, other: Path) -> bool:
    return str(one).casefold() == str(other).casefold()
