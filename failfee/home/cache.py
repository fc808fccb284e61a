"""Small notes that spare a run from reading old files again. Losing one costs only time."""

import json
from pathlib import Path
from typing import Any

from failfee.domain.disk import write_file


class Cache(dict[str, Any]):
    """A JSON object in a file. A file that is missing or damaged counts as empty."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._saved = path.read_bytes()
            super().__init__(json.loads(self._saved))
        except (OSError, ValueError, TypeError):
            self._saved = b"{}"

    def save(self) -> None:
        if (content := json.dumps(self, default=str).encode()) != self._saved:
            write_file(self._path, content)
            self._saved = content
