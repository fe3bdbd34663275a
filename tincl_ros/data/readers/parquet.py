"""Parquet tables, with the same columns as a CSV."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from tincl_ros.data import limits
from tincl_ros.data.names import tidy
from tincl_ros.data.readers.header import read_header
from tincl_ros.data.readers.table import CELLS_A_CHUNK, Table
from tincl_ros.data.readers.times import UNITS_A_SECOND
from tincl_ros.data.recording import Hints, Recording
from tincl_ros.errors import InputError, require


def read_parquet(path: Path, hints: Hints) -> Recording:
    require("train", "pyarrow")
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet as pq

    with pq.ParquetFile(path) as file:
        metadata, schema = file.metadata, file.schema_arrow
    limits.check_count(metadata.num_columns, limits.MAX_COLUMNS, "columns", path)
    unpacked = sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
    limits.check_declared(max(metadata.num_rows * metadata.num_columns, unpacked // 8), path)
    fields = [field for field in schema if not pa.types.is_nested(field.type)]
    header = read_header(path, [tidy(field.name) for field in fields], hints)
    if not fields:
        raise InputError(f"{path}: every column is nested; save a table with one row a sample")
    if header.time is not None and pa.types.is_temporal(fields[header.time].type):
        header, hints = replace(header, time_unit="s"), replace(hints, time_unit=None)
    table = Table(path, header, hints, "row", ".")
    # Text is read as a dictionary, so that a long name is held once and not once a row.
    texts = [field.name for field in fields if field.type in (pa.string(), pa.large_string(), pa.binary())]
    row = 1
    with pq.ParquetFile(path, read_dictionary=texts) as file:
        for batch in file.iter_batches(
            CELLS_A_CHUNK // len(schema), columns=[field.name for field in fields]
        ):
            columns = [_series(column, i == header.time) for i, column in enumerate(batch.columns)]
            table.add(pd.DataFrame(dict(enumerate(columns))), row)
            row += batch.num_rows
    return table.finish()


def _series(column: Any, is_time: bool) -> Any:
    import pyarrow as pa

    if is_time and hasattr(column.type, "unit"):
        ticks = column.view(pa.int64() if column.type.bit_width == 64 else pa.int32())
        return ticks.to_pandas() / UNITS_A_SECOND[column.type.unit]
    return column.to_pandas()
