from dataclasses import replace

import numpy as np
import pytest

from support.toy_data import dataset_of, shifted
from tincl_ros import fit
from tincl_ros.evaluation.held_out import evaluate_model
from tincl_ros.learning.options import no_progress
from tincl_ros.learning.risk import fit_within_risk
from tincl_ros.model.batch import outcomes, predict_traces
from tincl_ros.model.model import Rule, Stage
from tincl_ros.model.predictor import Predictor
from tincl_ros.model.signals import Signal
from tincl_ros.stl.formula import Predicate


class Overconfident:
    """A learner whose model scores a run by its one sample, with twice the true log-odds."""

    def fit(self, dataset, progress):
        self.seen = dataset
        rules, stages = (Rule(Predicate("x1", True, 0)),), (Stage(0, np.ones(1), 6.0),)
        return Predictor(
            "paper", ("x1",), 0.1, 0, "1", "-1", (Signal("x1", "x1"),), rules, stages, ((-9, 9),)
        )


def samples(seed, count, offset=0.0):
    random = np.random.default_rng(seed)
    signs = np.where(np.arange(count) % 4, -1, 1)
    return dataset_of(random.normal(1.5 * signs + offset, 1)[:, None, None], signs)


def test_each_labels_error_passes_the_risk_no_more_often_than_the_confidence_allows():
    from scipy.stats import norm

    passed = decides = 0
    for seed in range(30):
        model = fit_within_risk(Overconfident(), samples(seed, 1600, -0.4), 0.05, seed, no_progress)
        if model.commitment.log_odds is not None:
            # The rare label is the nearer to the boundary, with a mean of 1.1.
            wrong, right = norm.cdf(-model.commitment.log_odds / 6 + np.array([-1.1, 1.1]))
            passed, decides = passed + (wrong / (wrong + right) > 0.05), decides + 1
    assert decides >= 15
    assert passed <= 5


def test_the_model_is_learned_without_the_groups_that_test_it():
    dataset = replace(samples(0, 2000), groups=tuple(str(i // 4) for i in range(2000)))
    learner = Overconfident()
    model = fit_within_risk(learner, dataset, 0.1, 0, no_progress)
    assert model.stages[0].slope == 6
    assert len(learner.seen) == 4 * len(set(learner.seen.groups)) <= 1500


def test_many_runs_of_a_few_drivers_show_nothing(caplog):
    dataset = shifted(count=400, steps=3, start=1, shift=9)
    assert fit(dataset, risk=0.05).commitment.log_odds is not None
    grouped = replace(dataset, groups=tuple(str(i // 20) for i in range(400)))
    assert fit(grouped, risk=0.05).commitment.log_odds is None
    assert "at least 57 groups of each label" in caplog.text


@pytest.mark.parametrize("method", ["boosted", "paper", "rolling"])
def test_too_few_runs_of_one_label_train_a_model_that_never_decides(method, caplog):
    dataset = shifted(count=300, steps=4, start=1, share=0.1)
    found = predict_traces(fit(dataset, method=method, risk=0.02, jobs=1), dataset.traces)
    assert all(one.labels[-1] >= 0 and (one.decisions < 0).all() for one in found)
    assert "never decides. It needs at least 143 runs of each label" in caplog.text
    assert "'aggressive' has 30" in caplog.text


@pytest.mark.parametrize("count", [2, 10, 14, 30])
def test_a_loose_risk_trains_on_very_few_runs(count):
    assert fit(shifted(count=count, steps=2, start=0), risk=0.45, times=[1]).commitment.risk == 0.45


def test_a_risk_holds_on_new_traces_and_costs_time():
    training, test = shifted(count=900, start=2, shift=1.2), shifted(count=4000, start=2, shift=1.2, seed=1)
    hasty, careful = (evaluate_model(fit(training, risk=risk), test).summary() for risk in (None, 0.02))
    assert hasty["decision_accuracy"] < 0.98 <= careful["decision_accuracy"]
    assert hasty["decided"] == 1 > careful["decided"] > 0.8
    assert hasty["earliness"] < careful["earliness"]


def test_a_risk_that_cannot_be_shown_means_no_decision(caplog):
    predictor = fit(shifted(shift=0), risk=0.05)
    assert not outcomes(predictor, shifted(shift=0, seed=1).traces).decisions.any()
    assert "never decides" in caplog.text


def test_a_label_that_only_begins_later_in_a_trace_is_tested_there():
    random = np.random.default_rng(0)
    starts = random.integers(8, 16, 300)
    traces = random.normal(size=(300, 1, 24)) + 8 * (np.arange(24) >= starts[:, None, None])
    changes = tuple(((int(start), "cutting in"),) for start in starts)
    dataset = replace(dataset_of(traces, ["keeping"] * 300), label_changes=changes)
    predictor = fit(dataset, risk=0.1, jobs=1)
    found = predict_traces(predictor, dataset.traces)
    assert np.mean([one.decisions[-1] == predictor.labels.index("cutting in") for one in found]) > 0.9
