"""What a model says, and why it gave one run its label."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tincl_ros.model.predictor import Predictor, Rule
from tincl_ros.model.sentences import quantity, seconds, sentence
from tincl_ros.model.signals import DEFINITIONS
from tincl_ros.stl.formula import Or, negated
from tincl_ros.stl.robustness import Floats
from tincl_ros.stl.text import to_text
from tincl_ros.stl.witness import witness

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


def share_of(predictor: Predictor, index: int, weight: float, share: float, history: Floats) -> Share:
    rule = predictor.rules[index]
    formula = rule.formula
    found = witness(formula, {signal.name: history[row] for row, signal in enumerate(predictor.signals)})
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
        sentence=_base_rate(predictor, rule) or f"{sentence(predictor, happened)} ({sample})",
        reason=_base_rate(predictor, rule) or f"{to_text(happened)}: {sample}",
    )


def _base_rate(predictor: Predictor, rule: Rule) -> str:
    if not rule.is_base_rate:
        return ""
    commoner = predictor.positive if isinstance(rule.formula, Or) else predictor.negative
    return f"base rate: most training runs are {commoner}"


def importance(predictor: Predictor) -> list[float]:
    """Each formula's share of the weight over all steps, each step counting as far as it is trusted."""
    steps = np.diff([*(stage.step for stage in predictor.stages), predictor.horizon + 1])
    totals = np.zeros(len(predictor.rules))
    for stage, duration in zip(predictor.stages, steps, strict=True):
        totals += duration * max(stage.slope, 1e-9) * stage.weights
    return list((totals / (totals.sum() or 1)).tolist())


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
                "sentence": _base_rate(predictor, rule) or sentence(predictor, rule.formula),
            }
            for rule, share in zip(predictor.rules, importance(predictor), strict=True)
        ],
        "weights": predictor.weights.tolist(),
    }
