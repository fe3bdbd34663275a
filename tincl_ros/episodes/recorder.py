"""Gathers steps into whole episodes, and gives each its true label."""

import math
from array import array
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter

import numpy as np

from tincl_ros.episodes.announcements import Announced
from tincl_ros.episodes.events import Ended, Episode, Event
from tincl_ros.episodes.pipeline import Pipeline
from tincl_ros.episodes.truths import Truth, Truths
from tincl_ros.errors import listing
from tincl_ros.messages import topics
from tincl_ros.messages.diagnostics import read_diagnostic_array
from tincl_ros.sync.clock import stamp_at
from tincl_ros.sync.faults import Fault, FaultKind
from tincl_ros.sync.resample import Floats
from tincl_ros.traffic.state import SECOND

# Seconds that an ended episode waits: for announcements that would cut it short, for a true label
# that would replace the user's, and for any label at all.
WAIT_FOR_END = 1.0
WAIT_FOR_TRUTH = 10.0
WAIT_FOR_LABEL = 60.0
MOST_WAITING = 500


@dataclass(frozen=True)
class RecordedEpisode:
    """`name` is the announced one, if any, `start` the stamp of step 0, and `samples` channels x steps."""

    name: str | None
    car: str
    start: int
    label: str | None
    samples: Floats
    label_changes: tuple[tuple[int, str], ...] = ()


@dataclass
class _Draft:
    values: "array[float]" = field(default_factory=lambda: array("d"))
    reaches: "array[int]" = field(default_factory=lambda: array("q"))  # from the episode's start
    ids: set[str] = field(default_factory=set)
    ended_at: float | None = None
    label: str | None = None
    label_until: float = 0.0


