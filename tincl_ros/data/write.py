"""The native CSV form: `trace,label,time,<channel>...`, one row a sample."""

import os
from collections.abc import Iterable
from pathlib import Path

from tincl_ros.atomic import atomic_text
from tincl_ros.data.cells import escape_cell
from tincl_ros.data.dataset import Dataset
from tincl_ros.errors import InputError, listing


def write_csv(dataset: Dataset, path: str | os.PathLike[str], *, overwrite: bool = True) -> None:
    """Write `dataset` whole or not at all. Every sample reads back as the same float.

    Without `overwrite`, a file already there raises FileExistsError and stays as it is.
    """
    if Path(path).suffix.lower() in (".mat", ".npz", ".parquet", ".pq", ".ts", ".xlsx", ".gz"):
        raise InputError(f"{path}: the file would be CSV, which that name belies; end it in .csv")
    if taken := [name for name in dataset.channels if name.lower() in ("trace", "label", "time")]:
        raise InputError(
            f"{path}: the channel {listing(taken)} has the name of one of the file's own columns"
        )
    keys = ["trace", "time"] if dataset.labels is None else ["trace", "label", "time"]
    longest = max(trace.shape[1] for trace in dataset.traces)
    times = [f"{step * dataset.period:.15g}" for step in range(longest)]
    with atomic_text(path, overwrite=overwrite) as stream:
        stream.write(_text_cells([*keys, *dataset.channels]) + "\n")
        for index, (name, trace) in enumerate(zip(dataset.names, dataset.traces, strict=True)):
            start = _text_cells([name] if dataset.labels is None else [name, dataset.labels[index]])
            stream.writelines(
                f"{start},{time},{','.join(map(repr, sample))}\n"
                for time, sample in zip(times, trace.T.tolist(), strict=False)
            )


def _text_cells(texts: Iterable[str]) -> str:
    return ",".join(_quoted(escape_cell(text)) for text in texts)


def _quoted(cell: str) -> str:
    # A spreadsheet may split on a semicolon or a tab too, and would then run what follows it.
    if any(mark in cell for mark in ',;\t"\r\n'):
        return '"' + cell.replace('"', '""') + '"'
    return cell
