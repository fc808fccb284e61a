"""Words the settings that resolve a header, as they would be typed."""

import json


def mapping(ours: str, theirs: str) -> str:
    """Return the advice to map a header."""
    key = ours if ours.isidentifier() else f'"{ours}"'
    return f"put {key} = {_quoted(theirs)} under [columns] in the rules file"


def ignoring(theirs: str) -> str:
    return f"if it is something else, put ignore_columns = [{_quoted(theirs)}] under [input]"


def _quoted(header: str) -> str:
    return json.dumps(header[:200], ensure_ascii=False)