class Recorder:
    """Holds each episode until its end and its label are known, in whatever order they are delivered."""

    def __init__(self, pipeline: Pipeline, label: str | None = None) -> None:
        self._pipeline = pipeline
        self._label = label
        self._drafts: dict[Episode, _Draft] = {}
        self._truths = Truths(pipeline.announcements, pipeline.settings.longest_gap)
        self.has_heard_truth = False

    def take(self, event: Event, now: float = 0.0) -> None:
        """`now` is any clock in seconds."""
        if isinstance(event, Ended):
            for episode in self._drafts.keys() & event.episodes:
                self._drafts[episode].ended_at = now
            return
        samples = event.samples(self._pipeline.settings).tolist()
        for episode, car, sample in zip(event.episodes, event.scene.ids, samples, strict=True):
            draft = self._drafts.get(episode) or self._drafts.setdefault(episode, _Draft())
            draft.values.extend(sample)
            draft.reaches.append(event.reach - episode.start)
            draft.ids.add(car.lstrip("/"))

    def truths(self, data: bytes) -> None:
        """Take a message of `tincl/truth`."""
        stamp, statuses = read_diagnostic_array(data)
        for status in statuses:
            self.truth(stamp, status.name, status.message, status.hardware_id)

    def truth(self, stamp: int, name: str, label: str, car: str = "") -> None:
        """That in episode `name`, this `car`, or every one, has this label."""
        self.has_heard_truth, label, car = True, label.strip(), car.strip().lstrip("/")
        if label.lower() in ("", "unknown"):
            self._pipeline.report(Fault(topics.TRUTH, FaultKind.LABEL, f"{label!r} cannot be a label"))
            return
        if not self._pipeline.has_several_cars:
            car = ""
        elif not car:
            cause = "a truth names no car, so it labels all that have none; put the car's id in hardware_id"
            self._pipeline.report(Fault(topics.TRUTH, FaultKind.UNNAMED_TRUTH, cause))
        self._truths.add(Truth(stamp, name, label, car))

    def label_so_far(self, episode: Episode, now: float) -> str | None:
        """For show, and so looked up only once a second."""
        draft = self._drafts[episode]
        if now >= draft.label_until:
            truths, draft.label_until = self._truths_of(episode), now + 1
            draft.label = truths[-1].label if truths else self._label
        return draft.label

    def finished(self, now: float, truth_is_published: bool) -> list[RecordedEpisode]:
        """Hand over the episodes that no later message should change."""
        ended = [(episode, d.ended_at) for episode, d in self._drafts.items() if d.ended_at is not None]
        return self._hand_over(
            [
                episode
                for place, (episode, ended_at) in enumerate(ended)
                if len(ended) - place > MOST_WAITING
                or now - ended_at >= self._patience(episode, truth_is_published)
            ]
        )

    def flush(self) -> list[RecordedEpisode]:
        """End the pipeline's episodes, and hand over all that there is."""
        for event in self._pipeline.finish():
            self.take(event)
        return self._hand_over(list(self._drafts))

    def _patience(self, episode: Episode, truth_is_published: bool) -> float:
        announced = self._announced(episode)
        if truths := self._truths_of(episode):
            # A truth for all cars may yet be followed by one for this car.
            is_certain = bool(truths[0].car) or not self._pipeline.has_several_cars
            return 0.0 if is_certain and announced and announced[0].next_start is not None else WAIT_FOR_END
        if not (announced or truth_is_published):
            return 0.0
        if self._label is None:
            return WAIT_FOR_LABEL
        return WAIT_FOR_TRUTH if announced and truth_is_published else WAIT_FOR_END

    def _hand_over(self, episodes: list[Episode]) -> list[RecordedEpisode]:
        return [recorded for recorded in map(self._recorded, episodes) if recorded.samples.size]

    def _recorded(self, episode: Episode) -> RecordedEpisode:
        announced, truths = self._announced(episode), self._truths_of(episode, for_good=True)
        draft = self._drafts.pop(episode)
        steps = len(draft.reaches)
        if episode.announced or len(announced) > 1:
            held = (announced[0].holds(episode.start + reach) for reach in draft.reaches)
            steps = next((step for step, is_held in enumerate(held) if not is_held), steps)
        if len(announced) > 1 and self._pipeline.settings.start == "first_sight":
            cause = (
                f"its data runs on through the announced episodes {listing(a.name for a in announced)}; "
                "only the first is kept, where start 'signal' would keep each"
            )
            self._pipeline.report(Fault(episode.car, FaultKind.SPANS_EPISODES, cause))
        samples = np.ascontiguousarray(np.array(draft.values).reshape(len(draft.reaches), -1)[:steps].T)
        name, start = announced[0].name if announced else None, stamp_at(episode.start)
        if not truths:
            return RecordedEpisode(name, episode.car, start, self._label, samples)
        (_, label), *changes = self._labels(truths, start, steps)
        return RecordedEpisode(name, episode.car, start, label, samples, tuple(changes))

    def _labels(self, truths: list[Truth], start: int, steps: int) -> list[tuple[int, str]]:
        """Each label, with the step from which it holds. The first truth holds from step 0."""
        settings, labels = self._pipeline.settings, {0: truths[0].label}
        for truth in truths[1:]:
            step = max(0, math.ceil((truth.stamp - settings.slack - start) / SECOND / settings.period))
            if step < steps:
                labels[step] = truth.label
        return [next(same) for _, same in groupby(labels.items(), key=itemgetter(1))]

    def _announced(self, episode: Episode) -> list[Announced]:
        """The announced episodes that this one's time touches."""
        if episode.announced:
            return [episode.announced]
        announcements, last = self._pipeline.announcements, episode.start + self._drafts[episode].reaches[-1]
        first = max(0, announcements.begun_by(episode.start) - 1)
        begun = announcements.episodes[first : announcements.begun_by(last + self._pipeline.settings.slack)]
        return [each for each in begun if each.holds(episode.start)]

    def _truths_of(self, episode: Episode, for_good: bool = False) -> list[Truth]:
        draft, announced = self._drafts[episode], self._announced(episode)
        if announced:
            return self._truths.of(announced[0], draft.ids, for_good)
        return self._truths.stamped_within(episode.start, episode.start + draft.reaches[-1], draft.ids)
