"""Files and folders in, one data set out."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tincl_ros.data import limits
from tincl_ros.data.dataset import Dataset
from tincl_ros.data.files import find_files, once_each, read_file
from tincl_ros.data.merge import align_channels, file_warnings, name_traces, settle_labels
from tincl_ros.data.paths import and_more
from tincl_ros.data.readers.times import named_unit
from tincl_ros.data.recording import Hints, Recording
from tincl_ros.data.steps import choose_period, fill_missing, put_on_grid
from tincl_ros.errors import InputError, listing, log


# Absurd numbers overflow, and are then refused as not finite.
@np.errstate(all="ignore")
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
    """Read CSV, Parquet, .mat, .npz, UCR .tsv or aeon .ts files, or folders of them.

    `names` names the channels of files that do not, and `channels` picks some. Tables with a time column
    are resampled to `period`, else to `default_period`, else to their median spacing; arrays keep their
    steps. Without `labelled`, labels may be absent. A label that differs from one of `known_labels` only
    in case or padding is spelled as that one. The other arguments settle what a file leaves open: its
    columns, the unit of its times (such as "ms"), its encoding, and the order of an array's axes
    (such as "traces,steps,channels").
    """
    given = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    if not given:
        raise InputError("name at least one file or folder of runs")
    if period is not None and not 0 < period < math.inf:
        raise InputError(f"the period must be a positive number of seconds, not {period}")
    hints = Hints(
        names=_name_list(names, "names"),
        channels=_name_list(channels, "channels"),
        trace_column=trace_column,
        label_column=label_column,
        time_column=time_column,
        time_unit=None if time_unit is None else named_unit(time_unit),
        encoding=encoding,
        axes=axes,
        labelled=labelled,
    )
    source = and_more(given)
    # Warnings wait for the end, so that a refusal stays one line.
    of_files: list[str] = []
    of_traces: list[str] = []

    files = once_each((file for path in given for file in find_files(path, of_files)), of_files)
    recordings = _read_all(files, hints)
    channel_names = align_channels(recordings, hints)
    trace_names = name_traces(recordings)
    labels = settle_labels(recordings, given, known_labels, required=labelled)
    fill_missing(recordings, channel_names, of_traces)
    period = choose_period(recordings, period, default_period, of_traces)
    put_on_grid(recordings, period, of_traces)

    traces = tuple(run.samples for recording in recordings for run in recording.runs)
    dataset = Dataset(traces, trace_names, labels, channel_names, period, source)
    for warning in *of_files, *file_warnings(recordings), *(f"{source}: {text}" for text in of_traces):
        log.warning(warning)
    return dataset


def _name_list(names: Sequence[str] | None, option: str) -> tuple[str, ...] | None:
    if names is None:
        return None
    listed = tuple(name.strip() for name in names.split(",")) if isinstance(names, str) else tuple(names)
    if repeated := [name for name, count in Counter(listed).items() if count > 1]:
        raise InputError(f"--{option} gives {listing(repeated)} more than once")
    if not listed or not all(listed):
        raise InputError(f"--{option} must give at least one name, and no empty one")
    return listed


def _read_all(files: Sequence[Path], hints: Hints) -> list[Recording]:
    recordings, traces, values = [], 0, 0
    for file in files:
        recordings.append(recording := read_file(file, hints))
        if not recording.runs:
            raise InputError(f"{file}: holds no samples")
        traces += len(recording.runs)
        values += sum(run.samples.size for run in recording.runs)
        limits.check_count(traces, limits.MAX_TRACES, "traces", file)
        limits.check_count(values, limits.MAX_VALUES, "values", file)
    return recordings
