"""The report's plots."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.collections import LineCollection
from matplotlib.colors import PowerNorm
from matplotlib.ticker import MaxNLocator, PercentFormatter

from tincl_ros.evaluation.metrics import Labels
from tincl_ros.evaluation.result import Evaluation, held
from tincl_ros.evaluation.windows import ClauseWindow
from tincl_ros.learning.times import class_distance
from tincl_ros.learning.training_set import TrainingSet
from tincl_ros.model.predictor import Predictor
from tincl_ros.model.sentences import quantity
from tincl_ros.report.drawing import GREY, INK, MUTED, inline, new_plot
from tincl_ros.stl.robustness import Floats

NARROW, WIDE = 4.7, 6.4
MOST_MARKED_TIMES = 16
MOST_NAMED_ROWS = 16
DECISION_BINS = 40
HISTOGRAM_BINS = 30
MOST_POINTS = 2000

# The colour of each label, in the model's order.
Colours = Sequence[str]


def error_curve(evaluation: Evaluation, colours: Colours) -> Markup:
    figure, (axes,) = new_plot(NARROW, 3)
    outcomes = evaluation.outcomes
    balanced = outcomes.balanced_curve[: outcomes.well_covered_steps]
    stride = -(-len(balanced) // MOST_POINTS)
    times = _time_axis(axes, evaluation.predictor, len(balanced))[::stride]
    for label, curve in outcomes.error_curves.items():
        axes.plot(times, curve[: len(balanced) : stride], color=colours[label], lw=1, drawstyle="steps-post")
    axes.plot(times, balanced[::stride], color=INK, lw=1.8, drawstyle="steps-post", marker=_dot(times))
    axes.set_ylim(bottom=-0.01)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return inline(figure, "The share of wrong labels at each time")


def distance_curve(evaluation: Evaluation) -> Markup | None:
    """For a model with a step 0. None where only one class was tested."""
    predictor, outcomes = evaluation.predictor, evaluation.outcomes
    signs = np.where(outcomes.truth[outcomes.starts] == 1, 1.0, -1.0)
    pairs = int((signs > 0).sum()) * int((signs < 0).sum())
    if not pairs:
        return None
    figure, (axes,) = new_plot(WIDE, 3)
    times = _time_axis(axes, predictor, predictor.horizon + 1)
    even = replace(evaluation.dataset, traces=tuple(held(t, len(times)) for t in evaluation.dataset.traces))
    distance = class_distance(TrainingSet(even, predictor.positive, predictor.negative, signs))
    axes.plot(times, distance / pairs, color=INK, lw=1.8, marker=_dot(times))
    axes.set_ylim(bottom=0)
    marks = np.array(predictor.decision_times) * predictor.period
    height = 1 if len(marks) <= MOST_MARKED_TIMES else 0.07
    axes.vlines(marks, 0, height, transform=axes.get_xaxis_transform(), color=MUTED, lw=0.7, clip_on=False)
    return inline(figure, "The distance between the classes at each time, and the decision times")


def weight_sizes(predictor: Predictor) -> Floats:
    """Steps x formulas: how far each formula's vote can move the score."""
    return np.ptp(predictor.weights, axis=1) if predictor.further_labels else np.abs(predictor.weights)


def weight_map(predictor: Predictor, names: Mapping[int, str]) -> Markup:
    """A row a formula, in the order in which they first have weight."""
    weights = weight_sizes(predictor).T
    order = np.array([*names])[np.argsort((weights[[*names]] > 0).argmax(axis=1), kind="stable")]
    shares = weights[order] / np.maximum(weights.sum(axis=0), np.finfo(float).tiny)
    # Among hundreds of formulas, the few that are alone at the start would leave all others white.
    darkest = np.quantile(shares[shares > 0], 0.98) if shares.any() else 1
    figure, (axes,) = new_plot(WIDE * (1 + predictor.is_rolling), 3)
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
    axes.set(xlabel=_seconds_label(predictor), ylabel="formulas, by their first use")
    axes.grid(False)
    extend = "max" if shares.max() > darkest else "neither"
    scale = figure.colorbar(image, format=PercentFormatter(1), extend=extend, aspect=30)
    scale.ax.spines["outline"].set_visible(False)
    return inline(figure, "Each formula's share of the weight at each time")


def calibration_curve(evaluation: Evaluation) -> Markup:
    figure, (axes,) = new_plot(NARROW, 3)
    bins, blind = evaluation.outcomes.calibration, 1 / len(evaluation.predictor.labels)
    axes.plot([blind, 1], [blind, 1], color=GREY, lw=1, linestyle="--")
    axes.plot(bins.confidence, bins.accuracy, color=INK, lw=1)
    areas = 12 + 220 * bins.counts / bins.counts.max(initial=1e-300)
    axes.scatter(bins.confidence, bins.accuracy, areas, color=INK, edgecolor="white", zorder=3, clip_on=False)
    axes.set(xlabel="confidence", ylabel="labels that were right")
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(PercentFormatter(1, decimals=0))
    return inline(figure, "How often labels of each confidence were right")


