"""The report's plots."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.collections import LineCollection
from matplotlib.colors import PowerNorm
from matplotlib.ticker import MaxNLocator, PercentFormatter

from tincl_ros.evaluation.result import Evaluation
from tincl_ros.learning.times import class_distance
from tincl_ros.learning.training_set import TrainingSet
from tincl_ros.model.predictor import Predictor
from tincl_ros.model.sentences import quantity
from tincl_ros.report.drawing import GREY, INK, MUTED, inline, new_plot
from tincl_ros.report.samples import held
from tincl_ros.report.windows import Window
from tincl_ros.stl.robustness import Floats

NARROW, WIDE = 4.7, 6.4
MOST_MARKED_TIMES = 16
MOST_NAMED_ROWS = 16
DECISION_BINS = 40

# The colour of each sign: +1 and -1.
Colours = Mapping[int, str]


def error_curve(evaluation: Evaluation, colours: Colours) -> Markup:
    figure, (axes,) = new_plot(NARROW, 2.05)
    errors, times = evaluation.errors, _time_axis(axes, evaluation.folds[0].predictor)
    for sign, colour in colours.items():
        if (own := evaluation.truth == sign).any():
            axes.plot(times, errors[own].mean(axis=0), color=colour, lw=1, drawstyle="steps-post")
    axes.plot(times, errors.mean(axis=0), color=INK, lw=1.8, drawstyle="steps-post", marker=_dot(times))
    axes.set_ylim(bottom=-0.01)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return inline(figure, "The share of wrong labels at each time")


def distance_curve(evaluation: Evaluation) -> Markup | None:
    """None where only one class was tested."""
    pairs = int((evaluation.truth > 0).sum()) * int((evaluation.truth < 0).sum())
    if not pairs:
        return None
    predictor = evaluation.folds[0].predictor
    figure, (axes,) = new_plot(NARROW, 1.75)
    times = _time_axis(axes, predictor)
    even = replace(evaluation.dataset, traces=tuple(held(t, len(times)) for t in evaluation.dataset.traces))
    distance = class_distance(TrainingSet(even, evaluation.positive, evaluation.negative, evaluation.truth))
    axes.plot(times, distance / pairs, color=INK, lw=1.8, marker=_dot(times))
    axes.set_ylim(bottom=0)
    marks = np.array(predictor.decision_times) * predictor.period
    height = 1 if len(marks) <= MOST_MARKED_TIMES else 0.07
    axes.vlines(marks, 0, height, transform=axes.get_xaxis_transform(), color=MUTED, lw=0.7, clip_on=False)
    return inline(figure, "The distance between the classes at each time, and the decision times")


def weight_map(predictor: Predictor, names: Mapping[int, str]) -> Markup:
    """A row a formula, in the order in which they first have weight."""
    weights = predictor.weights.T
    order = np.argsort((weights > 0).argmax(axis=1), kind="stable")
    shares = weights[order] / np.maximum(weights.sum(axis=0), np.finfo(float).tiny)
    # Among hundreds of formulas, the few that are alone at the start would leave all others white.
    darkest = np.quantile(shares[shares > 0], 0.98) if shares.any() else 1
    figure, (axes,) = new_plot(NARROW, 3)
    extent = (0, shares.shape[1] * predictor.period, len(order) + 0.5, 0.5)
    image = axes.imshow(
        shares,
        cmap="bone_r",
        norm=PowerNorm(0.7, 0, darkest),
        aspect="auto",
        interpolation="nearest",
        extent=extent,
    )
    if len(order) <= MOST_NAMED_ROWS:
        axes.set_yticks(range(1, len(order) + 1), [names[index] for index in order])
    axes.set(xlabel="seconds", ylabel="formulas, by their first use")
    axes.grid(False)
    extend = "max" if shares.max() > darkest else "neither"
    scale = figure.colorbar(image, format=PercentFormatter(1), extend=extend, aspect=30)
    scale.ax.spines["outline"].set_visible(False)
    return inline(figure, "Each formula's share of the weight at each time")


def calibration_curve(evaluation: Evaluation) -> Markup:
    figure, (axes,) = new_plot(NARROW, 3)
    bins = evaluation.calibration
    axes.plot([0.5, 1], [0.5, 1], color=GREY, lw=1, linestyle="--")
    axes.plot(bins.confidence, bins.accuracy, color=INK, lw=1)
    areas = 12 + 220 * bins.counts / bins.counts.max(initial=1)
    axes.scatter(bins.confidence, bins.accuracy, areas, color=INK, edgecolor="white", zorder=3, clip_on=False)
    axes.set(xlabel="confidence", ylabel="labels that were right")
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(PercentFormatter(1, decimals=0))
    return inline(figure, "How often labels of each confidence were right")


def decision_histogram(evaluation: Evaluation, colours: Colours) -> Markup:
    figure, (axes,) = new_plot(NARROW, 3)
    predictor = evaluation.folds[0].predictor
    steps, signs = evaluation.decisions
    width = -(-(predictor.horizon + 1) // DECISION_BINS)
    starts = np.arange(0, predictor.horizon + 1, width)
    groups = [((signs == sign) & (evaluation.truth == sign), colour) for sign, colour in colours.items()]
    below = np.zeros(len(starts))
    for own, colour in *groups, (signs == -evaluation.truth, INK):
        counts = np.bincount(steps[own] // width, minlength=len(starts))
        used, size = counts > 0, 0.9 * width * predictor.period
        middles = (starts[used] + (width - 1) / 2) * predictor.period
        axes.bar(middles, counts[used], size, below[used], color=colour)
        below += counts
    axes.set(xlabel="seconds", ylabel="runs", ylim=(0, max(1, 1.05 * below.max())))
    axes.set_xlim(-width * predictor.period / 2, (starts[-1] + width) * predictor.period)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    return inline(figure, "When the predictor committed to a label")


def traces_with_windows(
    predictor: Predictor,
    lines: Mapping[str, Sequence[Floats]],
    colours: Sequence[str],
    boxes: Sequence[Window],
) -> Markup:
    """A panel for each signal in `lines`, whose traces have `colours`."""
    figure, panels = new_plot(WIDE, 1.2 + 0.95 * len(lines), len(lines))
    times = _time_axis(panels[-1], predictor)
    # Windows near the start would be lost on the whole time axis.
    end = max((box.end for box in boxes), default=predictor.horizon)
    last = min(predictor.horizon, 4 * end + predictor.horizon // 5)
    panels[-1].set_xlim(0, max(last, 1) * predictor.period)
    for axes, (signal, whole) in zip(panels, lines.items(), strict=True):
        traces = [trace[: last + 1] for trace in whole]
        paths = [np.column_stack([times[: len(trace)], trace]) for trace in traces]
        # As a picture, its size does not grow with the number of steps.
        axes.add_collection(LineCollection(paths, colors=colours, lw=0.6, alpha=0.55, rasterized=True))
        # A tree's formula has each split twice, once for either side.
        splits = {(box.threshold, box.start, box.end): box for box in reversed(boxes) if box.signal == signal}
        own = list(splits.values())
        low, high = _span(np.concatenate(traces), [box.threshold for box in own])
        unit = quantity(predictor, signal, "").strip()
        # A signal's name is one that STL can carry, so nothing in it is markup.
        axes.set(ylim=(low, high), ylabel=signal[:24] + (f" ({unit})" if unit else ""))
        for index, box in enumerate(own):
            _draw_window(axes, box, predictor.period, prefers_left=index % 2 == 0)
        axes.yaxis.set_label_coords(-0.095, 0.5)
    return inline(figure, "Held-out runs by class, with the formula's windows and thresholds")


def _draw_window(axes: Any, box: Window, period: float, *, prefers_left: bool) -> None:
    (_, right), (low, high) = axes.get_xlim(), axes.get_ylim()
    # A window of one step must still be wide enough to see.
    margin = max(0.004 * right, 0.3 * period)
    span = [box.start * period - margin, box.end * period + margin]
    axes.fill_between(span, box.threshold, high if box.above else low, color=INK, alpha=0.13, lw=0, zorder=3)
    axes.plot(span, [box.threshold] * 2, "-" if box.throughout else ":", color=INK, lw=2, zorder=4)
    on_left = span[1] > 0.85 * right or (prefers_left and span[0] > 0.15 * right)
    axes.annotate(
        f"{'≥' if box.above else '<'} {box.threshold:.4g}",
        (max(span[0], 0.15 * right) if on_left else span[1], box.threshold),
        (-5 if on_left else 5, 0),
        textcoords="offset points",
        ha="right" if on_left else "left",
        va="center",
        annotation_clip=False,
        bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1.5},
        zorder=5,
    )


def _span(values: Floats, thresholds: Sequence[float]) -> tuple[float, float]:
    """Limits that hold the thresholds and all but the wildest values."""
    marks = [*np.quantile(values, [0.001, 0.999]), *thresholds]
    margin = 0.08 * (max(marks) - min(marks)) or max(1.0, 0.1 * abs(marks[0]))
    return min(marks) - margin, max(marks) + margin


def _time_axis(axes: Any, predictor: Predictor) -> Floats:
    axes.set(xlabel="seconds", xlim=(0, max(predictor.horizon, 1) * predictor.period))
    return np.arange(predictor.horizon + 1, dtype=np.float64) * predictor.period


def _dot(times: Floats) -> str:
    """A line through one point does not show."""
    return "o" if len(times) == 1 else ""
