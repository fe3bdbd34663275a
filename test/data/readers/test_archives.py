from dataclasses import replace

import numpy as np
import pytest

from support.tables import ARRAY, CLEAN, LABELS, assert_same, refused, save
from tincl_ros import load_dataset

UCR = [[label, *trace[0].tolist()] for label, trace in zip(["1.0000000e+00", "-1"] * 3, ARRAY, strict=True)]
TS_HEAD = "# Drives\n@problemName drives\n@timeStamps {}\n@classLabel true safe aggressive\n\n@data\n"


@pytest.mark.parametrize("delimiter", ["\t", ",", ";", " "])
def test_ucr(tmp_path, delimiter):
    dataset = load_dataset(save(tmp_path / "a.tsv", [["Some drives"], *UCR, []], delimiter=delimiter))
    assert (dataset.names, dataset.labels) == (tuple("012345"), ("1", "-1") * 3)
    assert (dataset.channels, dataset.period) == (("x1",), 1)
    np.testing.assert_array_equal(dataset.traces, ARRAY[:, :1])


def test_ucr_runs_of_unequal_length_and_two_files(tmp_path):
    one = save(tmp_path / "a.tsv", [["a", 1, 2, 3], ["b", 4, "NaN", "NaN"]], delimiter="\t")
    dataset = load_dataset([one, save(tmp_path / "b.tsv", [["b", "0,5", 6]], delimiter="\t")])
    assert dataset.names == ("0", "1", "2")
    assert [trace.tolist() for trace in dataset.traces] == [[[1, 2, 3]], [[4]], [[0.5, 6]]]


def test_a_slip_in_a_ucr_file(tmp_path):
    path = save(tmp_path / "a.tsv", [[1, 1, 2], [2, 3, "x"]], delimiter="\t")
    assert "line 2, sample 2: 'x' is not a number" in refused(path)


@pytest.mark.parametrize(
    ("stamped", "spell"),
    [
        ("false", lambda step, value: repr(value)),
        ("true", lambda step, value: f"({step * 0.05:.2f},{value!r})"),
        ("true", lambda step, value: f"(2024-03-04 12:00:{step * 0.05:05.2f},{value!r})"),
    ],
)
def test_ts(tmp_path, stamped, spell):
    lines = [
        ":".join([*(",".join(spell(*sample) for sample in enumerate(row)) for row in trace.tolist()), label])
        for trace, label in zip(ARRAY, LABELS, strict=True)
    ]
    (tmp_path / "a.ts").write_text(TS_HEAD.format(stamped) + "\n".join(lines))
    dataset = load_dataset(tmp_path / "a.ts", names=["y", "vy"], period=0.05)
    assert_same(dataset, replace(CLEAN, names=tuple("012345")))


def test_ts_with_missing_values_and_faults(tmp_path):
    path = tmp_path / "a.ts"
    path.write_text(TS_HEAD.format("false") + "1,?,3:4,5:safe\n")
    assert load_dataset(path).traces[0].tolist() == [[1, 1, 3], [4, 5, 5]]
    path.write_text(TS_HEAD.format("false") + "1,2:3,4:safe\n1,2:safe\n")
    assert "line 8: 1 channels; the first trace has 2" in refused(path)
    path.write_text("let x = 1;\n")
    assert "no @data line" in refused(path)


def test_the_public_set_with_missing_values(data_folder, caplog):
    dataset = load_dataset(data_folder / "ucr" / "DodgerLoopGame_TEST.tsv")
    assert np.shape(dataset.traces) == (138, 1, 288)
    assert "272 missing value(s)" in caplog.text
