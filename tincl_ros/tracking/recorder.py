"""Gathers the tracker's steps into whole episodes, and gives each its true label."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tincl_ros.errors import listing
from tincl_ros.tracking.events import Ended, Episode, Event, Fault, Step
from tincl_ros.tracking.schedule import Window
from tincl_ros.tracking.tracker import Tracker
from tincl_ros.tracking.truths import Truths

# Seconds that an ended episode waits: for announcements that would cut it short, for a true label
# that would replace the user's, and for any label at all.
WAIT_FOR_END = 1.0
WAIT_FOR_TRUTH = 10.0
WAIT_FOR_LABEL = 60.0
MOST_WAITING = 500


@dataclass(frozen=True)
class Recording:
    """A finished episode. `name` is the announced one, if any; `samples` is channels x steps."""

    name: str | None
    car: str
    start: int
    label: str | None
    samples: NDArray[np.float64]


@dataclass
class _Draft:
    values: "array[float]" = field(default_factory=lambda: array("d"))
    reaches: "array[int]" = field(default_factory=lambda: array("q"))
    ended_at: float | None = None


class Recorder:
    """Holds each episode until its end and its label are known, in whatever order they are delivered."""

    def __init__(self, tracker: Tracker, label: str | None = None) -> None:
        self._tracker = tracker
        self._label = label
        self._drafts: dict[Episode, _Draft] = {}
        self._truths = Truths(tracker.schedule)
        self.faults: list[Fault] = []

    def take(self, events: Iterable[Event], now: float = 0.0) -> None:
        """Add the tracker's events. `now` is any clock in seconds."""
        for event in events:
            if isinstance(event, Step):
                if event.number == 0:
                    self._drafts[event.episode] = _Draft()
                draft = self._drafts[event.episode]
                draft.values.extend(event.sample)
                draft.reaches.append(event.reach)
            elif isinstance(event, Ended) and event.episode in self._drafts:
                self._drafts[event.episode].ended_at = now

    def truth(self, stamp: int, name: str, label: str) -> None:
        """That episode `name` has this label."""
        self._truths.add(stamp, name, label)

    def finished(self, now: float, truth_is_published: bool) -> list[Recording]:
        """Hand over the episodes that no later message should change."""
        ended = [(episode, d.ended_at) for episode, d in self._drafts.items() if d.ended_at is not None]
        return self._hand_over(
            [
                episode
                for place, (episode, ended_at) in enumerate(ended)
                if now - ended_at >= self._patience(episode, truth_is_published)
                or len(ended) - place > MOST_WAITING
            ]
        )

    def flush(self) -> list[Recording]:
        """End the tracker's episodes, and hand over all that there is."""
        self.take(self._tracker.finish())
        return self._hand_over(list(self._drafts))

    def _patience(self, episode: Episode, truth_is_published: bool) -> float:
        windows = self._windows(episode)
        if self._truth(episode, windows):
            return 0.0 if windows and windows[0].next_start is not None else WAIT_FOR_END
        if not (windows or truth_is_published):
            return 0.0
        if self._label is None:
            return WAIT_FOR_LABEL
        return WAIT_FOR_TRUTH if windows and truth_is_published else WAIT_FOR_END

    def _hand_over(self, episodes: list[Episode]) -> list[Recording]:
        recordings = [self._recording(episode) for episode in episodes]
        for episode in episodes:
            del self._drafts[episode]
        return [recording for recording in recordings if recording.samples.size]

    def _recording(self, episode: Episode) -> Recording:
        draft, windows = self._drafts[episode], self._windows(episode)
        steps = len(draft.reaches)
        if episode.window or len(windows) > 1:
            steps = next((k for k, reach in enumerate(draft.reaches) if not windows[0].holds(reach)), steps)
        if len(windows) > 1 and self._tracker.settings.start == "first_sight":
            cause = (
                f"its data runs on through the announced episodes {listing(w.name for w in windows)}; "
                "only the first is kept, where start 'signal' would keep each"
            )
            self.faults.append(Fault(episode.car, "spans_episodes", cause))
        truth = self._truths.settle(windows[0]) if windows else self._truth(episode, windows)
        samples = np.array(draft.values).reshape(len(draft.reaches), -1)[:steps].T
        name = windows[0].name if windows else None
        return Recording(
            name, episode.car, episode.start, truth or self._label, np.ascontiguousarray(samples)
        )

    def _windows(self, episode: Episode) -> list[Window]:
        """The announced episodes that this one's time touches."""
        if episode.window:
            return [episode.window]
        last = self._drafts[episode].reaches[-1]
        return [
            window
            for window in self._tracker.schedule.windows
            if window.lap == episode.lap
            and window.start <= last + window.slack
            and window.holds(episode.start)
        ]

    def _truth(self, episode: Episode, windows: list[Window]) -> str | None:
        if windows:
            return self._truths.of(windows[0])
        reaches, margin = self._drafts[episode].reaches, self._tracker.settings.longest_gap // 2
        return self._truths.stamped_within(reaches[0] - margin, reaches[-1] + margin)
