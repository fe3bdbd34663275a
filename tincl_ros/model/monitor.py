"""The streaming monitor: one sample in, one prediction out."""

from collections.abc import Sequence
from math import exp, isfinite
from typing import NamedTuple

import numpy as np

from tincl_ros.errors import InputError, listing
from tincl_ros.model.explain import Share, share_of
from tincl_ros.model.predictor import UNKNOWN, Predictor, Stage, vote
from tincl_ros.model.signals import SMOOTHING
from tincl_ros.stl.robustness import Floats

# A sample is unfamiliar once it lies this many times the training range's width outside that range.
UNFAMILIAR_WIDTHS = 0.5
# Samples are held within this, so that no difference or score overflows.
HUGE = 1e150


class Prediction(NamedTuple):
    """`decision` is empty until the predictor commits. `expired` marks the steps past its horizon."""

    step: int
    label: str
    score: float
    confidence: float
    decision: str
    expired: bool


class Monitor:
    """Watches one car. It keeps samples up to the model's horizon and none after, however long the run."""

    def __init__(self, predictor: Predictor) -> None:
        self.predictor = predictor
        self._schedule, self._stage_at = predictor.schedule, predictor.stage_at
        self._sources = [
            (signal.kind, predictor.channels.index(signal.channel)) for signal in predictor.signals
        ]
        self.reset()

    def reset(self) -> None:
        """Start a new run: the next sample is step 0."""
        self._step = -1
        self._sample: list[float] = []
        self._sample_before: list[float] = []
        self._signals: list[float] = []
        self._history = self._schedule.new_history()
        self._votes = np.zeros(len(self.predictor.rules))
        self._stage: Stage | None = None
        self._label, self._score, self._confidence, self._decision = UNKNOWN, 0.0, 0.5, ""
        self._reason: str | None = None

    def update(self, sample: Sequence[float] | Floats) -> Prediction:
        """Take the next sample, in the order of `predictor.channels`. A refused sample changes nothing."""
        predictor = self.predictor
        values = self._checked(sample)
        step = self._step = self._step + 1
        expired = step > predictor.horizon
        if not expired:
            if step <= self._schedule.last_step:
                self._advance_formulas(values, step)
            self._sample = values
            if step in self._stage_at:
                self._weigh(self._stage_at[step])
            if step == predictor.horizon and predictor.commitment.at_horizon:
                self._commit()
        return Prediction(step, self._label, self._score, self._confidence, self._decision, expired)

    def shares(self, most: int | None = None) -> list[Share]:
        """Each weighted formula's part of the score, the one that speaks most for the label first."""
        if self._stage is None:
            return []
        weights, weighted = self._stage.weights, self._stage.weighted
        parts = weights * self._votes
        support = parts[weighted] if self._score >= 0 else -parts[weighted]
        order = weighted[np.argsort(-support, kind="stable")][:most].tolist()
        return [share_of(self.predictor, i, float(weights[i]), float(parts[i]), self._history) for i in order]

    def reason(self) -> str:
        """The first of `shares` in a line, or nothing while the label is unknown."""
        if self._reason is None:
            self._reason = "".join(share.reason for share in self.shares(1))
        return self._reason

    def unfamiliar(self) -> str:
        """Why the newest sample that counts is far outside the training data, or nothing if it is not."""
        predictor = self.predictor
        for channel, value, (low, high) in zip(
            predictor.channels, self._sample, predictor.ranges, strict=False
        ):
            slack = UNFAMILIAR_WIDTHS * (high - low)
            # A channel that never varied in training plays no part in the label.
            if slack and not low - slack <= value <= high + slack:
                return f"{channel} is {value:.4g}, far outside the {low:.4g} to {high:.4g} seen in training"
        return ""

    def _checked(self, sample: Sequence[float] | Floats) -> list[float]:
        channels = self.predictor.channels
        try:
            values = list(map(float, sample.tolist() if isinstance(sample, np.ndarray) else sample))
        except (TypeError, ValueError) as error:
            raise InputError(f"a sample is a number for each of {listing(channels)}: {error}") from error
        if len(values) != len(channels):
            raise InputError(
                f"a sample is a number for each of {listing(channels)}, not {len(values)} numbers"
            )
        if sum(map(abs, values)) < HUGE:
            return values
        if bad := [channel for channel, value in zip(channels, values, strict=True) if not isfinite(value)]:
            raise InputError(f"the sample is not finite in {listing(bad)}")
        return [min(max(value, -HUGE), HUGE) for value in values]

    def _advance_formulas(self, values: list[float], step: int) -> None:
        """Store the step's signals, and take the vote of each formula that the step completes."""
        before, earlier = self._sample or values, self._sample_before
        self._sample_before = before
        signals: list[float] = []
        for kind, channel in self._sources:
            value = values[channel]
            if kind == "difference":
                value -= before[channel]
            elif kind == "second difference":
                value = value - before[channel] - (before[channel] - earlier[channel]) if step > 1 else 0.0
            elif kind == "average" and step:
                average = self._signals[len(signals)]
                value = average + SMOOTHING * (value - average)
            signals.append(value)
        self._history[:, step] = self._signals = signals
        if step in self._schedule.due:
            rules, formulas = self._schedule.due[step]
            scales = self.predictor.scales
            self._votes[rules] = vote(
                formulas.robustness(self._history), None if scales is None else scales[rules]
            )

    def _weigh(self, stage: Stage) -> None:
        predictor = self.predictor
        self._stage, self._reason = stage, None
        if not stage.speaks:
            self._label, self._score, self._confidence = UNKNOWN, 0.0, 0.5
            return
        # Summed in order, as the batch is, so that the two agree to the last bit.
        score = self._score = np.add.accumulate((stage.weights * self._votes)[stage.weighted]).item(-1) + 0.0
        log_odds = stage.slope * abs(score)
        self._label = predictor.positive if score >= 0 else predictor.negative
        self._confidence = 1 / (1 + exp(-log_odds))
        if predictor.commitment.log_odds is not None and log_odds >= predictor.commitment.log_odds:
            self._commit()

    def _commit(self) -> None:
        if not self._decision and self._label != UNKNOWN:
            self._decision = self._label
