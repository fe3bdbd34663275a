"""A scene table is no data set: without a trace column, its vehicles would pass for one run."""

from itertools import islice

import numpy as np

from tincl_ros.data.readers.columns import as_texts
from tincl_ros.data.readers.header import key_columns
from tincl_ros.data.readers.table_file import TableFile, Wanted
from tincl_ros.data.recording import Hints
from tincl_ros.data.scenes.layouts import vehicle_column
from tincl_ros.errors import InputError


def refuse_scene(table: TableFile, hints: Hints) -> None:
    if (vehicles := vehicle_column(table.names)) is None:
        return
    keys = key_columns(table.path, table.names, hints)
    if "trace" in keys:
        return
    columns = [vehicles, keys.get("time", vehicles)]
    for chunk in islice(table.chunks(Wanted([], columns, None)), 1):
        ids, times = (np.unique(as_texts(chunk.columns[i]).codes) for i in columns)
        # One car's log may have an id too, or a row number by that name.
        if (ids >= 0).sum() > 1 and max(len(ids), len(times)) < len(chunk.lines):
            raise InputError(
                f"{table.path}: it is a scene, with a row for each vehicle at each time; turn it into a "
                f"data set with `tincl extract`, or give --trace-column {table.names[vehicles]}"
            )
