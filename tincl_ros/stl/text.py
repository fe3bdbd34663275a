"""Formulas to text and back, in the syntax of rtamt's discrete-time monitor."""

import math
import re
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from tincl_ros.errors import InputError
from tincl_ros.stl.formula import (
    Always,
    And,
    Eventually,
    Formula,
    Historically,
    Junction,
    Not,
    Once,
    Or,
    Predicate,
    Temporal,
)
from tincl_ros.stl.names import IDENTIFIER, is_signal_name

MAX_NESTING = 50
MAX_CHARACTERS = 100_000
MAX_BOUND_DIGITS = 9

_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{IDENTIFIER.pattern}|{_NUMBER.pattern}|[<>]=?|\S")
_TEMPORAL = {
    "always": Always,
    "G": Always,
    "eventually": Eventually,
    "F": Eventually,
    "historically": Historically,
    "H": Historically,
    "once": Once,
    "O": Once,
}


def to_text(formula: Formula) -> str:
    match formula:
        case Predicate():
            return f"{formula.signal} {'>=' if formula.above else '<'} {number_text(formula.threshold)}"
        case Not():
            return f"not({to_text(formula.operand)})"
        case Temporal():
            return f"{formula.keyword}[{formula.start}:{formula.end}]({to_text(formula.operand)})"
        case Junction():
            # In brackets, so that no parser's precedence rules matter.
            return f" {formula.keyword} ".join(f"({to_text(part)})" for part in formula.operands)


def number_text(value: float) -> str:
    """The shortest digits that read back as exactly `value`."""
    extreme = value != 0 and not 1e-9 < abs(value) < 1e15
    return repr(float(value)) if extreme else np.format_float_positional(value, trim="-")


def parse(text: str) -> Formula:
    """Read a formula. `>` and `<=` are taken for `>=` and `<`, whose robustness they share."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"the formula has {len(text)} characters; the limit is {MAX_CHARACTERS}")
    return _Parser(text).whole()


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = [(found.group(), found.start()) for found in _TOKEN.finditer(text)]
        self._tokens.append(("", len(text)))
        self._position = 0
        self._nesting = 0

    def whole(self) -> Formula:
        formula = self._disjunction()
        if self._next:
            self._refuse("'and', 'or' or the end")
        return formula

    @property
    def _next(self) -> str:
        return self._tokens[self._position][0]

    def _refuse(self, wanted: str) -> NoReturn:
        found = repr(self._next[:20]) if self._next else "the end"
        column = self._tokens[self._position][1] + 1
        raise InputError(f"at character {column} of the formula: expected {wanted}, found {found}")

    def _take(self, fits: Callable[[str], object], wanted: str) -> str:
        token = self._next
        if not fits(token):
            self._refuse(wanted)
        self._position += 1
        return token

    def _expect(self, *choices: str) -> str:
        return self._take(choices.__contains__, " or ".join(map(repr, choices)))

    def _accept(self, token: str) -> bool:
        found = self._next == token
        self._position += found
        return found

    def _junction(self, kind: type[Junction], operand: Callable[[], Formula]) -> Formula:
        operands = [operand()]
        while self._accept(kind.keyword):
            operands.append(operand())
        return operands[0] if len(operands) == 1 else kind(tuple(operands))

    def _disjunction(self) -> Formula:
        return self._junction(Or, lambda: self._junction(And, self._operand))

    def _operand(self) -> Formula:
        if self._accept("not"):
            return Not(self._bracketed())
        if self._next in _TEMPORAL:
            return self._temporal()
        return self._bracketed() if self._next == "(" else self._predicate()

    def _bracketed(self) -> Formula:
        self._expect("(")
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise InputError(f"the formula nests deeper than the limit of {MAX_NESTING} brackets")
        formula = self._disjunction()
        self._nesting -= 1
        self._expect(")")
        return formula

    def _temporal(self) -> Formula:
        kind = _TEMPORAL[self._expect(*_TEMPORAL)]
        self._expect("[")
        start = self._bound(0)
        self._expect(":", ",")
        end = self._bound(start)
        self._expect("]")
        return kind(start, end, self._bracketed())

    def _bound(self, least: int) -> int:
        def fits(token: str) -> bool:
            return bool(re.fullmatch(f"[0-9]{{1,{MAX_BOUND_DIGITS}}}", token)) and int(token) >= least

        return int(self._take(fits, f"a step of at least {least} and at most {MAX_BOUND_DIGITS} digits"))

    def _predicate(self) -> Formula:
        signal = self._take(is_signal_name, "a channel, an operator or '('")
        above = self._expect(">=", ">", "<", "<=").startswith(">")
        number = self._take(
            lambda token: _NUMBER.fullmatch(token) and math.isfinite(float(token)), "a number"
        )
        return Predicate(signal, above, float(number))
