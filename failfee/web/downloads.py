"""The documents that were written for the browser to fetch. They lie in a scratch folder."""

import shutil
from collections.abc import Callable
from itertools import count
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from failfee.domain.disk import make_folder
from failfee.web.jobs import Job, Message

_KEPT = 20

Writer = Callable[[Path], list[str]]
"""A function that writes documents into a folder, and returns its notes."""


class Downloads:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.files: dict[int, Path] = {}
        self._numbers = count(1)

    def offer(self, job: Job, name: str, write: Writer) -> None:
        """Have `write` fill a new folder, and offer its one file or else `name`.zip of them all."""
        number = next(self._numbers)
        folder = self.folder / str(number)
        make_folder(folder)
        job.step("doing_write")
        notes = write(folder)
        if not (files := sorted(path for path in folder.rglob("*") if path.is_file())):
            job.say("nothing_written", notes, level="warning")
            return
        file = self.files[number] = files[0] if len(files) == 1 else _zipped(files, folder / f"{name}.zip")
        job.messages.append(Message("done", "download_ready", {"name": file.name}, notes, download=number))
        for old in list(self.files)[:-_KEPT]:
            del self.files[old]
            shutil.rmtree(self.folder / str(old), ignore_errors=True)


def _zipped(files: list[Path], path: Path) -> Path:
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, file.relative_to(path.parent))
    return path
