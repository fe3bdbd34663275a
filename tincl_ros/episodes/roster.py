"""Which of a topic's cars have an episode, as they come and go."""

from collections.abc import Callable
from typing import NamedTuple

from tincl_ros.episodes.events import Ended, Episode, distances
from tincl_ros.episodes.starts import Grid, missed_start
from tincl_ros.sync.faults import FaultKind
from tincl_ros.sync.settings import Settings
from tincl_ros.traffic.scene import Scene
from tincl_ros.traffic.state import SECOND

# An object this close to ego at step 0 is ego itself. A car on a topic of its own overlaps it.
EGO_METRES = 1.0


class Absence(NamedTuple):
    first_step: int
    car: str


class Roster:
    """The episodes of one grid, by track. `rows` and `episodes` are those of the newest scene that step."""

    def __init__(self, settings: Settings, is_list: bool, fault: Callable[[FaultKind, str], None]) -> None:
        self._settings = settings
        self._is_list = is_list
        self._fault = fault
        self._present: tuple[tuple[int, ...], tuple[str, ...]] = (), ()
        self.running: dict[int, Episode] = {}
        self.absent: dict[int, Absence] = {}
        self.entered: set[int] = set()  # the gate, since the last step
        self.egos: set[int] = set()
        self.rows: list[int] = []
        self.episodes: tuple[Episode, ...] = ()

    def update(self, grid: Grid, ego: Scene, scene: Scene, tracks: tuple[int, ...]) -> list[Ended]:
        """End and start episodes for the grid's next step."""
        settings, running = self._settings, self.running
        if (tracks, scene.ids) == self._present and not (self.absent or self.entered or settings.has_range):
            return []
        apart = dict(zip(tracks, distances(ego, scene.states).tolist(), strict=True))
        known, names = dict(zip(*self._present, strict=True)), set(scene.ids)
        for track in running.keys() - apart.keys() - self.absent.keys():
            self.absent[track] = Absence(grid.step, known[track])
        gone = {track: absence for track, absence in self.absent.items() if track not in apart}
        # A car that has entered the gate again, or has jumped, starts anew under the same id.
        anew = [t for t in running if t in self.entered or (t in gone and gone[t].car in names)]
        restarting = {gone[track].car for track in anew if track in gone}
        ended = self.end(anew, grid.time, lost=False)
        oldest = grid.step - settings.longest_gap / SECOND / settings.period
        lost = [
            t for t in running if (gone[t].first_step < oldest if t in gone else apart[t] > settings.range)
        ]
        ended += self.end(lost, grid.time, lost=True)

        self.egos &= apart.keys()
        for car, track in zip(scene.ids, tracks, strict=True):
            if track in running or track in self.egos or apart[track] > settings.range:
                continue
            if self._is_list and apart[track] < EGO_METRES:
                self.egos.add(track)
            elif grid.announced and car not in restarting and grid.time - grid.start > settings.longest_gap:
                if track not in known:
                    self._fault(
                        FaultKind.MISSED_START, f"car {car}: {missed_start(grid.announced, grid.time)}"
                    )
            elif settings.start != "gate" or track in self.entered:
                self._start(
                    grid, car, track, apart[track] if car not in ego.ids else EGO_METRES, car in restarting
                )
        self.entered.clear()
        self._present = tracks, scene.ids
        self.rows = [row for row, track in enumerate(tracks) if track in running]
        self.episodes = tuple(running[tracks[row]] for row in self.rows)
        return ended

    def end(self, tracks: list[int], time: int, *, lost: bool) -> list[Ended]:
        for track in tracks:
            self.absent.pop(track, None)
        return [Ended(time, tuple(map(self.running.pop, tracks)), lost)] if tracks else []

    def _start(self, grid: Grid, car: str, track: int, distance: float, is_restart: bool) -> None:
        is_late = bool(grid.announced and grid.step and not is_restart)
        self.running[track] = Episode(car, grid.start if is_late else grid.time, grid.announced)
        if is_late:
            self.absent[track] = Absence(0, car)
        if distance < EGO_METRES:
            cause = f"it starts {distance:.2g} m from ego, so the cars overlap and may not share a frame"
            self._fault(FaultKind.OVERLAP, f"{cause}, as when each has its own 'odom'")
