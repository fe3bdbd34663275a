from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.toy_data import dataset_of, shifted
from tincl_ros import fit
from tincl_ros.learning.folds import group_folds
from tincl_ros.learning.training_set import training_set
from tincl_ros.model.batch import outcomes


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 11)), min_size=1), st.integers(2, 5))
def test_a_group_is_in_one_fold_and_no_fold_is_empty_without_need(traces, count):
    strata, groups = np.array(traces).T
    folds = group_folds(strata, groups, count, np.random.default_rng(0))
    assert len(set(zip(groups, folds, strict=True))) == len(set(groups))
    assert len(set(folds)) == min(count, len(set(groups)))


@pytest.mark.parametrize("size", [1, 5])
def test_a_rare_label_is_spread_over_all_folds(size):
    groups = np.arange(60 * size) // size
    folds = group_folds((groups < 8).astype(int), groups, 4, np.random.default_rng(0))
    assert np.bincount(folds[groups < 8]).tolist() == [2 * size] * 4


def drivers(seed, count=60, runs=6):
    """Each driver has habits that mark all their runs, and say nothing of the label."""
    random = np.random.default_rng(seed)
    traces = np.repeat(random.normal(size=(count, 2, 8)), runs, axis=0)
    groups = np.arange(count * runs) // runs
    dataset = dataset_of(traces + random.normal(0, 0.01, traces.shape), groups % 2)
    return replace(dataset, groups=tuple(map(str, groups)))


@pytest.mark.parametrize("options", [{}, {"max_formulas": 3}])
def test_knowing_the_drivers_by_heart_gives_no_confidence(options):
    strangers = drivers(1).traces
    assert outcomes(fit(drivers(0), **options), strangers).confidence.mean() < 0.6
    assert outcomes(fit(replace(drivers(0), groups=None), **options), strangers).confidence.mean() > 0.65


def test_a_label_from_one_group_is_folded_by_trace_with_a_warning(caplog):
    dataset = shifted(count=40)
    dataset = replace(dataset, groups=dataset.labels)
    assert len(set(training_set(dataset, None).folds(4, np.random.default_rng(0)))) == 4
    assert fit(dataset).rules
    assert "so few groups means little" in caplog.text


def test_groups_of_one_label_each_count_as_single_runs(caplog):
    dataset = shifted(count=60, steps=3, start=1)
    fit(replace(dataset, groups=tuple(str(run % 5) for run in range(60))), method="rolling")
    assert "means little" not in caplog.text
    drivers = tuple(f"{label} {run % 5}" for run, label in enumerate(dataset.labels))
    fit(replace(dataset, groups=drivers), method="rolling")
    assert "so few groups means little, and so does its confidence: 'aggressive' has 5" in caplog.text
