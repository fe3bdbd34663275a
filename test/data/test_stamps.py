import pytest

from support.tables import CLEAN, HEADER, STEPS, assert_same, refused, rows, save
from tincl_ros import load_dataset

# Each column's value, from the number of the run and of its step.
STAMPS = {
    "seq": lambda run, step: 100 * run + 2 * step,
    "AliveCounter": lambda run, step: (run + step) % 16,
    "frame_id": lambda run, step: step,
    "gps_time": lambda run, step: 4000 + 60 * run + step / 20 + step % 2 / 1000,
    "uptime (ms)": lambda run, step: 60_000 * run + 50 * step,
    "start_time": lambda run, step: 1.7e9 + 60 * run,
    "header.stamp.nanosec": lambda run, step: (run * 7 + step) % 20 * 5e7,
    "empfangen": lambda run, step: 1.7e12 + 60_000 * run + 50 * step + step % 3,
    "Zähler": lambda run, step: 500 * run + step,
    "Uhr": lambda run, step: 60 * run + step / 20,
}
CHANNELS = {
    "time_headway": lambda run, step: 2 + step / 20,
    "reaction_time": lambda run, step: 1 + run / 10,
    "braking time": lambda run, step: max(0, step - 8) / 20,
    "brake_count": lambda run, step: step // 5,
    "odometer": lambda run, step: 1000 * run + 0.7 * step,
    "northing": lambda run, step: 5412345 + step,
    "ramp": lambda run, step: run + step,
    "x": lambda run, step: 500 * run + step,
}


def with_column(tmp_path, name, value):
    table = [[*row, value(*divmod(index, STEPS))] for index, row in enumerate(rows())]
    return save(tmp_path / "a.csv", [[*HEADER, name], *table])


@pytest.mark.parametrize("name", STAMPS)
def test_a_stamp_or_a_counter_is_left_out_unless_it_is_asked_for(tmp_path, name, caplog):
    assert_same(load_dataset(path := with_column(tmp_path, name, STAMPS[name])))
    (warning,) = caplog.messages
    assert f"left out stamps and counters: {name!r}" in warning
    assert load_dataset(path, channels=[name]).traces[1][0, 2] == STAMPS[name](1, 2)


@pytest.mark.parametrize("name", CHANNELS)
def test_what_only_looks_like_one_stays(tmp_path, name, caplog):
    assert load_dataset(with_column(tmp_path, name, CHANNELS[name])).channels == (*CLEAN.channels, name)
    assert not caplog.messages


def test_a_table_with_nothing_else(tmp_path):
    path = save(tmp_path / "a.csv", [["time", "seq"], *zip(range(5), range(5), strict=True)])
    assert "no channels but stamps and counters: 'seq'" in refused(path, labelled=False)
