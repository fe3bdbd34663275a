"""A formula stays only if it helps on held-out runs."""

import re

import numpy as np
import pytest

from support.toy_data import dataset_of, shifted
from tincl_ros import fit
from tincl_ros.evaluation.held_out import evaluate_model
from tincl_ros.learning.held_out import agreement
from tincl_ros.stl.text import to_text


def channels_used(predictor):
    return set().union(*(predictor.channels_of(rule.formula) for rule in predictor.rules))


@pytest.mark.parametrize("method", ["boosted", "paper"])
@pytest.mark.parametrize("count", [60, 300])
def test_no_formula_names_a_channel_of_noise(method, count):
    dataset = shifted(count=count, shift=1.5, channels=["speed", "noise"])
    assert channels_used(fit(dataset, method=method, times=[12, 15, 19], jobs=1)) == {"speed"}


def test_a_channel_that_helps_only_beside_another_stays():
    random = np.random.default_rng(0)
    limit, speeding = random.normal(0, 1, (600, 1)) * np.ones(4), np.arange(600) % 2
    speed = limit + speeding[:, None] + random.normal(0, 0.1, (600, 4))
    traces = np.stack([speed, limit, random.normal(size=(600, 4))], axis=1)
    assert channels_used(fit(dataset_of(traces, speeding, ["speed", "limit", "noise"]))) == {"speed", "limit"}


@pytest.mark.parametrize(("method", "count"), [("boosted", 50), ("boosted", 300), ("paper", 300)])
def test_none_of_a_few_formulas_ends_before_the_labels_differ(method, count):
    toy = {"steps": 40, "start": 30}
    times = None if method == "boosted" else [5, 15, 25, 31, 39]
    predictor = fit(shifted(count=count, **toy), method=method, times=times, max_formulas=8, jobs=1)
    assert min(rule.horizon for rule in predictor.rules) >= 30
    if method == "boosted":
        ends = re.findall(r":(\d+)]", " ".join(to_text(rule.formula) for rule in predictor.rules))
        assert min(map(int, ends)) >= 30
    assert evaluate_model(predictor, shifted(seed=1, **toy)).summary()["final_error"] < 0.08


@pytest.mark.parametrize("holds", [False, True])
def test_what_holds_for_all_runs_or_for_none_shows_nothing(holds):
    random = np.random.default_rng(0)
    signs, weights = random.choice([-1.0, 1.0], 75), random.uniform(0, 1, (50, 75))
    covariances, variances = agreement(np.full((50, 75), holds), signs, weights)
    assert not covariances.any()
    assert not variances.any()
