"""Files and folders in, one data set out."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tincl_ros.data.cells import unescape_cell
from tincl_ros.data.dataset import Dataset
from tincl_ros.errors import InputError


def load_dataset(
    paths: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    names: Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
    period: float | None = None,
    default_period: float | None = None,
    labelled: bool = True,
    known_labels: Sequence[str] = (),
    trace_column: str | None = None,
    label_column: str | None = None,
    time_column: str | None = None,
    time_unit: str | None = None,
    encoding: str | None = None,
    axes: str | None = None,
) -> Dataset:
    """Read clean files. The full readers replace this body."""
    given = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    runs: list[Any] = []
    for path in (f for p in given for f in (sorted(p.glob("*.csv")) if p.is_dir() else [p])):
        if not path.is_file() or not path.stat().st_size:
            raise InputError(f"{path}: no such file, or it is empty")
        if path.suffix == ".csv":
            import pandas as pd

            table = pd.read_csv(path, dtype={"trace": str, "label": str}, float_precision="round_trip")
            found = [name for name in table if name not in ("trace", "label", "time")]
            for name, rows in table.groupby("trace", sort=False):
                label = unescape_cell(rows["label"].iloc[0]) if "label" in rows else None
                runs.append((name, label, np.ascontiguousarray(rows[found].to_numpy(float).T)))
                if len(rows) > 1:
                    spacing = round(float(np.median(np.diff(rows["time"]))), 9)
            continue
        if path.suffix == ".tsv":
            rows = np.loadtxt(path)
            held: Any = {"data": rows[:, None, 1:], "labels": rows[:, 0]}
        elif path.suffix == ".mat":
            from scipy.io import loadmat

            held = loadmat(path)
        else:
            held = np.load(path)
        spacing = float(np.median(np.diff(held["t"].ravel()))) if "t" in held else default_period or 1.0
        found = list(names or (f"x{i + 1}" for i in range(held["data"].shape[1])))
        for trace, label in zip(held["data"], held["labels"].ravel().tolist(), strict=True):
            text = label if isinstance(label, str) else str(int(label))
            runs.append((str(len(runs)), text, np.ascontiguousarray(trace, float)))
    if not runs:
        raise InputError(f"{given[0]}: holds no samples")
    trace_names, labels, traces = zip(*runs, strict=True)
    dataset = Dataset(
        traces,
        trace_names,
        None if None in labels else labels,
        tuple(found),
        period or spacing,
        str(given[0]),
    )
    return dataset.select(channels or found)
