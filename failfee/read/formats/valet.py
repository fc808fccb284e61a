"""The JSON of the Bank of Canada's Valet service. Its CSV is an ordinary table under a preamble."""

import json
import re
from bisect import bisect
from collections.abc import Iterator
from typing import Any

from failfee.read import limits
from failfee.read.formats.grid import Chunk, Grid, Row, Shape, chunk_of
from failfee.read.layouts.kinds import VALET_SERIES
from failfee.read.problems import refusal
from failfee.read.sources.source import Source
from failfee.read.sources.unpacking import read_whole

_DOWNLOAD = f"download the observations of {VALET_SERIES}, the target for the overnight rate"


def valet_grid(source: Source, encoding: str | None) -> Grid | None:
    """Return a file of JSON as rows, if it is a Valet download."""
    content = read_whole(source, limits.JSON_BYTES, "JSON")
    text = content.decode(encoding or "utf-8", errors="replace").removeprefix("\ufeff")
    if re.search(r'"(?:observations|seriesDetail)"|bankofcanada', text):
        return _Valet(source, text)
    if re.search(r'^\W*(?:\w+\W*)?\{[^{}]*"(?:cuid|isin|target_pct|fail_rate_pct)"', text[:4096], re.I):
        raise refusal(source.name, "is a table in JSON, which is not read; save it as CSV")
    return None


class _Valet(Grid):
    """The observations of the target rate, each at the line of its date."""

    format = "valet json"

    def __init__(self, source: Source, text: str) -> None:
        super().__init__(source)
        observations = self._observations(text)
        ends = [match.end() for match in re.finditer(r"\r\n?|\n", text)]
        lines = [bisect(ends, match.start()) + 1 for match in re.finditer(r'"d"\s*:', text)]
        if len(lines) != len(observations):
            raise refusal(source.name, f"has an observation without exactly one date; {_DOWNLOAD}")
        self._rows = [Row(line, _cells(entry)) for line, entry in zip(lines, observations, strict=True)]

    def _observations(self, text: str) -> list[dict[str, Any]]:
        name = self.source.name
        try:
            document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
        except (ValueError, RecursionError) as error:
            message = "is not valid JSON, so it is damaged or cut short; download it again"
            raise refusal(name, message, getattr(error, "lineno", None)) from None
        observations = document.get("observations") if isinstance(document, dict) else None
        if not (isinstance(observations, list) and all(isinstance(entry, dict) for entry in observations)):
            raise refusal(name, f"has no list of observations; {_DOWNLOAD}")
        if VALET_SERIES not in text.upper():
            raise refusal(name, f"is a Valet download of another series; {_DOWNLOAD}")
        return observations

    def head(self) -> list[Row]:
        return [Row(0, ["date", VALET_SERIES]), *self._rows[:20]]

    def chunks(self, shape: Shape) -> Iterator[Chunk]:
        yield chunk_of(self._rows, 2)


def _cells(observation: dict[str, Any]) -> list[str]:
    value = observation.get(VALET_SERIES, observation.get(VALET_SERIES.lower()))
    value = value.get("v") if isinstance(value, dict) else value
    cells = ("" if cell is None else str(cell) for cell in (observation.get("d"), value))
    return [cell.encode(errors="replace").decode() for cell in cells]
