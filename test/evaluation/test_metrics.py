import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import balanced_accuracy_score, confusion_matrix

from tincl_ros.evaluation.metrics import JudgedSteps


def judged(truth, labels, decisions=None, *, names="ab", period=1.0, confidence=0.9, balanced=True):
    """Traces are words, with a letter a step. A dash is `unknown`, or no decision."""

    def places(text):
        return np.array([names.find(letter) for letter in text.replace(" ", "")], np.int8)

    lengths = np.array([len(word) for word in truth.split()])
    sure = np.full(lengths.sum(), confidence)
    return JudgedSteps(
        tuple(names),
        period,
        lengths,
        places(truth),
        places(labels),
        sure,
        places(decisions or labels),
        balanced,
    )


def test_deciding_for_the_common_label_at_once_gets_no_credit():
    found = judged("aaaa " * 15 + "bbbb " * 3, "aaaa " * 18).summary()
    assert found["mean_imcr"] == pytest.approx(1 / 6)
    assert (found["mean_balanced_imcr"], found["harmonic_mean"]) == (0.5, 0)
    assert [(one["recall"], one["decision_recall"]) for one in found["per_class"].values()] == [
        (1, 1),
        (0, 0),
    ]
    assert found["confusion"] == {"a": {"a": 15, "b": 0, "unknown": 0}, "b": {"a": 3, "b": 0, "unknown": 0}}


def test_unknown_is_as_wrong_as_a_blind_guess():
    found = judged("aa bb cc", "-a -b --", names="abc").summary()
    assert found["balanced_imcr"] == pytest.approx([2 / 3, 2 / 9])
    assert (found["per_class"]["c"]["recall"], found["confusion"]["c"]["unknown"]) == (0, 1)


def test_only_the_first_decision_of_a_trace_is_scored():
    found = judged("aaaaaa bbbb bb", "bbaaaa abbb bb", "-b-aaa ---b --", period=0.5).summary()
    assert (found["decided"], found["decision_accuracy"]) == (pytest.approx(2 / 3), 0.5)
    assert found["earliness"] == pytest.approx((2 / 6 + 1 + 1) / 3)
    by_label = [(one["decision_recall"], one["decision_seconds"]) for one in found["per_class"].values()]
    assert (by_label, found["decision_seconds"]) == ([(0, None), (0.5, 1.5)], 1.0)
    assert "median_delay" not in found["per_class"]["a"]


def test_a_flip_is_a_change_of_label_within_a_trace():
    assert judged("aaaaaa bbbb", "-ab-aa bb-b", period=3).summary()["flips_per_minute"] == 4


def test_traces_of_unequal_length_count_by_their_steps():
    found = judged("aaaa aa bb", "aaab ba bb").summary()
    assert found["imcr"] == pytest.approx([1 / 3, 0, 0, 1])
    assert found["per_class"]["b"]["imcr"] == [0, 0, None, None]
    assert (found["mean_balanced_imcr"], found["final_error"]) == pytest.approx((1 / 6, 1 / 3))


def test_changing_labels_get_delays_and_false_alarms():
    truth = "aaabbbbaaa aabbaaaaaa aaaaabbbbb"
    given = "-aaaabbbaa aaaaaabbaa bbaaaaaabb"
    found = judged(truth, given, period=2).summary()
    rare = found["per_class"]["b"]
    assert (rare["traces"], rare["recall"], rare["decision_recall"]) == pytest.approx((3, 4 / 11, 2 / 3))
    # Caught after two and three steps. Twice in the minute the decision turns to it while it is not true.
    assert (rare["median_delay"], rare["false_alarms_per_hour"]) == (5, 120)
    assert found["confusion"]["b"] == {"a": 7, "b": 4, "unknown": 0}


def test_the_first_seconds_in_view_can_be_left_out():
    found = judged("aaaa bbbb b", "bbaa aabb a", period=0.5).after(1).summary()
    assert (found["balanced_imcr"], found["flips_per_minute"]) == ([0, 0], 0)


def test_balanced_confidence_is_judged_with_each_label_counting_the_same():
    runs = "a " * 9 + "b", "a " * 10
    assert judged(*runs, balanced=False).calibration.error == pytest.approx(0)
    assert judged(*runs, balanced=True).calibration.error == pytest.approx(0.4)


@settings(max_examples=25)
@given(st.lists(st.tuples(st.sampled_from("abc"), st.text("abc", min_size=3, max_size=3)), max_size=12))
def test_the_balanced_error_and_the_confusion_agree_with_scikit_learn(runs):
    truth, labels = zip(*runs, ("a", "abc"), ("b", "bca"), ("c", "aaa"), strict=True)
    found = judged(" ".join(3 * one for one in truth), " ".join(labels), names="abc").summary()
    by_step = [1 - balanced_accuracy_score(truth, step) for step in zip(*labels, strict=True)]
    assert found["balanced_imcr"] == pytest.approx(by_step)
    assert found["mean_balanced_imcr"] == pytest.approx(np.mean(by_step))
    counts = [list(row.values())[:3] for row in found["confusion"].values()]
    assert counts == confusion_matrix(truth, [word[-1] for word in labels]).tolist()
