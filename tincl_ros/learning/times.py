"""Signal analysis: the steps at which to learn a formula."""

import numpy as np

from tincl_ros.errors import InputError
from tincl_ros.learning.options import Options
from tincl_ros.learning.training_set import TrainingSet
from tincl_ros.stl.robustness import Floats

MOST_ANALYSED = 10
# As shares of the horizon: the width of the smoothing, and the least gap between two times.
SMOOTHING = 0.02
SPACING = 0.04
# A turn counts if it has this share of the greatest turn's prominence. A share of the whole range would
# not do: where the classes drift far apart at the end, it would hide every turn before.
LEAST_PROMINENCE = 0.02
MOST_SPREAD = 128


def check_times(training: TrainingSet, options: Options) -> None:
    if (listed := options.listed_times()) is not None and listed[-1] > training.horizon:
        raise InputError(f"the decision time {listed[-1]} lies past the horizon, step {training.horizon}")


def chosen_times(training: TrainingSet, options: Options) -> list[int] | None:
    """The times that `--times` asks for, if it was given."""
    if not isinstance(options.times, str) or options.times not in ("all", "analysis"):
        return options.listed_times()
    return list(range(training.horizon + 1)) if options.times == "all" else analysed_times(training)


def analysed_times(training: TrainingSet) -> list[int]:
    return turning_points(class_distance(training))


def evenly_spread(horizon: int) -> list[int]:
    return sorted(set(np.linspace(0, horizon, MOST_SPREAD).round().astype(int).tolist()))


def class_distance(training: TrainingSet) -> Floats:
    """At each step, the squared distance summed over all pairs of a positive and a negative trace."""
    positive = training.signs > 0
    per_pair = np.zeros(training.horizon + 1)
    for channel in training.data.channels:
        samples = training.samples(channel)
        ones, others = samples[:, positive], samples[:, ~positive]
        # The sum over pairs in closed form; centred, so that a large offset costs no precision.
        per_pair += ones.var(axis=1) + others.var(axis=1) + (ones.mean(axis=1) - others.mean(axis=1)) ** 2
    return per_pair * int(positive.sum()) * int((~positive).sum())


def turning_points(distance: Floats) -> list[int]:
    """The most prominent steps at which the first or second derivative changes sign, and the horizon."""
    from scipy.ndimage import gaussian_filter1d
    from scipy.signal import find_peaks

    horizon = len(distance) - 1
    if horizon < 2:
        return [horizon]
    smooth = gaussian_filter1d(distance, SMOOTHING * horizon, mode="nearest")
    turns: list[tuple[float, int]] = []
    # A derivative changes sign where the curve before it peaks or dips.
    for curve in smooth, np.gradient(smooth):
        if np.ptp(curve) > 1e-9 * smooth.max():
            for sign in 1, -1:
                steps, found = find_peaks(sign * curve / np.ptp(curve), prominence=1e-9)
                turns += zip(found["prominences"].tolist(), steps.tolist(), strict=True)
    # Smoothing bends the curve's end, so a turn there is no measure for the others.
    greatest = max(
        (prominence for prominence, step in turns if step < (1 - 4 * SMOOTHING) * horizon), default=0
    )
    times = [horizon]
    for prominence, step in sorted(turns, reverse=True):
        if len(times) == MOST_ANALYSED or prominence < LEAST_PROMINENCE * greatest:
            break
        if all(abs(step - time) > SPACING * horizon for time in times):
            times.append(step)
    return sorted(times)
