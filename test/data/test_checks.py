from dataclasses import replace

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


@pytest.mark.parametrize(("traces", "shift"), [(6, 30), (10, 8), (16, 5), (20, 10), (60, 3), (1000, 1)])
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


def test_one_of_many_labels_that_differs_at_step_0(caplog):
    samples = noise(200)
    labels = tuple("abcde"[index % 5] for index in range(200))
    check_leakage(replace(dataset_of(samples), labels=labels))
    assert not caplog.messages
    samples[3::5, 2] += 3
    check_leakage(replace(dataset_of(samples), labels=labels))
    assert "in 'z':" in caplog.text
    assert "as 'd' or not" in caplog.text


def test_the_traces_of_a_group_are_no_separate_evidence(caplog):
    groups = np.arange(400) % 8
    samples = noise(400) / 10 + np.array([0, 3, 1, 4, 2, 5, 6, 7])[groups, None, None]
    samples[8] = samples[0]
    check_leakage(replace(dataset_of(samples), groups=tuple(map(str, groups))))
    assert not caplog.messages
    check_leakage(dataset_of(samples))
    assert len(caplog.messages) == 2


def test_traces_that_start_at_any_moment_may_differ_but_not_perfectly(caplog):
    samples = noise(200)
    samples[::2, 1] += 2
    check_leakage(dataset_of(samples), has_step_0=False)
    assert not caplog.messages
    samples[::2, 1] += 20
    check_leakage(dataset_of(samples), has_step_0=False)
    assert "labels 100% right" in caplog.text


def test_naval_is_fair(data_folder, caplog):
    check_leakage(load_dataset(data_folder / "naval.mat"))
    assert not caplog.messages
