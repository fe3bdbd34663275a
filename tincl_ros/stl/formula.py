"""The syntax tree of discrete-time STL. Bounds are in steps."""

from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class Predicate:
    """`signal >= threshold`, or `signal < threshold`."""

    signal: str
    above: bool
    threshold: float


@dataclass(frozen=True)
class Not:
    operand: "Formula"


@dataclass(frozen=True)
class Junction:
    operands: tuple["Formula", ...]
    keyword: ClassVar[str]


class And(Junction):
    keyword = "and"


class Or(Junction):
    keyword = "or"


@dataclass(frozen=True)
class Temporal:
    start: int
    end: int
    operand: "Formula"
    keyword: ClassVar[str]


class Always(Temporal):
    keyword = "always"


class Eventually(Temporal):
    keyword = "eventually"


Formula = Predicate | Not | Junction | Temporal


def horizon(formula: Formula) -> int:
    """The last step whose sample the formula needs."""
    match formula:
        case Predicate():
            return 0
        case Not():
            return horizon(formula.operand)
        case Junction():
            return max(map(horizon, formula.operands))
        case Temporal():
            return formula.end + horizon(formula.operand)


def signals_of(formula: Formula) -> set[str]:
    match formula:
        case Predicate():
            return {formula.signal}
        case Junction():
            return set().union(*map(signals_of, formula.operands))
        case _:
            return signals_of(formula.operand)


def negated(formula: Formula) -> Formula:
    """A formula of the opposite robustness, with the negation pushed into its predicates."""
    match formula:
        case Predicate():
            return Predicate(formula.signal, not formula.above, formula.threshold)
        case Not():
            return formula.operand
        case Junction():
            return (Or if isinstance(formula, And) else And)(tuple(map(negated, formula.operands)))
        case Temporal():
            dual = Eventually if isinstance(formula, Always) else Always
            return dual(formula.start, formula.end, negated(formula.operand))


def join(kind: type[Junction], *operands: Formula) -> Formula:
    """`operands` under one flat `and` or `or`, each once. A single operand stands alone."""
    flat = [part for one in operands for part in (one.operands if isinstance(one, kind) else (one,))]
    distinct = tuple(dict.fromkeys(flat))
    return distinct[0] if len(distinct) == 1 else kind(distinct)


def seeks_minimum(formula: Junction | Temporal) -> bool:
    """Whether the operator's robustness is the least of its parts, rather than the greatest."""
    return isinstance(formula, And | Always)
