"""The cost of one step, beside rtamt and mstlo on the same formulas."""

import timeit
from collections.abc import Callable
from functools import reduce
from typing import Any

import mstlo_python as mstlo
import numpy as np
import rtamt

from benchmarks import sets
from benchmarks.pages import at_least, at_most, table, targets
from benchmarks.timing import median_seconds
from tincl_ros import Dataset, Predictor, fit
from tincl_ros.scenario.runs import simulate_runs
from tincl_ros.stl.formula import And, Formula, Junction, Not, Predicate, signals_of
from tincl_ros.stl.text import to_text

MICROSECONDS = 1e6

# Feeds one formula's monitor the signals at one step.
Feed = Callable[[int, dict[str, float]], object]


def run() -> str:
    naval, simulated = sets.naval().dataset, simulate_runs(300, seed=0)
    eight = np.ones(8)
    add = float(
        np.median(timeit.repeat("add(a, a)", globals={"add": np.add, "a": eight}, number=1000, repeat=99))
    )
    add *= MICROSECONDS / 1000
    rows, met = [], []
    for name, dataset, most in (
        ("naval", naval, None),
        ("naval, 8 formulas", naval, 8),
        ("simulated", simulated, None),
    ):
        predictor = fit(dataset, max_formulas=most)
        ours = _ours(predictor, dataset)
        by_mstlo, by_rtamt = (_peer(predictor, dataset, feed) for feed in (_mstlo_feed, _rtamt_feed))
        rows.append((name, len(predictor.rules), ours, by_mstlo, by_rtamt, add))
        met += [
            at_least(f"{name}: times faster than mstlo", by_mstlo / ours, 1),
            at_least(f"{name}: times faster than rtamt", by_rtamt / ours, 20),
            at_most(f"{name}: times one `numpy.add`", ours / add, 60),
        ]
    header = ["Microseconds a step", "Formulas", "`Monitor.update`", "mstlo", "rtamt", "`numpy.add` of 8"]
    return f"{table(header, rows)}\n\n{targets(*met)}"


def _ours(predictor: Predictor, dataset: Dataset) -> float:
    samples, monitor = dataset.traces[0].T[: predictor.horizon + 1].tolist(), predictor.monitor()

    def one_run() -> None:
        monitor.reset()
        for sample in samples:
            monitor.update(sample)

    return median_seconds(one_run, 99) / len(samples) * MICROSECONDS


def _peer(predictor: Predictor, dataset: Dataset, make_feed: Callable[[Formula], Feed]) -> float:
    """A peer is handed the derived signals, sums no score, and drops each formula once it is complete."""
    trace = dataset.traces[0][:, : predictor.horizon + 1]
    signals = {name: values.tolist() for name, values in predictor.signal_values(trace).items()}
    samples = [dict(zip(signals, values, strict=True)) for values in zip(*signals.values(), strict=True)]
    feeds = [(rule.horizon, make_feed(rule.formula)) for rule in predictor.rules]
    calls = [(feed, step) for step in range(len(samples)) for last, feed in feeds if step <= last]
    started = timeit.default_timer()
    for feed, step in calls:
        feed(step, samples[step])
    return (timeit.default_timer() - started) / len(samples) * MICROSECONDS


def _mstlo_feed(formula: Formula) -> Feed:
    monitor, names = mstlo.Monitor(_as_mstlo(formula), semantics="DelayedQuantitative"), signals_of(formula)
    return lambda step, sample: [monitor.update(name, sample[name], step) for name in names]


def _as_mstlo(formula: Formula) -> Any:
    build = mstlo.Formula
    if isinstance(formula, Predicate):
        return (build.gt if formula.above else build.lt)(formula.signal, formula.threshold)
    if isinstance(formula, Junction):
        return reduce(build.and_ if isinstance(formula, And) else build.or_, map(_as_mstlo, formula.operands))
    if isinstance(formula, Not):
        return build.not_(_as_mstlo(formula.operand))
    return getattr(build, formula.keyword)(formula.start, formula.end, _as_mstlo(formula.operand))


def _rtamt_feed(formula: Formula) -> Feed:
    monitor, names = rtamt.StlDiscreteTimeOnlineSpecification(), signals_of(formula)
    for name in names:
        monitor.declare_var(name, "float")
    monitor.spec = to_text(formula)
    monitor.parse()
    monitor.pastify()
    return lambda step, sample: monitor.update(step, [(name, sample[name]) for name in names])
