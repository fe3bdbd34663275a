import numpy as np
import pytest

from tincl_ros.data.dataset import Dataset
from tincl_ros.errors import InputError
from tincl_ros.scenario.staging import staged_runs
from tincl_ros.traffic.channels import DEFAULT_CHANNELS, EGO_CHANNELS, MAP_CHANNELS, samples


def dataset_of(channels, low=0):
    trace = np.random.default_rng(0).uniform(low, 30, (len(channels), 20))
    return Dataset((trace,), ("one",), None, tuple(channels), 0.05, "runs.csv")


@pytest.mark.parametrize(
    "channels",
    [
        MAP_CHANNELS,
        EGO_CHANNELS,
        DEFAULT_CHANNELS,
        ("vz", "y", "z", "vy"),
        ("speed",),
        ("ahead", "y", "speed"),
    ],
)
def test_the_staged_cars_give_the_trace_back(channels):
    dataset = dataset_of(channels)
    (run,) = staged_runs(dataset)
    found = samples(channels, run.ego.states, run.other.states)
    np.testing.assert_allclose(found, dataset.traces[0].T, rtol=0, atol=1e-13 * ("speed" in channels))


@pytest.mark.parametrize(
    ("dataset", "cause"),
    [
        (dataset_of(["x1", "y"]), "runs.csv: cannot turn the channel 'x1' into odometry; set names"),
        (dataset_of(["y", "left"]), "both 'y' and 'left'"),
        (dataset_of(["speed"], low=-30), "'one' has a negative speed"),
    ],
)
def test_channels_that_are_no_odometry_are_refused_before_anything_plays(dataset, cause):
    with pytest.raises(InputError, match=cause):
        staged_runs(dataset)
