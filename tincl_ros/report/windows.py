"""A formula as boxes to draw on its signals."""

from collections.abc import Iterator
from typing import NamedTuple

from tincl_ros.stl.formula import Always, Formula, Junction, Not, Predicate, Temporal, negated


class Window(NamedTuple):
    """A predicate and the steps that it reads. Unless `throughout`, one step on the right side is enough."""

    signal: str
    above: bool
    threshold: float
    start: int
    end: int
    throughout: bool


def windows(formula: Formula, start: int = 0, end: int = 0, throughout: bool = True) -> Iterator[Window]:
    match formula:
        case Predicate():
            yield Window(formula.signal, formula.above, formula.threshold, start, end, throughout)
        case Not():
            yield from windows(negated(formula.operand), start, end, throughout)
        case Junction():
            for operand in formula.operands:
                yield from windows(operand, start, end, throughout)
        case Temporal():
            throughout = throughout and (isinstance(formula, Always) or formula.start == formula.end)
            yield from windows(formula.operand, start + formula.start, end + formula.end, throughout)
