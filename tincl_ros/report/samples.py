"""Samples of a data set, small and even enough to draw."""

import numpy as np

from tincl_ros.stl.robustness import Floats


def evenly_picked(items: list[int], most: int) -> list[int]:
    return [items[i] for i in np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]


def held(trace: Floats, steps: int) -> Floats:
    """`trace` cut to `steps`, or carried on at its last sample, as its label is."""
    lacking = steps - trace.shape[1]
    return np.pad(trace, ((0, 0), (0, lacking)), "edge") if lacking > 0 else trace[:, :steps]
