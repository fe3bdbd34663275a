import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.toy_data import dataset_of, predictions, shifted
from tincl_ros import fit
from tincl_ros.evaluation.held_out import evaluate_model
from tincl_ros.learning.boosted import histograms
from tincl_ros.learning.boosted.search import TRACES_A_THREAD
from tincl_ros.learning.boosted.table import FeatureTable
from tincl_ros.model.explain import describe
from tincl_ros.model.signals import Signal


def summary(predictor, **toy):
    return evaluate_model(predictor, shifted(count=2000, seed=99, **toy)).summary()


def test_it_says_nothing_sure_in_noise_and_answers_as_soon_as_there_is_a_signal():
    predictor = fit(shifted(count=600))
    found = summary(predictor)
    assert not predictor.weights[:9].any()
    # One sample of a shift of three deviations allows an error of 0.067.
    assert found["imcr"][10] < 0.09
    assert found["final_error"] < 0.01
    assert found["calibration_error"] < 0.05
    assert found["decision_accuracy"] > 0.9
    from_noise = [rule.horizon < 10 for rule in predictor.rules]
    assert predictor.weights[-1, from_noise].sum() < 0.05 * predictor.weights[-1].sum()


def test_the_majority_label_is_the_guess_while_nothing_else_is_known():
    found = summary(fit(shifted(count=400, share=0.15), class_weight="none"), share=0.15)
    assert max(found["imcr"][:10]) < 0.18
    assert found["per_class"]["aggressive"]["imcr"][0] > 0.9
    assert found["per_class"]["aggressive"]["final_error"] < 0.05


def test_derived_channels_find_a_slope_hidden_by_a_wide_offset():
    random = np.random.default_rng(0)
    slopes = random.choice([1.0, 2.0], 400)
    traces = (random.uniform(0, 1000, (400, 1)) + slopes[:, None] * np.arange(4))[:, None]
    training, test = dataset_of(traces[:200], slopes[:200]), dataset_of(traces[200:], slopes[200:])
    assert evaluate_model(fit(training), test).summary()["imcr"][1:] == [0, 0, 0]
    assert evaluate_model(fit(training, derived=False), test).summary()["final_error"] > 0.3


@pytest.mark.parametrize(("offset", "unit"), [(5e6, 0.01), (0, 1e-12), (0, 1e20)])
def test_offsets_and_units_do_not_matter(offset, unit):
    training, test = (
        dataset_of([offset + unit * trace for trace in toy.traces], toy.labels)
        for toy in (shifted(), shifted(seed=1))
    )
    assert evaluate_model(fit(training), test).summary()["imcr"][13] < 0.04


def test_a_flag_that_few_runs_raise_is_found():
    raised = np.arange(2000) % 100 == 3
    traces = np.zeros((2000, 1, 6))
    traces[raised, 0, 2] = -1
    dataset = dataset_of(traces, raised)
    assert evaluate_model(fit(dataset), dataset).summary()["final_error"] == 0


@pytest.mark.parametrize("method", ["boosted", "paper"])
@pytest.mark.parametrize("most", [1, 3])
def test_max_formulas_keeps_the_few_that_matter(method, most):
    predictor = fit(shifted(), method=method, times=[3, 10, 12, 19], max_formulas=most, jobs=1)
    assert 1 <= len(predictor.rules) <= most
    assert summary(predictor)["mean_imcr"] < 0.33


def test_uniform_weights_and_listed_times_apply_to_boosting_too():
    predictor = fit(shifted(count=60), weights="uniform", times="12,15", depth=1)
    assert all(len(set(row[row > 0])) <= 1 for row in predictor.weights)
    assert max(rule.horizon for rule in predictor.rules) == 15
    assert summary(predictor)["final_error"] < 0.1


def test_the_model_depends_on_the_seed_and_not_on_the_jobs():
    dataset = shifted(count=3 * TRACES_A_THREAD, steps=8, start=3, shift=1)
    one, three, other = (
        describe(fit(dataset, jobs=jobs, seed=seed)) for jobs, seed in [(1, 0), (3, 0), (1, 1)]
    )
    assert one == three
    assert one != other


@given(st.integers(0, 2**32 - 1), st.booleans())
def test_the_histogram_search_finds_the_split_that_trying_all_finds(seed, greatest):
    random = np.random.default_rng(seed)
    samples = random.integers(0, 20, (5, 24)).astype(float)
    draws = random.integers(-2, 3, (1, 24)).astype(np.int32)
    windows = np.array([[0, 0, 0, 0], [0, 1, 3, greatest]])
    table = FeatureTable([Signal("x", "x")], [0.0], [0], windows, lambda channel: samples)
    [found], [values] = table.search(draws, np.array([[0, 1]]))

    def purity(part):
        return part.sum() ** 2 / (np.abs(part).sum() + histograms.LEAF_PRIOR)

    def gain(feature, cut):
        return purity(draws[0, feature <= cut]) + purity(draws[0, feature > cut]) - purity(draws)

    features = samples[0], (np.max if greatest else np.min)(samples[1:4], axis=0)
    best = max(gain(feature, cut) for feature in features for cut in feature)
    assert found[histograms.GAIN] == pytest.approx(best)
    if best > 0:
        assert values.tolist() == features[int(found[histograms.CANDIDATE])].tolist()
        assert gain(values, (found[histograms.BELOW] + found[histograms.ABOVE]) / 2) == pytest.approx(best)


def test_two_traces_are_enough_to_train():
    dataset = dataset_of([np.zeros((1, 3)), np.ones((1, 3))], ["a", "b"])
    predictor = fit(dataset)
    assert [predictions(predictor, trace)[-1].label for trace in dataset.traces] == ["a", "b"]
