import os

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from support.commands import ROOT, tincl
from support.tables import CLEAN, HEADER, assert_same, refused, rows
from tincl_ros import load_dataset
from tincl_ros.data import limits

START = pd.Timestamp("2024-03-04 12:00", tz="Europe/Paris")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.parquet"


@pytest.fixture
def frame():
    numbers = [[name, label, *map(float, rest)] for name, label, *rest in rows()]
    return pd.DataFrame(numbers, columns=HEADER)


def milliseconds(frame):
    return pd.to_timedelta((frame.time * 1000).round(), "ms")


FORMS = {
    "plain": lambda frame: frame,
    "shuffled, with its index": lambda frame: frame.sample(frac=1, random_state=0),
    "indexed by trace": lambda frame: frame.set_index(["trace", "time"]),
    "categories": lambda frame: frame.astype({"trace": "category", "label": "category"}),
    "timestamps": lambda frame: frame.assign(time=START + milliseconds(frame)),
    "durations": lambda frame: frame.assign(time=milliseconds(frame)),
    "text times": lambda frame: frame.assign(time=(START + milliseconds(frame)).astype(str)),
    "nanoseconds": lambda frame: frame.assign(time=START.value + (frame.time * 1e9).round().astype("int64")),
    "other columns": lambda frame: frame.assign(
        note="dry", points=[[1, 2]] * len(frame), saved=START, ok=True
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(path, frame, form):
    FORMS[form](frame).to_parquet(path)
    assert_same(load_dataset(path))


def test_whole_numbers_as_names_and_labels_and_a_null(path, frame, caplog):
    frame.loc[1, "y"] = None
    frame.assign(
        trace=frame.trace.str[3:].astype(int), label=np.where(frame.label == "safe", 1.0, -1.0)
    ).to_parquet(path)
    dataset = load_dataset(path)
    assert (dataset.names[:2], dataset.labels[:2]) == (("0", "1"), ("1", "-1"))
    assert dataset.traces[0][0, 1] == CLEAN.traces[0][0, 0]
    assert "1 missing value" in caplog.text


def test_a_damaged_file(path, frame):
    frame.to_parquet(path)
    path.write_bytes(path.read_bytes()[:-40])
    assert "damaged, or not a .parquet file" in refused(path)


def test_a_pyarrow_that_does_not_load_costs_parquet_alone(path, tmp_path):
    (tmp_path / "pyarrow.py").write_text("raise ImportError('it needs NumPy 2')")
    broken = {"env": {**os.environ, "PYTHONPATH": f"{tmp_path}:{ROOT}"}, "cwd": tmp_path}
    assert "it needs NumPy 2; beside NumPy 1" in tincl("simulate", "-o", path, expect=2, **broken).stderr
    tincl("simulate", "-o", "a.csv", "--episodes", 30, **broken)
    assert len(load_dataset(tmp_path / "a.csv")) == 30


def test_a_tiny_file_that_declares_very_many_rows(path, monkeypatch):
    monkeypatch.setattr(limits, "FREE_VALUES", 1000)
    pq.write_table(pa.table({"y": np.zeros(200_000)}), path)
    assert "declares 200,000 values" in refused(path)
