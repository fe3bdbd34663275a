import numpy as np
import pytest

from tincl_ros import Dataset, load_dataset
from tincl_ros.data.checks import check_leakage


def dataset_of(samples):
    names = tuple(map(str, range(len(samples))))
    labels = tuple("ab"[index % 2] for index in range(len(samples)))
    return Dataset(tuple(samples), names, labels, ("x", "y", "z"), 1.0)


def noise(traces, seed=0):
    return np.random.default_rng(seed).normal(size=(traces, 3, 5))


def test_duplicates_are_named(caplog):
    samples = noise(20)
    samples[[7, 12]] = samples[2]
    check_leakage(dataset_of(samples))
    (warning,) = caplog.messages
    assert "2 duplicate trace(s): '7 = 2', '12 = 2'" in warning
    assert "1 of the copies have the other label" in warning


@pytest.mark.parametrize(("traces", "shift"), [(20, 10), (60, 3), (1000, 1)])
def test_classes_that_differ_at_step_0(traces, shift, caplog):
    samples = noise(traces)
    samples[::2, 1] += shift
    check_leakage(dataset_of(samples))
    (warning,) = caplog.messages
    assert "already differ at step 0, in 'y':" in warning


def test_classes_that_start_alike_raise_no_alarm(caplog):
    for seed in range(200):
        samples = noise(2 + seed, seed)
        samples[::2, :, 1:] += 10
        samples[:, 2, 0] = 0
        check_leakage(dataset_of(samples))
    assert not caplog.messages


def test_naval_is_fair(data_folder, caplog):
    check_leakage(load_dataset(data_folder / "naval.mat"))
    assert not caplog.messages
