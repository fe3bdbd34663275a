"""Pairs true labels with announced episodes."""

from typing import NamedTuple

from tincl_ros.tracking.schedule import MOST_WINDOWS, Schedule, Window


class _Truth(NamedTuple):
    stamp: int
    name: str
    label: str


class Truths:
    """A restarted scenario uses its names again, so a name's n-th truth goes to its n-th window."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._heard: list[_Truth] = []
        self._waiting: list[_Truth] = []
        self._labels: dict[Window, str | None] = {}

    def add(self, stamp: int, name: str, label: str) -> None:
        last = self._heard[-1] if self._heard else None
        if last and (last.name, last.label) == (name, label) and stamp > last.stamp:
            return  # said again, as at both ends of an episode
        for truths in self._heard, self._waiting:
            truths.append(_Truth(stamp, name, label))
            del truths[:-MOST_WINDOWS]
        self._pair()

    def of(self, window: Window) -> str | None:
        if window not in self._labels:
            self._pair()
        return self._labels.get(window)

    def settle(self, window: Window) -> str | None:
        """The window's label for good. Without a truth of its own, it takes the newest of its name."""
        if self.of(window) is None:
            named = (truth.label for truth in reversed(self._heard) if truth.name == window.name)
            self._labels[window] = next(named, None)
            self._forget_old()
        return self._labels[window]

    def stamped_within(self, first: int, last: int) -> str | None:
        """The one label with a stamp in that time, for a source that publishes labels but no starts."""
        labels = {truth.label for truth in self._waiting if first <= truth.stamp <= last}
        return labels.pop() if len(labels) == 1 else None

    def _pair(self) -> None:
        names = {truth.name for truth in self._waiting}
        for window in self._schedule.windows if names else ():
            if window.name in names and window not in self._labels:
                truth = next((truth for truth in self._waiting if truth.name == window.name), None)
                if truth:
                    self._waiting.remove(truth)
                    self._labels[window] = truth.label
        self._forget_old()

    def _forget_old(self) -> None:
        while len(self._labels) > 2 * MOST_WINDOWS:
            del self._labels[next(iter(self._labels))]
