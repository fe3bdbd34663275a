"""A small clean data set, and the means to write it in other forms."""

import csv

import numpy as np
import pytest

from tincl_ros import Dataset, InputError, load_dataset

HEADER = ["trace", "label", "time", "y", "vy"]
STEPS = 12
ARRAY = np.random.default_rng(0).normal(10, 5, (6, 2, STEPS))
LABELS = ("safe", "aggressive") * 3
CLEAN = Dataset(tuple(ARRAY), tuple(f"run{i}" for i in range(6)), LABELS, ("y", "vy"), 0.05)


def rows(time=lambda step: f"{step * 0.05:.2f}"):
    return [
        [name, label, time(step), *map(repr, trace[:, step].tolist())]
        for name, label, trace in zip(CLEAN.names, CLEAN.labels, CLEAN.traces, strict=True)
        for step in range(STEPS)
    ]


def save(path, table, encoding="utf-8", **dialect):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding=encoding, newline="") as stream:
        csv.writer(stream, **dialect).writerows(table)
    return path


def assert_same(dataset, expected=CLEAN):
    for field in "names", "labels", "channels", "period", "groups", "label_changes":
        assert getattr(dataset, field) == getattr(expected, field), field
    for trace, wanted in zip(dataset.traces, expected.traces, strict=True):
        np.testing.assert_array_equal(trace, wanted)
        assert trace.dtype == np.float64


def refused(paths, **options):
    """The one line with which these files are refused."""
    with pytest.raises(InputError) as caught:
        load_dataset(paths, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)
