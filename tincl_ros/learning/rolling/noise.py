"""Extra sensor noise for training, so that no formula comes to rest on the noise of one sensor."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tincl_ros.stl.robustness import Floats, Indices

# This share of the views get noise, of up to this many times the data's own.
NOISY_SHARE, MOST_NOISE = 0.5, 4.5
TRACES_MEASURED, STEPS_MEASURED = 100, 200
# The median size of a fourth difference of white noise, in its standard deviations.
FOURTH_DIFFERENCE = 0.6745 * 70**0.5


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
        factors = MOST_NOISE * (1 - random.random(len(lengths)) / NOISY_SHARE).clip(0)
        samples += (
            random.standard_normal(samples.shape) * np.repeat(factors, lengths) * self.deviations[:, None]
        )
