"""Noticing a store that is behind out/, as after a stale restore or the loss of its last entries.

Each published folder has a summary that names the entry it came from. The store must hold that entry.
"""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from failfee.domain.errors import StorageFailed
from failfee.home.output.folders import SUMMARY, TOP_FOLDERS
from failfee.store.store import Store

REMEDY = (
    "Put the newest copy of the store back. If that is lost, move out/ aside, run again, and repeat the"
    " corrections, waivers and closes that the moved files show"
)


def folder_times(out: Path) -> dict[str, int]:
    """Return the path and the modification time of each day's, month's or other folder under out/."""
    times = {}
    for top in TOP_FOLDERS:
        with suppress(FileNotFoundError, NotADirectoryError), os.scandir(out / top) as entries:
            for entry in entries:
                times[f"{top}/{entry.name}"] = entry.stat().st_mtime_ns
    return times


def folders_ahead(store: Store, paths: Iterable[str] | None = None) -> list[str]:
    """Return those folders, of some or of all, that were published from an entry that the store lacks."""
    heads = dict(_heads(store.home.out, folder_times(store.home.out) if paths is None else paths))
    unknown = set(heads.values())
    if unknown:
        unknown -= {entry.hash for entry in store.history.entries}
    if unknown:  # a run may have gone ahead of a command that only reads
        unknown -= {entry.hash for entry in store.database.entries()}
    return sorted(path for path, head in heads.items() if head in unknown)


def check_not_behind(store: Store, paths: Iterable[str] | None = None) -> None:
    """Raise StorageFailed if out/ shows anything that the store does not know."""
    if ahead := folders_ahead(store, paths):
        raise StorageFailed(f"{store.home.store_file} {fault(ahead)}. Nothing was written. {REMEDY}")


def fault(ahead: list[str]) -> str:
    more = f" and {len(ahead) - 3} more" if len(ahead) > 3 else ""
    return f"is behind out/: it lacks the entries from which {', '.join(ahead[:3])}{more} came"


def _heads(out: Path, paths: Iterable[str]) -> Iterator[tuple[str, str]]:
    for path in paths:
        # A summary that is lost or cut short proves nothing, and is written again.
        with suppress(FileNotFoundError, NotADirectoryError, ValueError, LookupError, TypeError):
            yield path, str(json.loads((out / path / SUMMARY).read_bytes())["chain_head"])
