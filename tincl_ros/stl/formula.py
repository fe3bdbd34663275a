"""The syntax tree of discrete-time STL. Bounds are in steps."""

from collections.abc import Iterator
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
    """An operator over the steps from `start` to `end` after the present one, or before it if `is_past`."""

    start: int
    end: int
    operand: "Formula"
    keyword: ClassVar[str]
    is_past: ClassVar[bool] = False

    @property
    def offsets(self) -> tuple[int, int]:
        """The window's first and last step, counted from the present one."""
        return (-self.end, -self.start) if self.is_past else (self.start, self.end)


class Always(Temporal):
    keyword = "always"


class Eventually(Temporal):
    keyword = "eventually"


class Historically(Temporal):
    keyword = "historically"
    is_past = True


class Once(Temporal):
    keyword = "once"
    is_past = True


Formula = Predicate | Not | Junction | Temporal

_DUALS: dict[type[Temporal], type[Temporal]] = {
    Always: Eventually,
    Eventually: Always,
    Historically: Once,
    Once: Historically,
}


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
            return max(0, formula.offsets[1] + horizon(formula.operand))


def look_back(formula: Formula) -> dict[str, int]:
    """For each signal, how many steps before the present one the formula reads it."""
    match formula:
        case Predicate():
            return {formula.signal: 0}
        case Not():
            return look_back(formula.operand)
        case Junction():
            pairs = [pair for part in formula.operands for pair in look_back(part).items()]
            return dict(sorted(pairs, key=lambda pair: pair[1]))
        case Temporal():
            inner = look_back(formula.operand)
            return {signal: max(0, steps - formula.offsets[0]) for signal, steps in inner.items()}


def subformulas(formula: Formula) -> Iterator[Formula]:
    """The formula and all its parts, outermost first."""
    yield formula
    if not isinstance(formula, Predicate):
        for part in formula.operands if isinstance(formula, Junction) else (formula.operand,):
            yield from subformulas(part)


def signals_of(formula: Formula) -> set[str]:
    return {part.signal for part in subformulas(formula) if isinstance(part, Predicate)}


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
            return _DUALS[type(formula)](formula.start, formula.end, negated(formula.operand))


def join(kind: type[Junction], *operands: Formula) -> Formula:
    """`operands` under one flat `and` or `or`, each once. A single operand stands alone."""
    flat = [part for one in operands for part in (one.operands if isinstance(one, kind) else (one,))]
    distinct = tuple(dict.fromkeys(flat))
    return distinct[0] if len(distinct) == 1 else kind(distinct)


def seeks_minimum(formula: Junction | Temporal) -> bool:
    """Whether the operator's robustness is the least of its parts, rather than the greatest."""
    return isinstance(formula, And | Always | Historically)
