"""A monitor for each car that the predictor watches."""

from dataclasses import dataclass

from tincl_ros.messages import wire
from tincl_ros.model.monitor import Monitor, Prediction
from tincl_ros.model.predictor import UNKNOWN
from tincl_ros.tracking.events import Step

AFTER_HORIZON = ("hold", "unknown", "restart")


@dataclass(eq=False)
class Car:
    """One car in one episode, as of its newest step."""

    monitor: Monitor
    step: Step
    prediction: Prediction
    distance: float
    stepped_at: float
    has_ended: bool = False

    @property
    def name(self) -> str:
        return self.step.episode.car

    @property
    def reason(self) -> str:
        return "" if self.prediction.label == UNKNOWN else self.monitor.reason()

    def status(self, unfamiliar: str) -> wire.Status:
        level = wire.WARN if unfamiliar else wire.OK
        return _status(level, self.name, self.prediction, self.reason, unfamiliar)

    def lost_status(self) -> wire.Status:
        return _status(wire.STALE, self.name, Prediction(-1, UNKNOWN, 0.0, 0.5, "", False), "", "")


def predict(monitor: Monitor, sample: list[float], after_horizon: str) -> Prediction:
    prediction = monitor.update(sample)
    if not prediction.expired or after_horizon == "hold":
        return prediction
    if after_horizon == "unknown":
        return prediction._replace(label=UNKNOWN, score=0.0, confidence=0.5)
    monitor.reset()
    return monitor.update(sample)


def _status(level: int, name: str, prediction: Prediction, reason: str, unfamiliar: str) -> wire.Status:
    values = (
        ("step", str(prediction.step)),
        ("score", repr(float(prediction.score))),
        ("confidence", repr(float(prediction.confidence))),
        ("decision", prediction.decision),
        ("reason", reason),
        ("expired", "true" if prediction.expired else "false"),
        ("unfamiliar", unfamiliar),
    )
    return wire.Status(level, name, prediction.label, values)
