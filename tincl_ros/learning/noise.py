"""Extra sensor noise for training, so that no formula comes to rest on the noise of one sensor."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tincl_ros.data.dataset import Dataset
from tincl_ros.stl.robustness import Floats, Indices
from tincl_ros.traffic.channels import CHANNELS

# This share of the views get noise, of up to this many times the data's own.
NOISY_SHARE, MOST_NOISE = 0.5, 4.5
TRACES_MEASURED, STEPS_MEASURED = 100, 200
# The median size of a fourth difference of white noise, in its standard deviations.
FOURTH_DIFFERENCE = 0.6745 * 70**0.5
# In SI units. A vehicle channel that scatters more than this is taken as it is.
MOST_SENSOR_NOISE = 0.1


class Noise(NamedTuple):
    """`deviations` has one for each channel."""

    deviations: Floats
    seed: int

    @classmethod
    def like(cls, traces: Sequence[Floats], seed: int) -> "Noise":
        """As much white noise as the traces have. Fourth differences leave next to nothing of a motion."""
        some = traces[:: 1 + len(traces) // TRACES_MEASURED]
        differences = np.hstack([np.diff(trace[:, :STEPS_MEASURED], 4) for trace in some])
        if not differences.size:
            return cls(np.zeros(len(differences)), seed)
        return cls(np.median(np.abs(differences), axis=1) / FOURTH_DIFFERENCE, seed)

    def add_to(self, samples: Floats, lengths: Indices, batch: int) -> None:
        """`samples` is channels x steps, of views of `lengths` laid end to end."""
        random = np.random.default_rng([self.seed, batch])
        factors = np.repeat(_factors(len(lengths), random), lengths)
        samples += random.standard_normal(samples.shape) * factors * self.deviations[:, None]


def with_sensor_noise(dataset: Dataset, seed: int) -> Dataset:
    """Some traces get more noise in their vehicle channels. In other data, fine detail may be the signal."""
    if not any(is_vehicle := np.isin(dataset.channels, CHANNELS)):
        return dataset
    deviations = Noise.like(dataset.traces, seed).deviations
    deviations = (deviations * (is_vehicle & (deviations <= MOST_SENSOR_NOISE)))[:, None]
    random = np.random.default_rng([seed, 2])
    traces = (
        trace + factor * deviations * random.standard_normal(trace.shape) if factor else trace
        for trace, factor in zip(dataset.traces, _factors(len(dataset), random), strict=True)
    )
    return replace(dataset, traces=tuple(traces)) if deviations.any() else dataset


def _factors(count: int, random: np.random.Generator) -> Floats:
    return MOST_NOISE * (1 - random.random(count) / NOISY_SHARE).clip(0)
