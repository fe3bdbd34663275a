"""The vehicles of a scene file, in metres, seconds and radians."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tincl_ros.data.recording import Floats
from tincl_ros.errors import InputError, listing
from tincl_ros.traffic.scene import Scene

FRAME = "map"


@dataclass(frozen=True, eq=False)
class SceneTable:
    """Rows in order of scene, vehicle and time. `stamps` are nanoseconds, and `states` as in a `Scene`.

    `owners` gives each row's place in `vehicles`, and `scene_numbers` each vehicle's place in `names`.
    `period` is the usual time between a vehicle's rows.
    """

    path: Path
    names: tuple[str, ...]
    vehicles: tuple[str, ...]
    scene_numbers: NDArray[np.intp]
    owners: NDArray[np.intp]
    stamps: NDArray[np.int64]
    states: Floats
    period: float
    warnings: list[str]

    def only(self, name: str = "") -> "SceneTable":
        """The scene of that name. A file of one scene needs none."""
        if not name and len(self.names) == 1:
            return self
        if name not in self.names:
            wanted = f"no scene {name!r}" if name else "name one scene"
            raise InputError(f"{self.path}: {wanted}; it has {listing(self.names, 20)}")
        number = self.names.index(name)
        first, end = np.searchsorted(self.scene_numbers, [number, number + 1])
        rows = slice(*np.searchsorted(self.owners, [first, end]))
        return replace(
            self,
            names=(name,),
            vehicles=self.vehicles[first:end],
            scene_numbers=np.zeros(end - first, np.intp),
            owners=self.owners[rows] - first,
            stamps=self.stamps[rows],
            states=self.states[rows],
        )

    def check_vehicle(self, vehicle: str) -> None:
        if vehicle not in self.vehicles:
            raise InputError(f"{self.path}: no vehicle {vehicle!r}; it has {listing(self.vehicles, 20)}")

    def scenes(self) -> Iterator[Scene]:
        """All vehicles at each stamp, in order of time, for a table of one scene."""
        self.only()
        order = np.argsort(self.stamps, kind="stable")
        for start, end in pairwise(run_bounds(self.stamps[order])):
            rows = order[start:end]
            ids = tuple(self.vehicles[owner] for owner in self.owners[rows])
            yield Scene(int(self.stamps[rows[0]]), FRAME, ids, np.ascontiguousarray(self.states[rows]))


def run_bounds(values: NDArray[Any]) -> NDArray[np.intp]:
    """Where each run of equal values begins, and then where the last one ends."""
    return bounds_at(values[1:] != values[:-1]) if len(values) else np.zeros(1, np.intp)


def bounds_at(breaks: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The same, from whether there is a break between each row and the next."""
    return np.concatenate([[0], np.flatnonzero(breaks) + 1, [len(breaks) + 1]])


def stable_order(numbers: NDArray[Any]) -> NDArray[np.intp]:
    """A stable argsort of numbers from 0 up. NumPy's is linear for 16 bits, so it gets them 16 at a time."""
    order = np.argsort(numbers.astype(np.uint16), kind="stable")
    for shift in range(16, int(numbers.max(initial=0)).bit_length(), 16):
        order = order[np.argsort((numbers[order] >> shift).astype(np.uint16), kind="stable")]
    return order
