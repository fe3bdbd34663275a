"""A formula as the windows that it reads of its signals."""

from collections.abc import Iterator
from typing import NamedTuple

from tincl_ros.stl.formula import Formula, Junction, Not, Predicate, Temporal, negated, seeks_minimum


class ClauseWindow(NamedTuple):
    """A predicate and the steps that it reads. Unless `throughout`, one step on the right side is enough."""

    signal: str
    above: bool
    threshold: float
    start: int
    end: int
    throughout: bool


def windows(
    formula: Formula, start: int = 0, end: int = 0, throughout: bool = True
) -> Iterator[ClauseWindow]:
    """For the formula taken at the steps from `start` to `end`. A window into the past may begin before 0."""
    match formula:
        case Predicate():
            yield ClauseWindow(formula.signal, formula.above, formula.threshold, start, end, throughout)
        case Not():
            yield from windows(negated(formula.operand), start, end, throughout)
        case Junction():
            for operand in formula.operands:
                yield from windows(operand, start, end, throughout)
        case Temporal():
            throughout = throughout and (seeks_minimum(formula) or formula.start == formula.end)
            first, last = formula.offsets
            yield from windows(formula.operand, start + first, end + last, throughout)
