import numpy as np
import pytest

from support.toy_data import shifted
from tincl_ros import fit
from tincl_ros.model.batch import outcomes
from tincl_ros.scenario.runs import simulate_runs

# The safe drivers first brake after this step.
DRIVERS_DIFFER = 220


@pytest.fixture(scope="module")
def crosswalk():
    return simulate_runs(500)


def by_label(predictor, dataset, signs):
    truth = np.where(np.array(dataset.labels) == predictor.positive, 1, -1)
    return [float((signs == truth)[truth == sign].mean()) for sign in (-1, 1)]


@pytest.mark.parametrize(("aggressive", "first", "final"), [(30, 0.8, 0.9), (10, 0.7, 0.7)])
def test_rare_aggressive_drivers_are_found_and_nobody_is_judged_early(crosswalk, aggressive, first, final):
    labels = np.array(crosswalk.labels[:300])
    chosen = [*np.flatnonzero(labels == "safe"), *np.flatnonzero(labels == "aggressive")[:aggressive]]
    predictor, test = fit(crosswalk.subset(chosen)), crosswalk.subset(range(300, 500))
    found = outcomes(predictor, test.traces)
    assert min(by_label(predictor, test, found.decisions)) >= first
    assert min(by_label(predictor, test, found.signs[:, -1])) >= final
    assert (found.decided_at < DRIVERS_DIFFER).mean() <= 0.05


@pytest.mark.parametrize(
    ("share", "class_weight", "balanced"),
    [(0.25, "auto", True), (0.35, "auto", False), (0.25, "none", False), (0.35, "balanced", True)],
)
def test_the_model_says_whether_it_is_balanced(share, class_weight, balanced):
    predictor = fit(shifted(count=200, steps=4, start=2, share=share), class_weight=class_weight)
    assert predictor.balanced == balanced
    assert predictor.label_shares == pytest.approx((share, 1 - share))
    assert any(rule.is_base_rate for rule in predictor.rules) != balanced


@pytest.mark.parametrize("method", ["boosted", "paper"])
def test_balanced_weights_treat_both_labels_alike(method):
    toy = {"steps": 2, "start": 1, "shift": 1.5, "channels": ["speed"]}
    predictor = fit(shifted(count=1500, share=0.1, **toy), method=method, jobs=1)
    test = shifted(count=2000, seed=1, **toy)
    # The best rule is right on 0.77 of each. By the base rate it would find 0.24 of the rare label.
    assert min(by_label(predictor, test, outcomes(predictor, test.traces).signs[:, -1])) > 0.6


def test_without_weights_the_base_rate_still_decides_nothing():
    predictor = fit(shifted(count=400, share=0.1), class_weight="none")
    assert outcomes(predictor, shifted(seed=1).traces).decided_at.min() >= 10


@pytest.mark.parametrize("method", ["boosted", "paper", "rolling"])
def test_a_handful_of_runs_gets_a_warning(method, caplog):
    fit(shifted(count=20, steps=3, start=1), method=method, jobs=1)
    assert "means little" not in caplog.text
    fit(shifted(count=20, steps=3, start=1, share=0.2), method=method, jobs=1)
    assert "so few runs means little, and so does its confidence: 'aggressive' has 4." in caplog.text
