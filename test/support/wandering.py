"""Runs for `support.models.rolling_model`, on which its label keeps changing."""

import numpy as np

from support.toy_data import dataset_of


def wandering(count, steps, labels, seed=0):
    """`labels` are given to the runs in turn. Each run is a step longer than the one before."""
    random = np.random.default_rng(seed)
    traces = []
    for run in range(count):
        phases = np.arange(steps + run) / np.array([[9], [31]]) + random.uniform(0, 7, (2, 1))
        swell = np.sin(np.arange(steps + run) / 40 + run) ** 2
        traces.append(np.array([[11], [15]]) + np.array([[4], [14]]) * np.sin(phases) * swell)
    return dataset_of(traces, [labels[run % len(labels)] for run in range(count)], ("speed", "ahead"))
