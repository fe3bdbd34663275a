"""Made-up data sets in which the truth is known."""

import numpy as np

from tincl_ros import Dataset


def dataset_of(traces, labels, channels=None, period=0.1):
    channels = channels or [f"x{i + 1}" for i in range(len(traces[0]))]
    names = tuple(f"run{i}" for i in range(len(traces)))
    return Dataset(tuple(traces), names, tuple(map(str, labels)), tuple(channels), period)


def shifted(count=240, steps=20, start=10, shift=3.0, share=0.5, seed=0, channels=("speed", "left")):
    """White noise. From step `start`, the first channel of an aggressive run is higher by `shift`."""
    random = np.random.default_rng(seed)
    aggressive = random.permutation(count) < share * count
    traces = random.normal(size=(count, len(channels), steps))
    traces[aggressive, 0, start:] += shift
    return dataset_of(list(traces), np.where(aggressive, "aggressive", "safe"), channels)


def predictions(predictor, trace):
    monitor = predictor.monitor()
    return [monitor.update(sample) for sample in trace.T]
