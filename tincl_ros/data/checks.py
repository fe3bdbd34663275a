"""Warnings about data on which a model would look better than it is."""

import math
from collections.abc import Sequence

import numpy as np

from tincl_ros.data.dataset import Dataset
from tincl_ros.data.recording import Floats
from tincl_ros.errors import listing, log

# The chance of warning about classes that start alike, over all channels together.
FALSE_ALARM = 0.001
# A smaller lead over a coin toss flatters little, however sure many traces make it.
LEAST_SEPARATION = 0.2


def warn_if_flattering(dataset: Dataset) -> None:
    """Warn about duplicate traces, and about classes that differ before anything has happened."""
    originals = _originals(dataset)
    _warn_of_duplicates(dataset, originals)
    # Copies are no new evidence, and would make chance look like a difference.
    distinct = [index for index, original in enumerate(originals) if index == original]
    if dataset.labels is not None and len(set(dataset.labels)) == 2:
        _warn_of_head_start(dataset, dataset.labels, distinct)


def _originals(dataset: Dataset) -> list[int]:
    """For each trace, the index of the first one with the same samples."""
    seen: dict[int, int] = {}
    originals = []
    for index, trace in enumerate(dataset.traces):
        first = seen.setdefault(hash(trace.tobytes()), index)
        originals.append(first if first != index and np.array_equal(trace, dataset.traces[first]) else index)
    return originals


def _warn_of_duplicates(dataset: Dataset, originals: Sequence[int]) -> None:
    pairs = [(index, original) for index, original in enumerate(originals) if index != original]
    if not pairs:
        return
    names, labels = dataset.names, dataset.labels
    clashes = 0 if labels is None else sum(labels[index] != labels[original] for index, original in pairs)
    log.warning(
        f"{dataset.source}: {len(pairs)} duplicate trace(s): "
        f"{listing((f'{names[index]} = {names[original]}' for index, original in pairs), 4)}; "
        "a test on a copy of a training trace flatters the model"
        + (f", and {clashes} of the copies have the other label" if clashes else "")
    )


def _warn_of_head_start(dataset: Dataset, labels: Sequence[str], indices: Sequence[int]) -> None:
    in_first = np.array([labels[index] == labels[0] for index in indices])
    one, other = int(in_first.sum()), int((~in_first).sum())
    if not other:
        return
    # The two-sample Kolmogorov-Smirnov bound, shared among the channels.
    by_chance = math.sqrt(math.log(2 * len(dataset.channels) / FALSE_ALARM) / 2 * (1 / one + 1 / other))
    starts = np.array([dataset.traces[index][:, 0] for index in indices]).T
    separations = np.array([_separation(values, in_first) for values in starts])
    telling = np.flatnonzero(separations > max(by_chance, LEAST_SEPARATION))
    if len(telling):
        log.warning(
            f"{dataset.source}: the classes already differ at step 0, in "
            f"{listing(dataset.channels[channel] for channel in telling)}: one threshold there labels "
            f"{(1 + separations.max()) / 2:.0%} right, so early accuracy may come from how the runs were "
            "set up or recorded"
        )


def _separation(values: Floats, in_first: np.ndarray) -> float:
    """The largest gap between the two classes' shares at or below a threshold."""
    one, other = np.sort(values[in_first]), np.sort(values[~in_first])
    shares = [np.searchsorted(own, values, side="right") / len(own) for own in (one, other)]
    return float(np.abs(shares[0] - shares[1]).max())
