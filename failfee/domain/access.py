"""Who owns a new file, and who else may use it.

Files are for their owner alone. In a home whose folder has the setgid bit, its group gets the access that
it has to that folder. What root writes in another user's home is given to that user, so that the nightly job
can go on.
"""

import os
import stat
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_HOME_MARKS = ("ledger.duckdb", ".lock")


@dataclass(frozen=True)
class Access:
    """The permissions and the ownership of new files. -1 leaves the owner or the group as it comes."""

    folder_mode: int = 0o700
    owner: int = -1
    group: int = -1

    @property
    def file_mode(self) -> int:
        return self.folder_mode & 0o660

    @classmethod
    def of_home(cls, root: Path) -> "Access":
        if os.name != "posix":  # Windows passes a folder's access list down by itself
            return cls()
        status = root.stat()
        shared = status.st_mode & stat.S_ISGID
        for_another = os.geteuid() == 0 and status.st_uid != 0
        return cls(
            folder_mode=0o700 | (status.st_mode & (stat.S_ISGID | stat.S_IRWXG) if shared else 0),
            owner=status.st_uid if for_another else -1,
            group=status.st_gid if shared or for_another else -1,
        )

    @classmethod
    def within(cls, folder: Path) -> "Access":
        """Return the access for what is made in a folder, which need not be in a home."""
        folder = folder.absolute()
        for root in (folder, *folder.parents):
            if any(os.path.exists(root / mark) for mark in _HOME_MARKS):
                return cls.of_home(root)
        return cls()

    def apply(self, descriptor: int) -> None:
        """Give an open file or folder this access. Only its owner can, on a disk that has permissions."""
        if os.name != "posix":
            return
        if (self.owner, self.group) != (-1, -1):
            with suppress(PermissionError):
                os.fchown(descriptor, self.owner, self.group)
        is_folder = stat.S_ISDIR(os.fstat(descriptor).st_mode)
        with suppress(PermissionError):
            os.fchmod(descriptor, self.folder_mode if is_folder else self.file_mode)


def set_access(path: Path) -> None:
    """Give a file or folder that was just made, by us or by a library, the access of its place."""
    if os.name != "posix":
        return
    with suppress(FileNotFoundError):
        descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW)
        try:
            Access.within(path.parent).apply(descriptor)
        finally:
            os.close(descriptor)
