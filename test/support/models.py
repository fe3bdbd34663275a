"""Small models whose answers a test can work out in its head."""

import numpy as np

from tincl_ros.model.predictor import Commitment, Predictor, Rule, Stage
from tincl_ros.model.signals import Signal, signals_for
from tincl_ros.stl.formula import Always, Predicate
from tincl_ros.stl.text import parse


def threshold_model(
    channels=("speed",),
    channel=None,
    threshold=5.0,
    *,
    period=0.05,
    horizon=20,
    first_step=0,
    positive="aggressive",
    negative="safe",
    ranges=None,
):
    """From `first_step` on, the score at a step is that step's `channel` minus `threshold`.

    It commits once the score is 3 from zero. `channel` is the first one unless named.
    """
    signals = signals_for(channels, derived=False)
    name = signals[channels.index(channel) if channel else 0].name
    steps = range(first_step, horizon + 1)
    return Predictor(
        method="paper",
        channels=tuple(channels),
        period=period,
        horizon=horizon,
        positive=positive,
        negative=negative,
        signals=tuple(signals),
        rules=tuple(Rule(Always(step, step, Predicate(name, True, threshold))) for step in steps),
        stages=tuple(Stage(step, row) for step, row in zip(steps, np.eye(len(steps)), strict=True)),
        ranges=tuple(ranges or [(-100.0, 100.0)] * len(channels)),
        decision_times=tuple(steps),
        commitment=Commitment(log_odds=3.0),
    )


def rolling_model(labels=("safe", "aggressive"), period=0.1):
    """On `speed` and `ahead`, with every windowed kind of signal, a nested window and a memory of 30 steps.

    Hard braking and high speed speak for the second label. Further labels have random weights.
    """
    signals = (
        Signal("speed", "speed"),
        Signal("ahead", "ahead"),
        Signal("accel", "speed", "rate", 4, words="acceleration", unit="m/s²"),
        Signal("mean_accel", "accel", "mean", 6, words="mean acceleration", unit="m/s²"),
        Signal("spread_speed", "speed", "spread", 20, words="the spread of speed", unit="m/s"),
        Signal("distance", "ahead", "size", words="distance", unit="m"),
    )
    texts = [
        "once[0:26](accel < -2)",
        "speed >= 12 and historically[0:10](distance < 20)",
        "once[0:15](historically[0:5](mean_accel >= 0.5))",
        "spread_speed >= 1",
    ]
    weights, bias = np.array([3.0, 2.0, -0.5, 1.0]), 0.25
    if len(labels) > 2:
        random = np.random.default_rng(0)
        weights, bias = random.normal(0, 2, (len(labels), 4)), random.normal(0, 0.3, len(labels))
    return Predictor(
        method="rolling",
        channels=("speed", "ahead"),
        period=period,
        horizon=30,
        negative=labels[0],
        positive=labels[1],
        further_labels=tuple(labels[2:]),
        signals=signals,
        rules=tuple(Rule(parse(text), 1.0) for text in texts),
        stages=(Stage(2, weights / 2, 0.8, bias), Stage(30, weights, 1.0, bias)),
        ranges=((0.0, 30.0), (-50.0, 50.0)),
        commitment=Commitment(log_odds=1.5, at_horizon=False, release=0.2),
        balanced=True,
    )
