"""Whether a sample is like those seen in training, in the channels that the model leans on."""

from operator import gt, lt
from typing import Any

import numpy as np

from tincl_ros.model.model import Envelope, Model, importance
from tincl_ros.model.quantities import seconds
from tincl_ros.stl.robustness import Floats

# A sample is unfamiliar once it lies this many times the training range's width outside that range.
UNFAMILIAR_WIDTHS = 0.5
# A model with a step 0 has chance formulas on every channel. It leans on those with this share of the weight.
LEAST_SHARE = 0.1


def leaned_on(model: Model) -> tuple[str, ...]:
    shares = dict.fromkeys(model.channels, 0.0)
    for rule, share in zip(model.rules, importance(model), strict=True):
        channels = () if rule.is_base_rate else model.channels_of(rule.formula)
        for channel in channels:
            shares[channel] += share / len(channels)
    least = 0 if model.is_rolling else min(LEAST_SHARE * sum(shares.values()), max(shares.values()) / 2)
    return tuple(channel for channel, share in shares.items() if share > least)


class Familiarity:
    """With the model's envelope, one unfamiliar sample puts a run out of step for good: that is `latches`.

    Without one, each sample is judged alone, by the extremes over all steps. A rolling model's flag then
    stays for its memory, since the sample sways the score that long.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self.latches = model.envelope is not None
        envelope = model.envelope or _from_ranges(model)
        shape = len(envelope.steps) + 1, len(model.channels)
        # The last row is for the steps past the horizon, which play no part in the label.
        self._lows, self._highs = np.full(shape, -np.inf), np.full(shape, np.inf)
        columns = [model.channels.index(channel) for channel in envelope.channels]
        self._lows[:-1, columns], self._highs[:-1, columns] = envelope.lows, envelope.highs
        self._rows = np.searchsorted(envelope.steps, np.arange(model.horizon + 2), "right") - 1
        self._rows[-1] += not model.is_rolling

    def outside(self, steps: Any, samples: Floats) -> Any:
        """For each channel of `samples`, which is their last axis."""
        rows = self._rows.take(steps, mode="clip")
        return (samples < self._lows[rows]) | (samples > self._highs[rows])

    def is_outside(self, step: int, sample: list[float]) -> bool:
        """For one sample, in any channel."""
        row = self._rows.item(min(step, len(self._rows) - 1))
        return any(map(lt, sample, self._lows[row].tolist())) or any(
            map(gt, sample, self._highs[row].tolist())
        )

    def cause(self, step: int, sample: Floats, now: int) -> str:
        """Why an unfamiliar sample is so."""
        model, column = self._model, int(self.outside(step, sample).argmax())
        channel, value = model.channels[column], f"{sample[column]:.4g}"
        found = f"{channel} is {value}"
        if model.is_rolling and step < now:
            found = f"{seconds(model, now - step)} ago {channel} was {value}"
        if not self.latches:
            low, high = model.ranges[column]
            return f"{found}, far outside the {low:.4g} to {high:.4g} seen in training"
        low, high = self._lows[self._rows[step], column], self._highs[self._rows[step], column]
        return (
            f"{found} at {step * model.period:.6g} s, outside the {low:.4g} to {high:.4g} that fits training "
            "then, so the run may be out of step"
        )


def _from_ranges(model: Model) -> Envelope:
    # A channel that never varied in training plays no part in the label.
    ranges = dict(zip(model.channels, model.ranges, strict=True))
    channels = tuple(name for name in leaned_on(model) if ranges[name][0] < ranges[name][1])
    lows, highs = np.array([ranges[name] for name in channels]).reshape(1, -1, 2).transpose(2, 0, 1)
    slack = UNFAMILIAR_WIDTHS * (highs - lows)
    return Envelope(channels, (0,), lows - slack, highs + slack)
