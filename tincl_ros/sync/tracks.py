"""Which car each row of a list is. Trackers change and swap their ids, but a car keeps its track number."""

from collections.abc import Iterator
from itertools import compress, count

import numpy as np
from numpy.typing import NDArray

from tincl_ros.sync.motion import Motion
from tincl_ros.sync.resample import Floats
from tincl_ros.traffic.scene import VELOCITY, Scene

# How near to where a car was heading another id must be to be that car: less than a lane's width.
MATCH_METRES, MOST_MATCH_METRES = 2.0, 3.0
_FIELDS = len(Motion._fields)
_EMPTY, _INTERVALS = Motion._fields.index("is_empty"), Motion._fields.index("intervals")
_COURSE = slice(Motion._fields.index("sx"), _EMPTY)

Rows = NDArray[np.intp]


class Tracks:
    """The cars of the newest list, then those that have been missing for at most `longest_gap` seconds."""

    def __init__(self, longest_gap: float, needs_velocity: bool) -> None:
        self._needs_velocity = needs_velocity
        self._longest_gap = longest_gap
        self._new_numbers = count()
        self._ids: list[str] = []
        self._numbers: list[int] = []
        # A column a car: its Motion, and the seconds since it was seen.
        self._table = np.empty((_FIELDS + 1, 0))
        self.jumped: list[str] = []

    def motion(self, cars: int) -> Motion:
        return Motion(*self._table[:_FIELDS, :cars])

    def update(self, scene: Scene, seconds: float) -> tuple[Scene, tuple[int, ...]]:
        """`scene`, `seconds` after the last, with any velocities that it lacked, and its track numbers."""
        self._table[-1] += seconds
        self._keep(self._table[-1] <= self._longest_gap)
        states = scene.states
        lacks = np.isnan(states[:, VELOCITY.start])
        states[lacks, VELOCITY] = 0
        cars = len(states)
        table = np.zeros((_FIELDS + 1, cars))
        is_steady = self._ids[:cars] == list(scene.ids)
        if is_steady:
            table[:_FIELDS] = motion = self._moved(slice(cars), states)
            is_steady = motion.miss.max(initial=0) <= MATCH_METRES
        self.jumped = []
        if is_steady:
            self._table[:, :cars] = table
        else:
            self._rearrange(scene, table, lacks)
        numbers, is_empty = self._numbers[:cars], lacks | (table[_EMPTY] > 0)
        states[is_empty, VELOCITY] = table[_COURSE, is_empty].T
        # A velocity from poses takes two of them.
        usable = ~is_empty | (table[_INTERVALS] > 0)
        if usable.all() or not self._needs_velocity:
            return scene, tuple(numbers)
        scene = scene._replace(ids=tuple(compress(scene.ids, usable)), states=states[usable])
        return scene, tuple(compress(numbers, usable))

    def _rearrange(self, scene: Scene, table: Floats, lacks_velocity: NDArray[np.bool_]) -> None:
        """Fill `table` for the cars of `scene`, some of which are new or off course, and put it first."""
        states, rows = scene.states, self._associate(scene)
        known = rows >= 0
        all_are_empty = self._table[_EMPTY].any() and not states[:, VELOCITY].any()
        for field, values in enumerate(Motion.at_first_sight(states.T, lacks_velocity | all_are_empty)):
            table[field] = values
        table[:_FIELDS, known] = self._moved(rows[known], states[known])
        numbers = [self._numbers[row] if row >= 0 else next(self._new_numbers) for row in rows.tolist()]
        present = set(scene.ids)
        missing = np.array([car not in present for car in self._ids], bool)
        missing[rows[known]] = False
        self._keep(missing)
        self._ids, self._numbers = [*scene.ids, *self._ids], numbers + self._numbers
        self._table = np.hstack([table, self._table])

    def _keep(self, kept: NDArray[np.bool_]) -> None:
        if not kept.all():
            self._ids, self._numbers = list(compress(self._ids, kept)), list(compress(self._numbers, kept))
            self._table = self._table[:, kept]

    def _moved(self, rows: Rows | slice, states: Floats) -> Motion:
        past = self._table[:, rows]
        return Motion(*past[:_FIELDS]).after(states.T, past[-1], np.minimum)

    def _associate(self, scene: Scene) -> Rows:
        """Each car's column in the table, or -1 for a new one. An id is trusted while it stays on course."""
        columns = {car: column for column, car in enumerate(self._ids)}
        by_id = np.array([columns.get(car, -1) for car in scene.ids], np.intp)
        known = np.flatnonzero(by_id >= 0)
        motion = self._moved(by_id[known], scene.states[known])
        rows, on_course = np.full_like(by_id, -1), known[motion.miss <= MATCH_METRES]
        rows[on_course] = by_id[on_course]
        if len(on_course) == len(rows):
            return rows
        is_free = np.ones(len(self._ids), bool)
        is_free[rows[on_course]] = False
        for _, car, column in sorted(self._matches(scene.states, rows < 0, is_free)):
            if rows[car] < 0 and is_free[column]:
                rows[car], is_free[column] = column, False
        left = (rows[known] < 0) & is_free[by_id[known]]
        stays = known[left & ~motion.has_jumped]
        rows[stays] = by_id[stays]
        self.jumped = [scene.ids[car] for car in known[left & motion.has_jumped]]
        return rows

    def _matches(
        self, states: Floats, is_open: NDArray[np.bool_], is_free: NDArray[np.bool_]
    ) -> Iterator[tuple[float, int, int]]:
        """The distance, the row and the column of each open car near where a free track was heading."""
        cars, columns = np.flatnonzero(is_open), np.flatnonzero(is_free)
        past, seconds = Motion(*self._table[:_FIELDS, columns]), self._table[-1, columns]
        velocity = np.where(past.is_empty, past.ux + 1j * past.uy, past.vx + 1j * past.vy)
        expected, places = past.x + 1j * past.y + velocity * seconds, states[cars, 0] + 1j * states[cars, 1]
        radius = np.minimum(MATCH_METRES + seconds, MOST_MATCH_METRES)
        # Sorted along a skew line, which few roads cross at a right angle, each car meets only a few.
        along, wanted = ((each * np.exp(-0.6j)).real for each in (expected, places))
        order = np.argsort(along)
        firsts, lasts = (np.searchsorted(along[order], wanted + side * MOST_MATCH_METRES) for side in (-1, 1))
        counts = lasts - firsts
        place = np.repeat(np.arange(len(cars)), counts)
        near = order[np.arange(len(place)) + np.repeat(lasts - np.cumsum(counts), counts)]
        distances, car = np.abs(expected[near] - places[place]), cars[place]
        is_oncoming = velocity[near].real * states[car, 7] + velocity[near].imag * states[car, 8] < -4
        fits = (distances <= radius[near]) & ~is_oncoming
        return zip(distances[fits].tolist(), car[fits].tolist(), columns[near[fits]].tolist(), strict=True)
