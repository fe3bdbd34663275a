"""A message's poses and twists as a scene, less the cars whose numbers are unusable."""

from collections import Counter
from collections.abc import Sequence
from math import hypot, nan, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tincl_ros.messages import cdr
from tincl_ros.traffic.scene import COLUMNS, ORIENTATION, POSITION, VELOCITY, Scene
from tincl_ros.traffic.state import LARGEST_VALUE, VehicleState, linear_twist, velocity_of

SMALLEST_QUATERNION = 1e-6
# Length, width and height, wherever a box is needed: a scene has no sizes.
CAR_SIZE = (4.5, 1.9, 1.5)
# The id in the scene of a message that carries one car.
SINGLE = ("",)


class Unusable(NamedTuple):
    """A car that is left out. `kind` is unusable, zero_quaternion or repeated_id."""

    id: str
    kind: str
    cause: str


Reading = tuple[Scene, tuple[Unusable, ...]]


def one_car(stamp: int, frame: str, row: Sequence[float], twist: str) -> Reading:
    """`row` is a pose and a linear twist. For a single car, plain floats are several times quicker."""
    frame = cdr.frame_name(frame)
    if fault := _fault("", row, twist):
        return Scene(stamp, frame, (), np.empty((0, COLUMNS))), (fault,)
    x, y, z, w = row[ORIENTATION]
    size = sqrt(x * x + y * y + z * z + w * w)
    unit = (x / size, y / size, z / size, w / size)
    state = (*row[POSITION], *unit, *_velocity(unit, row[VELOCITY], twist))
    return Scene(stamp, frame, SINGLE, np.array((state,))), ()


def many_cars(stamp: int, frame: str, ids: Sequence[str], rows: NDArray[np.float64], twist: str) -> Reading:
    """`one_car` for each of `rows`, which it may overwrite. Cars that share an id are all left out."""
    if twist == "pose":
        rows[:, VELOCITY] = 0.0
    sizes = np.abs(rows)
    faults = {}
    # Only the rows that might fail the check are put to it.
    if not sizes.max(initial=0.0) < LARGEST_VALUE / 2 or sizes[:, ORIENTATION].max(1).min(initial=1) < 0.1:
        doubtful = ~(sizes.max(1) < LARGEST_VALUE / 2) | (sizes[:, ORIENTATION].max(1) < 0.1)
        found = {row: _fault(ids[row], rows[row].tolist(), twist) for row in doubtful.nonzero()[0].tolist()}
        faults = {row: fault for row, fault in found.items() if fault}
    if len(set(ids)) < len(ids):
        uses = Counter(ids)
        for row, name in enumerate(ids):
            if uses[name] > 1:
                faults[row] = Unusable(name, "repeated_id", "more than one object has its id")
    if faults:
        kept = [row for row in range(len(ids)) if row not in faults]
        ids, rows = [ids[row] for row in kept], rows[kept]
    x, y, z, w = turn = rows.T[ORIENTATION]
    turn /= np.sqrt(x * x + y * y + z * z + w * w)
    if twist != "map":
        rows.T[VELOCITY] = _velocity(list(turn), list(rows.T[VELOCITY]), twist)
    return Scene(stamp, cdr.frame_name(frame), tuple(ids), rows), tuple(dict.fromkeys(faults.values()))


def gather(data: bytes, places: Sequence[int], columns: NDArray[np.intp]) -> NDArray[np.float64]:
    """A row for each of `places`: the float64 that lie `columns` numbers after it."""
    numbers = np.frombuffer(data, "<f8" if data[1] else ">f8", (len(data) - cdr.START) // 8, cdr.START)
    firsts = (np.array(places, np.intp) - cdr.START) // 8
    return numbers[firsts[:, None] + columns].astype(np.float64, copy=False)


def pose_and_twist(states: NDArray[np.float64], twist: str) -> NDArray[np.float64]:
    """The rows that a publisher sends for `states`, little-endian: the inverse of `many_cars`."""
    rows = states.astype("<f8")
    rows.T[VELOCITY] = twist_of(states.T, twist)
    return rows


def twist_of(state: Any, twist: str) -> Sequence[Any]:
    """The linear twist for a state whose columns are numbers, or arrays with a value a car."""
    return linear_twist(VehicleState(0, "", state[POSITION], state[ORIENTATION], state[VELOCITY]), twist)


def _velocity(orientation: Any, linear: Any, twist: str) -> Sequence[Any]:
    """With `pose` it is NaN: it is to be taken from the positions."""
    return [part * nan for part in linear] if twist == "pose" else velocity_of(orientation, linear, twist)


def _fault(name: str, row: Sequence[float], twist: str) -> Unusable | None:
    if not hypot(*row) < LARGEST_VALUE:
        for part, columns in ("position", POSITION), ("orientation", ORIENTATION), ("velocity", VELOCITY):
            if not hypot(*row[columns]) < LARGEST_VALUE and (part, twist) != ("velocity", "pose"):
                return Unusable(name, "unusable", f"its {part} is NaN or infinite")
    if hypot(*row[ORIENTATION]) < SMALLEST_QUATERNION:
        return Unusable(name, "zero_quaternion", "its orientation is a zero quaternion")
    return None
