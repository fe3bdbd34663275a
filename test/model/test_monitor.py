import gc
import math
import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.models import threshold_model
from support.toy_data import predictions
from tincl_ros import InputError
from tincl_ros.model.batch import outcomes
from tincl_ros.model.predictor import Commitment
from tincl_ros.model.signals import PREFIXES, signals_for


def run(predictor, *speeds):
    return predictions(predictor, np.array([speeds], dtype=float))


def test_unknown_until_a_formula_has_weight_and_the_last_label_holds_past_the_horizon():
    found = run(threshold_model(first_step=1, horizon=3), 9, 4, 5, 6, 0)
    assert [one.label for one in found] == ["unknown", "safe", "aggressive", "aggressive", "aggressive"]
    assert [one.score for one in found] == [0, -1, 0, 1, 1]
    assert [one.expired for one in found] == [False] * 4 + [True]
    assert found[1].confidence == pytest.approx(1 / (1 + math.exp(-1)))


def test_a_decision_stays_whatever_follows():
    assert [one.decision for one in run(threshold_model(), 6, 2, 20)] == ["", "safe", "safe"]


def test_the_horizon_forces_a_decision_unless_a_risk_is_set():
    predictor = threshold_model(horizon=1)
    assert [one.decision for one in run(predictor, 6, 6)] == ["", "aggressive"]
    careful = replace(predictor, commitment=Commitment(3.0, at_horizon=False, risk=0.02))
    assert [one.decision for one in run(careful, 6, 6, 99)] == ["", "", ""]


@given(st.integers(0, 2**32 - 1), st.integers(1, 24))
def test_the_batch_equals_the_monitor_to_the_last_bit(trained, seed, length):
    trace = np.random.default_rng(seed).normal(0.5, 1, size=(3, length))
    streamed = predictions(trained, trace)[: trained.horizon + 1]
    batch = outcomes(trained, [trace])
    names = {1: trained.positive, -1: trained.negative, 0: "unknown"}
    assert [one.score for one in streamed] == batch.scores[0, :length].tolist()
    assert [one.label for one in streamed] == [names[sign] for sign in batch.signs[0, :length]]
    assert [one.confidence for one in streamed] == pytest.approx(batch.confidence[0, :length])
    decided = [(one.step, one.decision) for one in streamed if one.decision] or [(trained.horizon, "unknown")]
    assert decided[0] == (batch.decided_at[0], names[batch.decisions[0]])


@given(st.integers(0, 2**32 - 1), st.integers(0, 18))
def test_samples_after_a_step_never_change_the_output_up_to_it(trained, seed, step):
    random = np.random.default_rng(seed)
    trace = random.normal(size=(3, 20))
    changed = trace.copy()
    changed[:, step + 1 :] = random.normal(5, 9, size=(3, 19 - step))
    assert predictions(trained, trace)[: step + 1] == predictions(trained, changed)[: step + 1]
    before, after = outcomes(trained, [trace, changed]).scores
    assert before[: step + 1].tolist() == after[: step + 1].tolist()
    assert before[-1] != after[-1]


def test_reset_and_pickling_give_a_monitor_as_good_as_new(trained):
    first, second = np.random.default_rng(0).normal(size=(2, 3, 20))
    monitor = pickle.loads(pickle.dumps(trained)).monitor()
    for sample in first.T:
        monitor.update(sample)
    monitor.reset()
    assert (monitor.reason(), monitor.unfamiliar()) == ("", "")
    assert [monitor.update(sample) for sample in second.T] == predictions(trained, second)


def test_memory_does_not_grow_with_the_run(trained):
    monitor = trained.monitor()
    for _ in range(100):
        monitor.update([0.0, 1.0, 2.0])
    tracemalloc.start()
    for step in range(20_000):
        monitor.update([step, 1.0, 2.0])
    gc.collect()  # which also empties Python's lists of freed tuples
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 10_000


@pytest.mark.parametrize("sample", [[], [1, 2], [math.nan], [math.inf], ["fast"], None, np.ones((1, 1))])
def test_a_bad_sample_is_refused_and_takes_no_step(sample):
    monitor = threshold_model().monitor()
    with pytest.raises(InputError, match="speed"):
        monitor.update(sample)
    assert monitor.update([7])[:3] == (0, "aggressive", 2.0)


def test_absurd_samples_still_give_a_finite_score(trained):
    trace = np.tile([1.7e308, -1.7e308], (3, 10))
    assert all(math.isfinite(one.score) for one in predictions(trained, trace))


def test_only_samples_far_outside_training_are_unfamiliar():
    monitor = threshold_model(("speed", "up"), ranges=[(0.0, 10.0), (0.0, 0.0)]).monitor()
    monitor.update([14, 3])
    assert monitor.unfamiliar() == ""
    monitor.update([36, 0])
    assert monitor.unfamiliar() == "speed is 36, far outside the 0 to 10 seen in training"


@given(st.lists(st.text("dsx_ 1", min_size=1, max_size=5), min_size=1, max_size=6, unique=True))
def test_no_two_signals_share_a_name(channels):
    names = [signal.name for signal in signals_for(channels, derived=True)]
    assert len(set(names)) == len(channels) * len(PREFIXES)


def test_a_channel_named_like_a_derived_one_gives_way():
    names = {(signal.channel, signal.kind): signal.name for signal in signals_for(["d_x", "x"], derived=True)}
    assert (names["x", "difference"], names["d_x", "raw"]) == ("d_x", "d_x_1")
