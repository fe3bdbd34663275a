"""The cars that a node shows, each as of its newest step."""

import math
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from typing import Generic, TypeVar

from tincl_ros.episodes.events import Ended, Episode, Step, distances
from tincl_ros.episodes.pipeline import Pipeline
from tincl_ros.model.decision import Predictions
from tincl_ros.model.model import UNKNOWN
from tincl_ros.model.monitors import Monitors
from tincl_ros.traffic.state import VehicleState, state_of


class Car:
    """A row of a step, read only when it is asked for. `seen_at` is by the wall clock."""

    label, decision, sentence, expired = UNKNOWN, "", "", False
    confidence: float | None = None

    def __init__(self, step: Step, row: int, seen_at: float) -> None:
        self.step, self.row, self.seen_at = step, row, seen_at
        self.name, self.episode = step.scene.ids[row], step.episodes[row]

    @property
    def state(self) -> VehicleState:
        return state_of(self.step.scene, self.row)

    @property
    def ego(self) -> VehicleState:
        return state_of(self.step.ego)

    @property
    def distance(self) -> float:
        return math.dist(self.step.ego.states[0, :3].tolist(), self.step.scene.states[self.row, :3].tolist())


class LabelledCar(Car):
    def __init__(
        self, step: Step, row: int, seen_at: float, predictions: Predictions, monitors: Monitors
    ) -> None:
        super().__init__(step, row, seen_at)
        self._predictions, self._monitors = predictions, monitors

    @property
    def label(self) -> str:  # type: ignore[override]
        return (*self._monitors.model.labels, UNKNOWN)[self._predictions.labels[self.row]]

    @property
    def decision(self) -> str:  # type: ignore[override]
        return (*self._monitors.model.labels, "")[self._predictions.decisions[self.row]]

    @property
    def confidence(self) -> float:  # type: ignore[override]
        return float(self._predictions.confidence[self.row])

    @property
    def expired(self) -> bool:  # type: ignore[override]
        return bool(self._predictions.expired[self.row])

    @property
    def sentence(self) -> str:  # type: ignore[override]
        return "" if self.label == UNKNOWN else self._monitors.reasons([self.episode])[0].sentence


Shown = TypeVar("Shown", bound=Car)


class CarsInView(Generic[Shown]):
    """A car is shown from a step until it is lost or stale. `forget` gets the episodes that are over."""

    def __init__(self, pipeline: Pipeline, forget: Callable[[Iterable[Episode]], None]) -> None:
        self._is_list, self._longest_gap = pipeline.is_list, 2 * pipeline.settings.longest_gap
        self._forget = forget
        self._running: dict[Episode, Shown] = {}
        # After a planned end, a car's last label stands until its next episode.
        self._ended: dict[str, Shown] = {}
        self._newest_time = -math.inf

    def __len__(self) -> int:
        return len(self._running) + len(self._ended)

    def all(self) -> list[Shown]:
        return [*self._running.values(), *self._ended.values()]

    def show(self, step: Step, cars: Sequence[Shown]) -> list[Shown]:
        """Take the `cars` of a step, and return them as they were under any ids that they have given up."""
        renamed = []
        if self._is_list:
            olds, ids = map(self._running.get, step.episodes), step.scene.ids
            renamed = [old for old, new in zip(olds, ids, strict=True) if old and old.name != new]
        self._running.update(zip(step.episodes, cars, strict=True))
        if self._ended:
            self._forget([self._ended.pop(name).episode for name in self._ended.keys() & step.scene.ids])
        return [old for old in renamed if old.name not in step.scene.ids]

    def nearest(self, step: Step, cars: Sequence[Shown]) -> Shown | None:
        """The nearest car, if it is in this step. One that a list no longer has does not count."""
        if not self._is_list:
            car = (
                min(self._running.values(), key=attrgetter("distance")) if len(self._running) > 1 else cars[0]
            )
            return car if car.step is step else None
        if 0 <= self._newest_time - step.time <= self._longest_gap:
            return None  # a car that was missing is catching up
        self._newest_time = step.time
        return cars[int(distances(step.ego, step.scene.states).argmin())]

    def end(self, ended: Ended) -> list[Shown]:
        """Return the cars that are lost by it."""
        cars = [self._running.pop(episode) for episode in ended.episodes if episode in self._running]
        kept = {} if ended.lost else {car.name: car for car in cars}
        self._ended.update(kept)
        self._forget(set(ended.episodes).difference(car.episode for car in kept.values()))
        return cars if ended.lost else []

    def drop_stale(self, seen_by: float, is_silent: Callable[[Shown], bool]) -> list[Shown]:
        """Return those not seen since then, whose episode has ended or whose input is silent."""
        ended = [self._ended.pop(name) for name, car in list(self._ended.items()) if car.seen_at <= seen_by]
        self._forget([car.episode for car in ended])
        paused = [car for car in self._running.values() if car.seen_at <= seen_by and is_silent(car)]
        return ended + [self._running.pop(car.episode) for car in paused]
