"""Safe and distinct names for files and sheets."""

import re
import unicodedata
from collections.abc import Iterable

_LONGEST_LABEL = 60


def labels(names: Iterable[str], longest: int = _LONGEST_LABEL, taken: Iterable[str] = ()) -> dict[str, str]:
    """Give each name a label that can name a file or a sheet, and that is unique whatever its case."""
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
