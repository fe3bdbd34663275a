from dataclasses import replace

import numpy as np
import pytest

from support.toy_data import predictions
from tincl_ros import Predictor, fit
from tincl_ros.model.batch import predict_traces
from tincl_ros.scenario import embedded
from tincl_ros.scenario.runs import simulate_runs


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("envelope") / "model.json"
    fit(simulate_runs(120, seed=0)).save(path)
    return Predictor.load(path)


@pytest.fixture(scope="module")
def unseen():
    return simulate_runs(100, seed=1).traces


def flagged_and_decided(model, traces):
    found = predict_traces(model, traces)
    return np.mean([(one.unfamiliar.any(), (one.decisions >= 0).any()) for one in found], axis=0).tolist()


@pytest.mark.parametrize("noise", [1, 3])
def test_runs_in_step_are_familiar_and_labelled_rightly_even_with_more_noise(model, monkeypatch, noise):
    for name in "POSITION_NOISE", "VELOCITY_NOISE":
        monkeypatch.setattr(embedded, name, noise * getattr(embedded, name))
    runs = simulate_runs(100, seed=1)
    flagged, decided = flagged_and_decided(model, runs.traces)
    last = np.array([model.labels[one.labels[-1]] for one in predict_traces(model, runs.traces)])
    for label in model.labels:
        assert np.mean(last[np.array(runs.labels) == label] == label) >= 0.95
    assert flagged <= 0.02
    assert decided >= 0.9


@pytest.mark.parametrize(
    "steps", [np.r_[60:460], np.r_[[0] * 60, :400], np.r_[250:460]], ids=["late", "early", "restarted"]
)
def test_a_run_out_of_step_is_flagged_and_never_decided(model, unseen, steps):
    assert flagged_and_decided(
        model, [trace[:, np.minimum(steps, trace.shape[1] - 1)] for trace in unseen]
    ) == [1, 0]


def test_the_monitor_names_the_first_sample_that_was_out_of_step(model, unseen):
    monitor = model.monitor()
    monitor.update(unseen[0][:, 100])
    cause = monitor.unfamiliar()
    assert " at 0 s, outside the " in cause
    assert not any(monitor.update(sample).decision for sample in unseen[0].T[1:])
    assert monitor.unfamiliar() == cause
    assert predictions(replace(model, envelope=None), unseen[0])[-1].decision


def test_a_channel_that_the_model_does_not_lean_on_is_not_judged(model, unseen):
    moved = [trace + 50 * (np.array(model.channels) == "left")[:, None] for trace in unseen[:5]]
    assert flagged_and_decided(model, moved)[0] == 0
    assert flagged_and_decided(replace(model, envelope=None), moved)[0] == 0
