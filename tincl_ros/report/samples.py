"""Samples of a data set, small and even enough to draw."""

import numpy as np

from tincl_ros.evaluation.metrics import JudgedSteps


def evenly_picked(items: list[int], most: int) -> list[int]:
    return [items[i] for i in np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]


def traces_with(outcomes: JudgedSteps, label: int, among: list[int]) -> list[int]:
    """Those of the traces `among` in which `label` is true at some step."""
    has_it = np.logical_or.reduceat(outcomes.truth == label, outcomes.starts)
    return [index for index in among if has_it[index]]
