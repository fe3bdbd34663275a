"""Small models whose answers a test can work out in its head."""

import numpy as np

from tincl_ros.model.predictor import Commitment, Predictor, Rule, Stage
from tincl_ros.model.signals import signals_for
from tincl_ros.stl.formula import Always, Predicate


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
