import pickle
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score

from support.toy_data import predictions, shifted
from tincl_ros import EarlyClassifier, InputError
from tincl_ros.learning.options import OptionFields

TOY = shifted(count=600, steps=8, start=4)
X = np.array(TOY.traces)
# As numbers 2 comes first, and as text 10 does.
Y = np.where(np.array(TOY.labels) == "safe", 10, 2)


@pytest.fixture(scope="module")
def fitted():
    return EarlyClassifier(times=[4, 5, 7]).fit(X, Y)


@pytest.mark.parametrize("length", [5, 6, 8])
def test_a_prefix_gets_what_the_monitor_says_at_its_last_step(fitted, length):
    last = [predictions(fitted.predictor_, trace[:, :length])[-1] for trace in X[:40]]
    chances = fitted.predict_proba(X[:40, :, :length])
    assert fitted.predict(X[:40, :, :length]).tolist() == [int(one.label) for one in last]
    assert chances.max(axis=1) == pytest.approx([one.confidence for one in last])
    assert chances.sum(axis=1) == pytest.approx(1)


def test_prefixes_may_be_too_short_too_long_or_of_unequal_length(fitted):
    chances = fitted.predict_proba([X[0, :, :1], X[0], np.hstack([X[0], -X[0]])])
    assert chances[0].tolist() == [0.5, 0.5]
    assert chances[1].tolist() == chances[2].tolist()


def test_it_works_with_model_selection_and_pickle(fitted):
    assert clone(fitted).get_params() == fitted.get_params()
    assert cross_val_score(fitted, X, Y, cv=3, scoring="roc_auc").min() > 0.97
    search = GridSearchCV(EarlyClassifier(), {"times": [[2], [7]]}, cv=2).fit(X, TOY.labels)
    assert search.best_params_ == {"times": [7]}
    assert pickle.loads(pickle.dumps(search)).score(X, TOY.labels) > 0.97


def test_one_channel_may_come_as_a_matrix():
    assert EarlyClassifier().fit(X[:, 0], Y == 2).score(X[:, 0], Y == 2) > 0.97


def test_data_frames_are_steps_by_channels_and_their_columns_are_found_by_name(fitted):
    frames = [pd.DataFrame(trace.T, columns=["speed", "left"]) for trace in X]
    named = clone(fitted).fit(frames, Y)
    assert named.predictor_.channels == ("speed", "left")
    expected = fitted.predict_proba(X[:9]).tolist()
    shuffled = [frame[["left", "speed"]].assign(note="text") for frame in frames[:9]]
    assert named.predict_proba(pd.Series(shuffled, dtype=object)).tolist() == expected
    assert fitted.predict_proba(frames[:9]).tolist() == expected
    assert fitted.predict_proba([pd.DataFrame(trace.T) for trace in X[:9]]).tolist() == expected
    with pytest.raises(InputError, match="no column 'left'"):
        named.predict([frames[0].rename(columns={"left": "up"})])


def test_decide_gives_the_monitors_first_decision_and_its_step(fitted):
    prefixes = [trace[:, : 3 + run % 6] for run, trace in enumerate(X[:30])]
    expected = [
        next(
            ((int(one.decision), one.step) for one in predictions(fitted.predictor_, trace) if one.decision),
            (None, -1),
        )
        for trace in prefixes
    ]
    assert list(zip(*fitted.decide(prefixes), strict=True)) == expected
    assert {label for label, _ in expected} == {2, 10, None}


def test_many_classes_get_the_rolling_method():
    # As text, these sort in another order.
    y = np.array([9, 10, 100] * 30)
    noise = np.random.default_rng(0).normal(size=(90, 12))
    traces = [row[: 4 + run % 9] + 8 * (run % 3) for run, row in enumerate(noise)]
    classifier = EarlyClassifier(max_formulas=4).fit(traces, y.astype(str))
    assert classifier.predictor_.method == "rolling"
    assert classifier.predict(traces).astype(int).tolist() == y.tolist()
    assert classifier.predict_proba(traces).sum(axis=1) == pytest.approx(1)
    assert np.mean(classifier.decide(traces).classes == y.astype(str)) > 0.9


def test_groups_reach_the_learner(caplog):
    EarlyClassifier(times=[7]).fit(X[:60], Y[:60], groups=np.arange(60) % 3)
    assert "so few groups" in caplog.text


def test_bad_input_is_named(fitted):
    with pytest.raises(NotFittedError):
        EarlyClassifier().predict(X)
    with pytest.raises(InputError, match="not 2 channels"):
        fitted.predict(X[:, :1])
    with pytest.raises(InputError, match="not finite"):
        fitted.predict(X * np.nan)
    with pytest.raises(InputError, match="3 classes"):
        EarlyClassifier(method="boosted").fit(X, np.arange(len(X)) % 3)


def test_the_estimator_has_the_training_options_and_checks_them_only_in_fit():
    assert EarlyClassifier().get_params() == {**asdict(OptionFields()), "channels": None, "period": 1.0}
    unchecked = clone(EarlyClassifier(depth=0).set_params(class_weight=None))
    assert repr(unchecked) == "EarlyClassifier(class_weight=None, depth=0)"
    with pytest.raises(InputError, match="depth must be"):
        unchecked.fit(X, Y)
