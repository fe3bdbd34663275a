import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.oracle import recomputed_scores
from support.toy_data import dataset_of, predictions, shifted
from tincl_ros import fit
from tincl_ros.evaluation.held_out import evaluate_model
from tincl_ros.learning.paper.swarm import extended_gain
from tincl_ros.learning.times import MOST_ANALYSED, analysed_times, class_distance, turning_points
from tincl_ros.learning.training_set import training_set
from tincl_ros.learning.tree import Split, concise_formula, path_formula, split, threshold_between
from tincl_ros.model.explain import describe
from tincl_ros.stl.formula import Predicate
from tincl_ros.stl.robustness import robustness
from tincl_ros.stl.text import to_text

TIMES = [4, 12, 19]
A, B, C = (Predicate(name, True, 0) for name in "abc")


@pytest.fixture(scope="module")
def paper_model():
    return fit(shifted(), method="paper", times=TIMES, jobs=1)


def test_the_class_distance_is_the_sum_over_all_pairs():
    dataset = shifted(count=11, share=0.3)
    labelled = list(zip(dataset.traces, dataset.labels, strict=True))
    pairs = [(p, n) for (p, a), (n, b) in itertools.product(labelled, labelled) if a > b]
    expected = sum(((p - n) ** 2).sum(axis=0) for p, n in pairs)
    assert class_distance(training_set(dataset, None)) == pytest.approx(expected)


def test_decision_times_are_the_extremes_the_inflections_and_the_horizon():
    curve = 2 + np.sin(np.arange(101) * 2 * np.pi / 100)
    assert {25, 50, 75, 100} <= set(turning_points(curve))
    assert turning_points(np.full(50, 3.0)) == [49]
    assert len(turning_points(np.random.default_rng(0).random(500))) <= MOST_ANALYSED


def test_a_late_drift_does_not_hide_an_early_turn():
    steps = np.arange(201.0)
    times = turning_points(np.exp(-(((steps - 40) / 8) ** 2)) + np.maximum(steps - 100, 0) ** 2)
    assert any(30 <= time <= 50 for time in times)


def test_scaled_times_are_added_only_where_a_drifting_channel_hides_the_signal(caplog):
    random, steps = np.random.default_rng(0), np.arange(101)
    signs = np.arange(200)[:, None] % 2
    pulse = random.normal(size=(200, 101)) + 3 * signs * np.exp(-(((steps - 50) / 8) ** 2))
    drift = random.normal(size=(200, 1)) * steps**2
    plain, drifting = (
        training_set(dataset_of(np.stack(channels, axis=1), signs[:, 0]), None)
        for channels in ([pulse], [pulse, drift])
    )
    assert analysed_times(plain) == turning_points(class_distance(plain))
    assert not caplog.text
    assert turning_points(class_distance(drifting)) == [100]
    assert any(47 <= time <= 53 for time in analysed_times(drifting))
    assert "scaled by each channel's variance" in caplog.text


def test_the_extended_gain_of_a_worked_example():
    # The weights are 1, 2, 3 and 4. The violating branch has 5 of the 10, and 2 of those are positive.
    gain = extended_gain(np.array([[3.0, -2, -3, 4]]), np.array([1.0, 9, 9, 9]), np.eye(2)[[0, 0, 1, 0]])
    assert gain == pytest.approx([3 / 10 - 5 / 10 * 2 / 5])


def test_a_tree_becomes_the_disjunction_of_its_positive_paths():
    tree = split(A, split(B, True, False), split(C, True, True))
    assert to_text(path_formula(tree)) == "((a >= 0) and (b >= 0)) or (a < 0)"
    assert to_text(concise_formula(tree)) == "(b >= 0) or (a < 0)"


@given(st.recursive(st.booleans(), lambda trees: st.builds(split, st.sampled_from([A, B, C]), trees, trees)))
def test_both_formulas_hold_exactly_where_the_tree_says_positive(tree):
    for values in itertools.product([-1.0, 1.0], repeat=3) if isinstance(tree, Split) else ():
        signals = {name: np.array([value]) for name, value in zip("abc", values, strict=True)}
        node = tree
        while isinstance(node, Split):
            node = node.satisfied if robustness(node.primitive, signals) >= 0 else node.violated
        assert (robustness(path_formula(tree), signals) >= 0) == node
        assert (robustness(concise_formula(tree), signals) >= 0) == node


@given(st.floats(-1e30, 1e30), st.floats(-1e30, 1e30))
def test_a_threshold_lies_between_its_neighbours(one, other):
    assert min(one, other) <= threshold_between(*sorted([one, other])) <= max(one, other)


def test_a_threshold_has_few_digits():
    assert threshold_between(23.3012, 23.3599) == 23.33


def test_the_score_is_the_weighted_sum_of_plain_robustness(paper_model):
    description, trace = describe(paper_model), shifted(seed=3).traces[0]
    assert not description["derived"]
    assert {formula["scale"] for formula in description["formulas"]} == {None}
    # The tree at step 4 fits noise, and does not stay.
    assert all(10 <= rule.horizon <= time for rule, time in zip(paper_model.rules, TIMES[1:], strict=True))
    expected = [one.score for one in predictions(paper_model, trace)]
    assert recomputed_scores(description, trace) == pytest.approx(expected)


def test_weights_change_only_as_formulas_complete_and_beat_uniform_ones(paper_model):
    changes = np.flatnonzero(np.diff(paper_model.weights, axis=0, prepend=0).any(axis=1))
    assert set(changes) <= {rule.horizon for rule in paper_model.rules}
    uniform = fit(shifted(), method="paper", times=TIMES, weights="uniform", jobs=1)
    assert uniform.rules == paper_model.rules
    learned, plain = (evaluate_model(one, shifted(2000, seed=9)).summary() for one in (paper_model, uniform))
    assert learned["mean_imcr"] < plain["mean_imcr"]
    assert learned["final_error"] < 0.02


def test_the_jobs_do_not_change_the_model(paper_model):
    assert describe(fit(shifted(), method="paper", times=TIMES, jobs=2)) == describe(paper_model)


def test_all_times_learns_a_tree_at_every_step():
    predictor = fit(shifted(count=40, steps=4, start=0), method="paper", times="all", depth=1, jobs=1)
    assert predictor.decision_times == (0, 1, 2, 3)


def test_the_swarm_leaves_no_log_file_and_no_global_state_behind(tmp_path):
    script = """
import logging, numpy as np
from tincl_ros.learning.paper.swarm import best_primitive
np.random.seed(1); expected = np.random.random(); np.random.seed(1)
two = np.array([0.0, 1.0])
found = best_primitive({"x": two[None]}, np.full(2, np.inf), np.eye(2), np.random.default_rng(0))
assert found and not logging.getLogger().handlers and np.random.random() == expected
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert not list(tmp_path.iterdir())
