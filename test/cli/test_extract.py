import numpy as np
import pytest

from support.bags import announced, drive, ros1_bag, ros2_bag
from support.commands import refusal, tincl
from tincl_ros import load_dataset

TOPICS = ("--ego", "/ego", "--other", "/other")


@pytest.fixture
def bags(tmp_path):
    (folder := tmp_path / "bags").mkdir()
    ros2_bag(folder / "a", announced("one", "aggressive", range(20)), "MCAP")
    ros1_bag(folder / "b.bag", drive(range(40)))
    return folder


def test_a_folder_of_bags_gives_one_file_on_any_cores_or_cluster(bags, tmp_path, dask_cluster):
    options = ("bags", *TOPICS, "--label", "safe", "--period", 0.1, "--channels", "x,speed")
    tincl("extract", *options, "-o", "one.csv", "--jobs", 1, cwd=tmp_path)
    dataset = load_dataset(tmp_path / "one.csv")
    assert (dataset.names, dataset.labels) == (("one", "b"), ("aggressive", "safe"))
    assert (dataset.channels, dataset.period) == (("x", "speed"), 0.1)
    np.testing.assert_allclose(dataset.traces[1], [20 + np.arange(20) / 2, [15] * 20])
    for where in ("--jobs", 2), ("--scheduler", dask_cluster.address):
        tincl("extract", *options, "-o", "many.csv", *where, cwd=tmp_path)
        assert (tmp_path / "many.csv").read_bytes() == (tmp_path / "one.csv").read_bytes()
        (tmp_path / "many.csv").unlink()


def test_a_workers_refusal_is_one_line(bags, tmp_path, dask_cluster):
    line = refusal("extract", bags, "-o", tmp_path / "a.csv", "--scheduler", dask_cluster.address)
    assert "usable topics: '/ego', '/other'" in line
    assert not (tmp_path / "a.csv").exists()


def test_a_gate_sets_step_0(bags, tmp_path):
    tincl("extract", bags / "b.bag", *TOPICS, "--gate", "35,99,-1,1", "-o", tmp_path / "a.csv")
    assert load_dataset(tmp_path / "a.csv", labelled=False).traces[0][0, 0] == pytest.approx(25)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--label", "unknown"), "reserved"),
        (("--channels", "yaw"), "no channel 'yaw'"),
        (("--twist", "world"), "twist must be one of"),
        (("--gate", "near"), "four numbers"),
        (("-o", "drive.mcap"), "the output is a CSV file"),
    ],
)
def test_bad_options(tmp_path, options, cause):
    assert cause in refusal("extract", tmp_path, "-o", tmp_path / "a.csv", *options)
