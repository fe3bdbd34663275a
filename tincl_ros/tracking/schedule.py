"""The episodes that a scenario has announced, by stamp."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tincl_ros.tracking.stream import Stream

MOST_WINDOWS = 2000


@dataclass(eq=False)
class Window:
    """An announced episode. Its `end` is its last moment, unless the next one starts at that very stamp."""

    name: str
    lap: int
    start: int
    slack: int
    end: int | None = None
    next_start: int | None = None

    @property
    def moment(self) -> tuple[int, int]:
        return self.lap, self.start

    def holds(self, stamp: int) -> bool:
        """Whether the episode has not ended by `stamp`, for all that has been announced."""
        return (self.end is None or stamp <= self.end + self.slack) and (
            self.next_start is None or stamp < self.next_start - self.slack
        )


class Schedule:
    """The newest windows, oldest first."""

    def __init__(self, slack: int) -> None:
        self.windows: list[Window] = []
        self._slack = slack
        self._latest: Window | None = None
        self._early_end: tuple[str, int] | None = None

    def start(self, stamp: int, name: str, ego: "Stream") -> None:
        latest = self._latest
        if latest and (latest.name, latest.start) == (name, stamp):
            # Either said twice or a looped bag. A window in the next lap serves both.
            lap = min(self.windows[-1].lap, ego.lap) + 1
            self._insert(Window(name, ego.lap_of(stamp, lap), stamp, self._slack))
            return
        lap = ego.lap_of(stamp, latest.lap + (stamp < latest.start) if latest else 0)
        self._latest = Window(name, lap, stamp, self._slack)
        self._insert(self._latest)
        if lap == ego.lap and ego.began_after(stamp):
            # Either the odometry began late, or this node did and the bag is about to loop.
            self._insert(Window(name, lap + 1, stamp, self._slack))
        if self._early_end and self._early_end[0] == name:
            self.end(self._early_end[1], name)
        self._early_end = None

    def end(self, stamp: int, name: str) -> None:
        named = [window for window in self.windows if window.name == name and window.start <= stamp]
        if not named:
            self._early_end = name, stamp
        for window in named:
            if window.end is None:
                window.end = stamp

    def is_between_episodes(self, lap: int, stamp: int) -> bool:
        """Whether an episode has been announced to end by `stamp`, and none has started since."""
        begun = [window for window in self.windows if window.moment <= (lap, stamp)]
        return bool(begun) and not begun[-1].holds(stamp)

    def after(self, moment: tuple[int, int] | None) -> list[Window]:
        """The windows that start later than `moment`."""
        index = len(self.windows)
        while index and (moment is None or self.windows[index - 1].moment > moment):
            index -= 1
        return self.windows[index:]

    def _insert(self, window: Window) -> None:
        later = self.after(window.moment)
        place = len(self.windows) - len(later)
        earlier = self.windows[place - 1] if place else None
        if earlier and earlier.moment == window.moment:
            earlier.name = window.name
            return
        if earlier and earlier.lap == window.lap:
            earlier.next_start = window.start
        self.windows.insert(place, window)
        del self.windows[:-MOST_WINDOWS]
