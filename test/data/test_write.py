import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from support.tables import CLEAN, assert_same
from tincl_ros import InputError, load_dataset
from tincl_ros.data.cells import escape_cell, unescape_cell
from tincl_ros.data.write import write_dataset

AWKWARD = ("=1+1", "-1", "'=A1", '@a;b,"c"', "#1 été", "two\nlines")


@settings(max_examples=30)
@given(
    arrays(float, (6, 2, 3), elements=st.floats(allow_nan=False, allow_infinity=False)),
    st.sampled_from([0.05, 1 / 30, 0.001, 5.0, 0.123456]),
)
def test_every_float_reads_back_the_same(tmp_path_factory, samples, period):
    dataset = replace(CLEAN, traces=tuple(samples), period=period)
    write_dataset(dataset, path := tmp_path_factory.mktemp("write") / "runs.csv")
    assert_same(load_dataset(path), dataset)


@pytest.mark.parametrize("channels", [("=SUM(A1)", "a;b"), ("t", "run"), ("1", "2")])
def test_text_stays_text_in_a_spreadsheet_and_reads_back_the_same(tmp_path, channels):
    dataset = replace(CLEAN, names=AWKWARD, labels=AWKWARD[::-1], channels=channels)
    write_dataset(dataset, tmp_path / "runs.csv")
    assert_same(load_dataset(tmp_path / "runs.csv"), dataset)
    with (tmp_path / "runs.csv").open(newline="", encoding="utf-8") as stream:
        cells = {cell for row in csv.reader(stream) for cell in row}
    assert {"'=1+1", "-1"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "@"))]


@given(st.text("'=+-@1.e a\t"))
def test_escaping_is_undone(text):
    assert unescape_cell(escape_cell(text)) == text
    assert not escape_cell(text).lstrip().startswith(("=", "@"))


def test_the_native_layout(tmp_path):
    dataset = replace(CLEAN.subset([0]), traces=(np.array([[1, 2, 3, 4], [0.5, 0, 0, -1e-7]]),))
    write_dataset(dataset, tmp_path / "a.csv")
    lines = (tmp_path / "a.csv").read_text().splitlines()
    assert (lines[0], lines[-1]) == ("trace,label,time,y,vy", "run0,safe,0.15,4.0,-1e-07")
    write_dataset(replace(dataset, labels=None), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().startswith("trace,time,y,vy\nrun0,0,1.0,0.5\n")


def test_what_cannot_be_written_leaves_the_old_file(tmp_path):
    (path := tmp_path / "a.csv").write_text("old")
    with pytest.raises(FileExistsError):
        write_dataset(CLEAN, path, overwrite=False)
    with pytest.raises(InputError, match="'Time'"):
        write_dataset(replace(CLEAN, channels=("Time", "y")), path)
    with pytest.raises(InputError, match=r"end it in \.csv"):
        write_dataset(CLEAN, tmp_path / "a.mat")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
