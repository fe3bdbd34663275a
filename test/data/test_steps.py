import numpy as np
import pytest

from support.tables import ARRAY, CLEAN, HEADER, assert_same, refused, rows, save
from tincl_ros import load_dataset
from tincl_ros.data.resample import usual_spacing


@pytest.fixture
def read(tmp_path):
    def read(times, values, **options):
        path = save(tmp_path / "a.csv", [["time", "y"], *zip(times, values, strict=True)])
        return load_dataset(path, labelled=False, **options).traces[0][0].tolist()

    return read


def test_a_faster_log_gives_its_own_samples_at_the_models_period(tmp_path):
    between = [[name, label, float(time) + 0.025, 99, 99] for name, label, time, *_ in rows()]
    path = save(tmp_path / "a.csv", [HEADER, *rows(), *between])
    assert_same(load_dataset(path, default_period=0.05))
    assert_same(load_dataset(path, period=0.05, default_period=7))
    assert load_dataset(path).period == 0.025


def test_uneven_samples_are_interpolated(read):
    times = [0, 0.6, 1.3, 2.2, 2.9, 3.4, 4.1, 4.95]
    assert read(times, [3 * time for time in times], period=1) == pytest.approx([0, 3, 6, 9, 12, 14.85])


def test_a_slower_log_is_interpolated(read, caplog):
    assert read([0, 2, 4, 6], [0, 2, 4, 100], period=1) == [0, 1, 2, 3, 4, 52, 100]
    assert "samples are 2 s apart" in caplog.text


def test_a_missing_row_is_interpolated_and_a_missing_value_holds_the_last_one(read, caplog):
    assert read([0, 1, 2, 5, 6], [1, 2, 3, 9, 10]) == [1, 2, 3, 5, 7, 9, 10]
    assert "2 step(s) with a missing sample interpolated" in caplog.text
    assert read(range(7), [1, 2, 3, "", " n/a ", 9, "NaN"]) == [1, 2, 3, 3, 3, 9, 9]
    assert "3 missing value(s) in 1 trace(s) filled from the past" in caplog.text


def test_a_missing_first_value_never_comes_from_the_traces_future(tmp_path, read, caplog):
    table = rows()
    table[0][3] = ""
    dataset = load_dataset(save(tmp_path / "b.csv", [HEADER, *table]))
    assert dataset.traces[0][0, 0] == np.median(ARRAY[1:, 0, 0])
    np.testing.assert_array_equal(dataset.traces[0][:, 1:], ARRAY[0, :, 1:])
    assert read(range(4), ["", "", 5, 6]) == [5, 6]
    assert "step 0 is the first complete sample" in caplog.text


@pytest.mark.parametrize(("period", "steps"), [(0.05, 2), (0.02, 5)])
def test_missing_first_values_come_from_the_training_traces_alone(tmp_path, period, steps):
    def fold(shift):
        table = rows()
        table[0][3] = table[1][3] = table[48][4] = ""
        for row in table[36:]:
            row[3] = float(row[3]) + shift
        return load_dataset(save(tmp_path / "a.csv", [HEADER, *table]), period=period)

    assert fold(0).traces[0][0, 0] != fold(50).traces[0][0, 0]
    filled = fold(50).select(["vy", "y"]).subset([0, 1, 2, 4]).filled_from([0, 1, 2])
    assert filled.traces[0][1, : steps + 1].tolist() == [np.median(ARRAY[1:3, 0, 0])] * steps + [
        ARRAY[0, 0, 2]
    ]
    assert filled.traces[3][0, 0] == np.median(ARRAY[:3, 1, 0])
    np.testing.assert_array_equal(*(fold(shift).filled_from([0, 1, 2]).traces[:3] for shift in (0, 50)))
    assert fold(0).filled_from([0]).traces[0][0, 0] == ARRAY[0, 0, 2]


def test_rows_of_one_time_complete_each_other(tmp_path):
    halves = [row[:3] + cells for row in rows() for cells in ([row[3], ""], ["", row[4]])]
    assert_same(load_dataset(save(tmp_path / "a.csv", [HEADER, *halves])))


def test_of_a_rare_repeated_time_the_first_row_counts(read, caplog):
    assert read([*range(20), 7], [*range(20), 99]) == list(range(20))
    assert "kept the first" in caplog.text


def test_runs_keep_their_own_length(tmp_path):
    dataset = load_dataset(save(tmp_path / "a.csv", [HEADER, *rows()[:-11]]))
    assert [trace.shape[1] for trace in dataset.traces] == [12] * 5 + [1]
    np.testing.assert_array_equal(dataset.traces[5], CLEAN.traces[5][:, :1])


@pytest.mark.parametrize("period", [1e-9, 5e-324])
def test_resampling_cannot_blow_up(tmp_path, period):
    assert "steps a sample" in refused(save(tmp_path / "a.csv", [HEADER, *rows()]), period=period)


@pytest.mark.parametrize(
    ("times", "period"),
    [
        (np.round(np.arange(100) / 30, 3), 1 / 30),
        (np.arange(100) * 0.0123, 0.0123),
        (np.arange(500) * 0.05 + np.random.default_rng(0).uniform(-0.004, 0.004, 500), 0.05),
        (np.array([0, 0.1, 0.2, 0.9, 1.0]), 0.1),
    ],
)
def test_the_usual_spacing(times, period):
    assert usual_spacing([times]) == period
