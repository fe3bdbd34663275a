"""What a model says, and why it gave one run its label."""

from dataclasses import dataclass
from typing import Any

from tincl_ros.model.predictor import Predictor
from tincl_ros.model.sentences import quantity, seconds, sentence
from tincl_ros.model.signals import DEFINITIONS
from tincl_ros.stl.formula import negated
from tincl_ros.stl.online import History, witness
from tincl_ros.stl.text import to_text

SCORE = (
    "the sum over formulas of weight * vote; with r the formula's robustness at step 0, "
    "its vote is r / (|r| + scale), or r where scale is null"
)


@dataclass(frozen=True)
class Share:
    """One formula's part of a score, and the clause and the sample that settled it.

    `margin` is the clause's robustness, and the formula's: below zero where they fail.
    `sentence` and `reason` state what happened, so they turn a failed clause round.
    """

    formula: int
    stl: str
    weight: float
    share: float
    favours: str
    clause: str
    signal: str
    step: int
    time: float
    value: float
    margin: float
    sentence: str
    reason: str


def share_of(predictor: Predictor, index: int, weight: float, share: float, history: History) -> Share:
    formula = predictor.rules[index].formula
    found = witness(formula, [signal.name for signal in predictor.signals], history)
    happened = found.clause if found.margin >= 0 else negated(found.clause)
    value = quantity(predictor, found.signal, f"{found.value:.4g}")
    margin = quantity(predictor, found.signal, f"{abs(found.margin):.3g}")
    sample = f"{value} at {seconds(predictor, found.step)}, margin {margin}"
    return Share(
        formula=index,
        stl=to_text(formula),
        weight=weight,
        share=share,
        favours=predictor.positive if found.margin >= 0 else predictor.negative,
        clause=to_text(found.clause),
        signal=found.signal,
        step=found.step,
        time=found.step * predictor.period,
        value=found.value,
        margin=found.margin,
        sentence=f"{sentence(predictor, happened)} ({sample})",
        reason=f"{to_text(happened)}: {sample}",
    )


def importance(predictor: Predictor) -> list[float]:
    """Each formula's share of a step's weight, averaged over the steps that have any."""
    weights = predictor.weights
    totals = weights.sum(axis=1, keepdims=True)
    spoken = totals[:, 0] > 0
    return list(((weights[spoken] / totals[spoken]).sum(axis=0) / max(spoken.sum(), 1)).tolist())


def describe(predictor: Predictor) -> dict[str, Any]:
    """The model as plain data, with all that it takes to work out a score by other means."""
    return {
        "method": predictor.method,
        "channels": list(predictor.channels),
        "period": predictor.period,
        "horizon": predictor.horizon,
        "positive": predictor.positive,
        "negative": predictor.negative,
        "decision_times": list(predictor.decision_times),
        "aliases": {s.name: s.channel for s in predictor.signals if s.kind == "raw" and s.name != s.channel},
        "derived": {
            s.name: {"channel": s.channel, "kind": s.kind, "definition": DEFINITIONS[s.kind]}
            for s in predictor.signals
            if s.kind != "raw"
        },
        "score": SCORE,
        "formulas": [
            {
                "stl": to_text(rule.formula),
                "horizon": rule.horizon,
                "scale": rule.scale,
                "importance": share,
                "sentence": sentence(predictor, rule.formula),
            }
            for rule, share in zip(predictor.rules, importance(predictor), strict=True)
        ],
        "weights": predictor.weights.tolist(),
    }
