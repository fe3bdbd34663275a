"""Robustness sample by sample, and which sample settled it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tincl_ros.stl.formula import (
    Always,
    Formula,
    Junction,
    Not,
    Predicate,
    Temporal,
    horizon,
    negated,
    seeks_minimum,
    signals_of,
)
from tincl_ros.stl.robustness import Floats, robustness, robustness_over

# The samples of one trace so far: a list for each signal, in the order of the signals' names.
History = Sequence[Sequence[float]]
Reader = Callable[[History], float]


class Schedule:
    """Formulas, each computed once, on the sample that completes it. It holds no trace's state."""

    def __init__(self, formulas: Iterable[Formula], signals: Sequence[str]) -> None:
        self._due: dict[int, list[tuple[int, Reader]]] = {}
        for index, formula in enumerate(formulas):
            self._due.setdefault(horizon(formula), []).append((index, _reader(formula, signals)))

    def due(self, step: int) -> Sequence[tuple[int, Reader]]:
        """The index of each formula that `step` completes, and a function for its robustness."""
        return self._due.get(step, ())


def _reader(formula: Formula, signals: Sequence[str]) -> Reader:
    # Closures over plain lists: on a few samples they are several times quicker than NumPy.
    match formula:
        case Not():
            return _reader(negated(formula.operand), signals)
        case Predicate():
            return _reader(Always(0, 0, formula), signals)
        case Junction():
            return _junction_reader([_reader(part, signals) for part in formula.operands], formula)
        case Temporal(operand=Predicate() as predicate):
            return _window_reader(formula, predicate, signals.index(predicate.signal))
        case _:
            return lambda history: float(robustness(formula, _arrays(formula, signals, history)))


def _window_reader(window: Temporal, predicate: Predicate, row: int) -> Reader:
    step, steps, threshold = window.start, slice(window.start, window.end + 1), predicate.threshold
    sign = 1.0 if predicate.above else -1.0
    if window.start == window.end:
        return lambda history: sign * (history[row][step] - threshold)
    extreme = min if seeks_minimum(window) == predicate.above else max
    return lambda history: sign * (extreme(history[row][steps]) - threshold)


def _junction_reader(parts: list[Reader], junction: Junction) -> Reader:
    lowest, first, others = seeks_minimum(junction), parts[0], parts[1:]

    def read(history: History) -> float:
        best = first(history)
        for part in others:
            value = part(history)
            if (value < best) is lowest:
                best = value
        return best

    return read


def _arrays(formula: Formula, signals: Sequence[str], history: History) -> dict[str, Floats]:
    return {name: np.array(history[signals.index(name)], dtype=float) for name in signals_of(formula)}


@dataclass(frozen=True)
class Witness:
    """Where a formula's robustness comes from: one clause, and one sample in that clause's window."""

    clause: Formula
    signal: str
    step: int
    value: float
    margin: float


def witness(formula: Formula, signals: Sequence[str], history: History) -> Witness:
    """The clause and the sample that settle `formula`. The margin is the formula's robustness."""
    arrays = _arrays(formula, signals, history)
    clause: Formula | None = None
    step = 0
    while not isinstance(formula, Predicate):
        if isinstance(formula, Not):
            formula = negated(formula.operand)
            continue
        pick = np.argmin if seeks_minimum(formula) else np.argmax
        if isinstance(formula, Junction):
            values = [robustness_over(part, arrays, step, step)[0] for part in formula.operands]
            formula = formula.operands[int(pick(values))]
        else:
            clause = clause or formula
            over = robustness_over(formula.operand, arrays, step + formula.start, step + formula.end)
            step += formula.start + int(pick(over))
            formula = formula.operand
    value = float(arrays[formula.signal][step])
    margin = value - formula.threshold if formula.above else formula.threshold - value
    return Witness(clause or formula, formula.signal, step, value, margin)
