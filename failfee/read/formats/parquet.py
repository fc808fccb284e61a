"""Parquet. Its values are turned into text, so that they pass the same checks as any others."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import polars as pl
import pyarrow
import pyarrow.parquet

from failfee.read import limits
from failfee.read.formats.floats import float_texts
from failfee.read.formats.grid import Chunk, Grid, Row, Shape, numbered
from failfee.read.problems import refusal
from failfee.read.values.amounts import Amount, Fixed
from failfee.read.values.cell_type import CellType
from failfee.read.values.times import INT96_ZONE, TimeOfDay, Timestamp

_TIMES = (Timestamp, TimeOfDay)
_MOST_DAYS = 3_000_000
_IN_A_DAY = {"days": 1, "ms": 86_400 * 10**3, "us": 86_400 * 10**6, "ns": 86_400 * 10**9}


class Parquet(Grid):
    """The column names count as line 1, so a row has the line that it would have in a CSV file."""

    format = "parquet"

    @contextmanager
    def _file(self) -> Iterator[Any]:
        with self.source.open() as file:
            try:
                schema = pyarrow.parquet.ParquetFile(file).schema
                texts = [
                    column.path
                    for column in schema
                    if column.physical_type == "BYTE_ARRAY" and not column.max_repetition_level
                ]
                yield pyarrow.parquet.ParquetFile(
                    file, page_checksum_verification=True, read_dictionary=texts
                )
            except (pyarrow.ArrowException, pl.exceptions.PolarsError, OSError, ValueError) as error:
                detail = str(error).partition("\n")[0][:100]
                raise refusal(self.source.name, f"is damaged or cut short ({detail}); get it again") from None

    def head(self) -> list[Row]:
        with self._file() as file:
            names = file.schema_arrow.names
            # A blank row stands in for the rows, if there are any.
            return [Row(1, names), Row(2, [""] * len(names))] if file.metadata.num_rows else [Row(1, names)]

    def chunks(self, shape: Shape) -> Iterator[Chunk]:
        line = 2
        with self._file() as file:
            self._check_size(file.metadata)
            names = file.schema_arrow.names
            wanted = [names[place] for place in shape.types]
            zones = _int96_zones(file, shape)
            for batch in file.iter_batches(limits.BATCH_CELLS // max(shape.width, 27), columns=wanted):
                batch.validate(full=True)
                texts = {p: self._text(batch[names[p]], names[p], cell) for p, cell in shape.types.items()}
                for place, zone in zones.items():
                    texts[place] += zone
                blank = pl.Series(dtype=pl.String).clear(batch.num_rows)
                cells = pl.DataFrame({str(place): texts.get(place, blank) for place in range(shape.width)})
                yield Chunk(cells, numbered(line, batch.num_rows))
                line += batch.num_rows
            if line - 2 != file.metadata.num_rows:
                raise ValueError(f"{line - 2} rows were found, of {file.metadata.num_rows}")

    def _check_size(self, metadata: Any) -> None:
        size = sum(metadata.row_group(n).total_byte_size for n in range(metadata.num_row_groups))
        if size > limits.FILE_BYTES or metadata.num_rows > limits.ROWS:
            limit = f"{limits.FILE_BYTES // limits.GB} GB or {limits.ROWS:,} rows"
            raise refusal(self.source.name, f"unpacks to over the limit of {limit}; split it")

    def _text(self, array: Any, name: str, wanted: CellType) -> pl.Series:
        if pyarrow.types.is_dictionary(array.type):
            # A few bytes can repeat one long text in every row, so each is cut before it is repeated.
            texts = self._text(array.dictionary, name, wanted).str.strip_chars()
            return texts.str.head(limits.FIELD_CHARACTERS + 1).gather(pl.Series(array.indices))
        if pyarrow.types.is_nested(array.type) or pyarrow.types.is_duration(array.type):
            raise refusal(self.source.name, f"column {name} is of type {array.type}; export it as text")
        if pyarrow.types.is_decimal(array.type) and array.type.bit_width != 128:
            array = array.cast(pyarrow.string())
        if pyarrow.types.is_timestamp(array.type) and (array.type.tz or "").startswith(("+", "-")):
            array = _without_offset(array, wanted)
        values = pl.Series(array)
        if values.dtype.is_float() and not isinstance(wanted, Fixed):
            values = values.fill_nan(None)  # how NumPy holds a blank; in an amount it may be a failed sum
        if values.dtype in (pl.Float16, pl.Float32) and isinstance(wanted, Amount):
            message = f"column {name} holds short floats, which lose cents; export it as decimals or text"
            raise refusal(self.source.name, message)
        if values.dtype.is_float():
            return float_texts(values, wanted)
        if values.dtype in (pl.Date, pl.Datetime):
            # Writing out an impossible year would make polars panic.
            days = values.to_physical() // _IN_A_DAY[getattr(values.dtype, "time_unit", "days")]
            if not days.is_between(-_MOST_DAYS, _MOST_DAYS).all():
                raise ValueError(f"column {name} holds a date that is out of range")
        if isinstance(values.dtype, pl.Datetime):
            return _moments(values, values.dtype.time_zone, wanted)
        if values.dtype == pl.Time:
            return values.dt.to_string("%H:%M:%S%.f")
        text = values.cast(pl.String)
        if values.dtype.is_decimal() and isinstance(wanted, Fixed):
            return text.str.replace(r"(\.[0-9]{3})$", "${1}0")  # so that it cannot be taken for thousands
        return text


def _int96_zones(file: Any, shape: Shape) -> dict[int, str]:
    """Return what to write after the times of each INT96 column. Spark's are in UTC; others may not be."""
    old = {column.path for column in file.schema if column.physical_type == "INT96"}
    by_spark = any(key.startswith(b"org.apache.spark.") for key in file.metadata.metadata or ())
    return {
        place: "Z" if by_spark else f" {INT96_ZONE}"
        for place, field in enumerate(file.schema_arrow)
        if field.name in old and not field.type.tz and isinstance(shape.types.get(place), _TIMES)
    }


def _without_offset(array: Any, wanted: CellType) -> Any:
    """polars knows zones by name, and not an offset such as +05:30."""
    if isinstance(wanted, _TIMES):
        return array.cast(pyarrow.timestamp(array.type.unit, "UTC"))
    from pyarrow import compute

    return compute.local_timestamp(array)


def _moments(values: pl.Series, zone: str | None, wanted: CellType) -> pl.Series:
    if zone and isinstance(wanted, _TIMES):
        return values.dt.convert_time_zone("UTC").dt.to_string("%Y-%m-%d %H:%M:%S%.fZ")
    return values.dt.to_string("%Y-%m-%d %H:%M:%S%.f")