def decision_histogram(evaluation: Evaluation, colours: Colours) -> Markup:
    figure, (axes,) = new_plot(NARROW, 3)
    predictor, outcomes = evaluation.predictor, evaluation.outcomes
    steps, labels, right = outcomes.decided_at, outcomes.first_decisions, outcomes.decided_rightly
    count = int(steps[labels >= 0].max(initial=0) if predictor.is_rolling else predictor.horizon) + 1
    width = -(-count // DECISION_BINS)
    starts = np.arange(0, count, width)
    groups = [(right & (labels == label), colour) for label, colour in enumerate(colours)]
    below = np.zeros(len(starts))
    for own, colour in *groups, (~right & (labels >= 0), INK):
        counts = np.bincount(steps[own] // width, minlength=len(starts))
        used, size = counts > 0, 0.9 * width * predictor.period
        middles = (starts[used] + (width - 1) / 2) * predictor.period
        axes.bar(middles, counts[used], size, below[used], color=colour)
        below += counts
    axes.set(xlabel=_seconds_label(predictor), ylabel="runs", ylim=(0, max(1, 1.05 * below.max())))
    axes.set_xlim(-width * predictor.period / 2, (starts[-1] + width) * predictor.period)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    return inline(figure, "When the predictor committed to a label")


def traces_with_windows(
    predictor: Predictor,
    lines: Mapping[str, Sequence[Floats]],
    colours: Sequence[str],
    boxes: Sequence[ClauseWindow],
) -> Markup:
    """A panel for each signal in `lines`, whose traces have `colours`."""
    figure, panels = new_plot(WIDE, 1.2 + 0.95 * len(lines), len(lines))
    times = _time_axis(panels[-1], predictor, predictor.horizon + 1)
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
        axes.set(ylim=(low, high), ylabel=_signal_label(predictor, signal))
        for index, box in enumerate(own):
            _draw_window(axes, box, predictor.period, prefers_left=index % 2 == 0)
        axes.yaxis.set_label_coords(-0.095, 0.5)
    return inline(figure, "Held-out runs by class, with the formula's windows and thresholds")


def clause_histograms(
    predictor: Predictor, clauses: Sequence[tuple[ClauseWindow, Floats]], truth: Labels, colours: Colours
) -> Markup:
    """A panel for each clause: the values that it compares with its threshold, over each label's steps."""
    figure, panels = new_plot(WIDE, 1.9, columns=len(clauses))
    for axes, (box, values) in zip(panels, clauses, strict=True):
        finite = np.isfinite(values)
        low, high = _span(values[finite], [box.threshold], 0.02)
        # The threshold is an edge, so that no bar lies on both sides of it.
        width = (high - low) / HISTOGRAM_BINS
        edges = box.threshold + width * np.arange(
            (low - box.threshold) // width, (high - box.threshold) / width + 1
        )
        for label in np.unique(truth[finite]).tolist():
            own = values[finite & (truth == label)]
            shares = np.histogram(own.clip(edges[0], edges[-1]), edges)[0] / len(own)
            axes.stairs(shares, edges, color=colours[label], lw=1.6)
            axes.stairs(shares, edges, color=colours[label], fill=True, alpha=0.15)
        axes.axvspan(box.threshold, edges[-1 if box.above else 0], color=INK, alpha=0.08, lw=0)
        axes.axvline(box.threshold, color=INK, lw=1.5)
        axes.set(xlim=(edges[0], edges[-1]), xlabel=_signal_label(predictor, box.signal), yticks=[])
        axes.xaxis.set_major_locator(MaxNLocator(9 // len(clauses)))
    panels[0].set_ylabel("share of steps")
    return inline(figure, "The values that the formula compares, by label, with its thresholds")


def _signal_label(predictor: Predictor, signal: str) -> str:
    unit = quantity(predictor, signal, "").strip()
    return signal[:28] + (f" ({unit})" if unit else "")


def _draw_window(axes: Any, box: ClauseWindow, period: float, *, prefers_left: bool) -> None:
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


def _span(values: Floats, thresholds: Sequence[float], wildest: float = 0.001) -> tuple[float, float]:
    """Limits that hold the thresholds and all but the wildest values."""
    marks = [*(np.quantile(values, [wildest, 1 - wildest]) if len(values) else ()), *thresholds]
    margin = 0.08 * (max(marks) - min(marks)) or max(1.0, 0.1 * abs(marks[0]))
    return min(marks) - margin, max(marks) + margin


def _time_axis(axes: Any, predictor: Predictor, steps: int) -> Floats:
    axes.set(xlabel=_seconds_label(predictor), xlim=(0, max(steps - 1, 1) * predictor.period))
    return np.arange(steps, dtype=np.float64) * predictor.period


def _seconds_label(predictor: Predictor) -> str:
    return "seconds in view" if predictor.is_rolling else "seconds"


def _dot(times: Floats) -> str:
    """A line through one point does not show."""
    return "o" if len(times) == 1 else ""
