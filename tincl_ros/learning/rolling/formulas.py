"""A formula as the search holds it, and its translation into a model's rule and signals."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from tincl_ros.learning.rolling.catalogue import Catalogue
from tincl_ros.learning.rolling.features import Feature
from tincl_ros.model.model import Rule, vote
from tincl_ros.model.signals import Signal
from tincl_ros.stl.formula import And, Formula, Historically, Once, Predicate, join, signals_of
from tincl_ros.stl.names import signal_name
from tincl_ros.stl.robustness import Floats, Indices


class Clause(NamedTuple):
    """`feature` is a row of the feature table."""

    feature: int
    above: bool
    threshold: float


class Conjunction(NamedTuple):
    clauses: tuple[Clause, ...]
    scale: float

    @classmethod
    def rounded(cls, clauses: Sequence[Clause], scale: float) -> "Conjunction":
        """With numbers that print short. Thresholds are round but for the last bits."""
        tidy = (Clause(int(one.feature), one.above, float(f"{one.threshold:.14g}") + 0.0) for one in clauses)
        return cls(tuple(tidy), float(f"{scale:.2g}"))

    def votes(self, table: Floats, rows: Indices) -> Floats:
        margins = (
            (table[one.feature].take(rows) - one.threshold) * (1 if one.above else -1) for one in self.clauses
        )
        return vote(reduce(np.minimum, margins), self.scale)


def rules_and_signals(
    conjunctions: Sequence[Conjunction], features: Sequence[Feature], catalogue: Catalogue
) -> tuple[tuple[Rule, ...], tuple[Signal, ...]]:
    """The signals are the channels, and whatever else the rules need."""
    signals = dict(catalogue.signals)
    averaged: dict[Feature, str] = {}

    def formula(clause: Clause) -> Formula:
        name, statistic, window = feature = features[clause.feature]
        if statistic in ("mean", "spread"):
            if feature not in averaged:
                signal = _window_signal(feature, signals, catalogue.period)
                signals[signal.name], averaged[feature] = signal, signal.name
            name = averaged[feature]
        predicate = Predicate(name, clause.above, clause.threshold)
        if statistic not in ("min", "max"):
            return predicate
        return (Historically if (statistic == "min") == clause.above else Once)(0, window, predicate)

    rules = tuple(Rule(join(And, *map(formula, one.clauses)), one.scale) for one in conjunctions)
    needed = set().union(*(signals_of(rule.formula) for rule in rules))
    for signal in reversed(signals.values()):
        needed.update(signal.sources if signal.name in needed else ())
    return rules, tuple(one for one in signals.values() if one.name in needed or one.kind == "raw")


def _window_signal(feature: Feature, signals: dict[str, Signal], period: float) -> Signal:
    source, seconds = signals[feature.signal], f"{feature.window * period:.3g}"
    name = signal_name(f"{feature.statistic}_{source.name}_{seconds}s", signals)
    lead = "mean" if feature.statistic == "mean" else "standard deviation of"
    words = f"{lead} {source.words} over {seconds} s"
    return Signal(name, source.name, feature.statistic, feature.window, words=words, unit=source.unit)
