"""A home's `mappings.toml`: the column mappings that were saved from the local page, one for each layout."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from failfee.domain.disk import write_file
from failfee.domain.settings import SavedMapping
from failfee.rules import checker as check
from failfee.rules.checker import Checker
from failfee.rules.file import parse_toml, read_toml_text

_HEADING = "# Saved by `failfee serve`. Each entry applies to tables with exactly its headers.\n"


def load_mappings(path: Path) -> tuple[SavedMapping, ...]:
    """Read and check the file, which need not exist."""
    if not path.exists():
        return ()
    text = read_toml_text(path)
    checker = Checker(text, str(path))
    entries = checker.checked(parse_toml(text, str(path)), {"mapping": _entries}, "").get("mapping", [])
    checks = {"headers": _headers, "columns": _columns, "ignore_columns": _headers}
    checked = [checker.checked(entry, checks, "mapping", number) for number, entry in enumerate(entries)]
    checker.finish()
    return tuple(SavedMapping(**keys) for keys in checked)


def save_mapping(path: Path, mapping: SavedMapping) -> None:
    """Store a mapping in place of any other for the same headers. One that maps nothing is removed."""
    mappings = [other for other in load_mappings(path) if other.headers != mapping.headers]
    if mapping.columns or mapping.ignore_columns:
        mappings.append(mapping)
    write_file(path, (_HEADING + "".join(map(_as_toml, mappings))).encode())


def _as_toml(mapping: SavedMapping) -> str:
    columns = ", ".join(f"{_quoted(ours)} = {_quoted(theirs)}" for ours, theirs in mapping.columns.items())
    return (
        f"\n[[mapping]]\nheaders = {_quoted(mapping.headers)}\ncolumns = {{ {columns} }}\n"
        f"ignore_columns = {_quoted(mapping.ignore_columns)}\n"
    )


def _quoted(value: str | tuple[str, ...]) -> str:
    # JSON's strings and lists are TOML's too, except that TOML wants DEL escaped.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _entries(value: Any) -> list[Any]:
    if not isinstance(value, list) or not all(isinstance(each, dict) and "headers" in each for each in value):
        raise ValueError("head each entry [[mapping]], and give it a list of headers")
    return value


def _headers(value: Any) -> tuple[str, ...]:
    if not isinstance(value, list) or not all(isinstance(header, str) for header in value):
        raise ValueError("write a list of headers in quotes")
    return tuple(value)


def _columns(value: Any) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise ValueError('write it as { fee = "Your header" }')
    return {ours: check.text(theirs) for ours, theirs in value.items()}
