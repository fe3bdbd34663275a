"""Formulas as plain sentences, in seconds and the channels' units."""

from tincl_ros.model.predictor import Predictor
from tincl_ros.model.signals import Kind, Signal
from tincl_ros.stl.formula import Always, Formula, Junction, Not, Predicate, Temporal, negated
from tincl_ros.stl.text import number_text

UNITS = {
    **dict.fromkeys(["x", "y", "z", "ahead", "left", "up"], "m"),
    **dict.fromkeys(["vx", "vy", "vz", "v_ahead", "v_left", "v_up", "speed"], "m/s"),
}
SUBJECTS: dict[Kind, str] = {
    "raw": "{channel}",
    "difference": "the change in {channel} over {period}",
    "second difference": "the growth of the change in {channel} over {period}",
    "average": "the moving average of {channel}",
}


def sentence(predictor: Predictor, formula: Formula, *, nested: bool = False) -> str:
    match formula:
        case Not():
            return sentence(predictor, negated(formula.operand), nested=nested)
        case Predicate():
            return _comparison(predictor, formula, "is") + ("" if nested else " at the start")
        case Junction():
            parts = [(sentence(predictor, part, nested=nested), part) for part in formula.operands]
            bracketed = (f"({text})" if isinstance(part, Junction) else text for text, part in parts)
            return f", {formula.keyword} ".join(bracketed)
        case Temporal(operand=Predicate() as predicate):
            verb = "stays" if isinstance(formula, Always) and formula.start < formula.end else "is"
            return f"{_comparison(predictor, predicate, verb)} {_when(predictor, formula, nested)}"
        case Temporal():
            return (
                f"{_when(predictor, formula, nested)}, ({sentence(predictor, formula.operand, nested=True)})"
            )


def seconds(predictor: Predictor, step: int) -> str:
    return f"{step * predictor.period:.6g} s"


def quantity(predictor: Predictor, signal: str, number: str) -> str:
    """`number` with the unit of `signal`, where its channel's name tells one."""
    return f"{number} {UNITS.get(_signal(predictor, signal).channel, '')}".rstrip()


def subject(predictor: Predictor, name: str) -> str:
    signal = _signal(predictor, name)
    return SUBJECTS[signal.kind].format(channel=signal.channel, period=seconds(predictor, 1))


def _signal(predictor: Predictor, name: str) -> Signal:
    return next(signal for signal in predictor.signals if signal.name == name)


def _comparison(predictor: Predictor, predicate: Predicate, verb: str) -> str:
    amount = quantity(predictor, predicate.signal, number_text(predicate.threshold))
    return (
        f"{subject(predictor, predicate.signal)} {verb} {'at least' if predicate.above else 'below'} {amount}"
    )


def _when(predictor: Predictor, window: Temporal, nested: bool) -> str:
    start, end, later = seconds(predictor, window.start), seconds(predictor, window.end), " later" * nested
    if window.start == window.end:
        return f"{start} later" if nested else f"at {start}"
    return f"{'' if isinstance(window, Always) else 'at some time '}from {start} to {end}{later}"
