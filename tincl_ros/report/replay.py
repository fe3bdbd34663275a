"""The held-out runs that the slider steps through, as the monitor saw them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tincl_ros.evaluation.result import Evaluation
from tincl_ros.model.explain import Share
from tincl_ros.model.monitor import Monitor
from tincl_ros.model.predictor import Predictor
from tincl_ros.model.sentences import quantity, subject
from tincl_ros.report.samples import evenly_picked
from tincl_ros.report.windows import windows
from tincl_ros.stl.formula import negated
from tincl_ros.stl.robustness import Floats
from tincl_ros.stl.text import parse

MOST_MISTAKES = 8
TYPICAL_A_CLASS = 3
MOST_POINTS = 500


@dataclass(frozen=True)
class Replay:
    """One run, and the step worth opening it at. The script reads these fields.

    `moments` has the monitor's output at each step where it changes. `signals` has every `stride`th value.
    """

    name: str
    truth: str
    is_mistake: bool
    steps: int
    opening_step: int
    moments: list[dict[str, Any]]
    signals: dict[str, dict[str, Any]]
    stride: int

    def moment_at(self, step: int) -> dict[str, Any]:
        return next(moment for moment in reversed(self.moments) if moment["step"] <= step)


def replays(evaluation: Evaluation) -> list[Replay]:
    """Typical runs of each class at their decision, then the worst mistakes at their worst step."""
    outcomes, truth = evaluation.outcomes, evaluation.truth
    wrong = outcomes.signs == -truth[:, None]
    conviction = outcomes.confidence * wrong
    decided_wrongly = outcomes.decisions == -truth
    # A wrong decision or last label is worst; then being wrong for long, and sure of it.
    badness = np.lexsort((-conviction.sum(axis=1), ~wrong[:, -1], ~decided_wrongly))
    mistakes = [index for index in badness.tolist() if wrong[index].any()][:MOST_MISTAKES]
    typical = []
    for sign in -1, 1:
        own = [
            index for index in np.argsort(outcomes.decided_at, kind="stable").tolist() if truth[index] == sign
        ]
        right = [index for index in own if outcomes.decisions[index] == sign and not wrong[index, -1]]
        pool = [index for index in right or own if index not in mistakes]
        typical += evenly_picked(pool[len(pool) // 2 :], TYPICAL_A_CLASS)
    return [
        *(_replay(evaluation, index, int(outcomes.decided_at[index]), False) for index in typical),
        *(_replay(evaluation, index, int(conviction[index].argmax()), True) for index in mistakes),
    ]


def _replay(evaluation: Evaluation, index: int, opening_step: int, is_mistake: bool) -> Replay:
    predictor = next(fold.predictor for fold in evaluation.folds if index in fold.held_out)
    trace = evaluation.dataset.traces[index][:, : predictor.horizon + 1]
    monitor = predictor.monitor()
    moments: list[dict[str, Any]] = []
    for sample in trace.T:
        step, label, score, confidence, decision, _ = monitor.update(sample)
        if not moments or step in predictor.stage_at or decision != moments[-1]["decision"]:
            numbers = {"step": step, "score": _short(score), "confidence": _short(confidence)}
            moments.append({**numbers, "label": label, "decision": decision, "reason": _reason(monitor)})
    stride = -(-trace.shape[1] // MOST_POINTS)
    names = [moment["reason"]["signal"] for moment in moments if moment["reason"]] or [
        predictor.signals[0].name
    ]
    values = predictor.signal_values(trace)
    signals = {name: _line(predictor, name, values[name][::stride]) for name in dict.fromkeys(names)}
    truth = evaluation.positive if evaluation.truth[index] > 0 else evaluation.negative
    name, steps = evaluation.dataset.names[index], trace.shape[1]
    return Replay(name, truth, is_mistake, steps, min(opening_step, steps - 1), moments, signals, stride)


def _reason(monitor: Monitor) -> dict[str, Any] | None:
    return next(map(_drawable, monitor.shares(1)), None)


def _drawable(share: Share) -> dict[str, Any]:
    """The clause as it turned out, and the sample that settled it."""
    clause = parse(share.clause)
    boxes = windows(clause if share.margin >= 0 else negated(clause))
    box = next(box for box in boxes if box.signal == share.signal and box.start <= share.step <= box.end)
    sample = {"step": share.step, "value": _short(share.value)}
    return {"sentence": share.sentence, "stl": share.reason, **box._asdict(), **sample}


def _line(predictor: Predictor, name: str, values: Floats) -> dict[str, Any]:
    unit = quantity(predictor, name, "").strip()
    # Enough decimals to place a value within a pixel, however far from zero the line lies.
    decimals = 3 - int(np.floor(np.log10(np.ptp(values) or 1e-3)))
    title = subject(predictor, name) + (f" ({unit})" if unit else "")
    return {"title": title, "values": [round(value, decimals) for value in values.tolist()]}


def _short(value: float) -> float:
    return float(f"{value:.6g}")
