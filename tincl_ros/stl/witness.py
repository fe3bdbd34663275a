"""Which clause, and which sample, settled a formula."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tincl_ros.stl.formula import Formula, Junction, Not, Predicate, negated, seeks_minimum
from tincl_ros.stl.robustness import Floats, robustness_over


@dataclass(frozen=True)
class Witness:
    """Where a formula's robustness comes from: one clause, and one sample in that clause's window."""

    clause: Formula
    signal: str
    step: int
    value: float
    margin: float


def witness(formula: Formula, signals: Mapping[str, Floats]) -> Witness:
    """What settles `formula` on one trace. The margin is the formula's robustness."""
    clause: Formula | None = None
    step = 0
    while not isinstance(formula, Predicate):
        if isinstance(formula, Not):
            formula = negated(formula.operand)
            continue
        pick = np.argmin if seeks_minimum(formula) else np.argmax
        if isinstance(formula, Junction):
            values = [robustness_over(part, signals, step, step)[0] for part in formula.operands]
            formula = formula.operands[int(pick(values))]
        else:
            clause = clause or formula
            over = robustness_over(formula.operand, signals, step + formula.start, step + formula.end)
            step += formula.start + int(pick(over))
            formula = formula.operand
    value = float(signals[formula.signal][step])
    margin = value - formula.threshold if formula.above else formula.threshold - value
    return Witness(clause or formula, formula.signal, step, value, margin)
