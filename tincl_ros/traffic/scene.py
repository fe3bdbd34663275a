"""All vehicles at one stamp, as arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# The columns of a state. The orientation is a unit quaternion: x, y, z, w.
POSITION, ORIENTATION, VELOCITY = slice(0, 3), slice(3, 7), slice(7, 10)
COLUMNS = 10


class Scene(NamedTuple):
    """`stamp` is in nanoseconds. `states` has a row for each of `ids`, in the axes of `frame`."""

    stamp: int
    frame: str
    ids: tuple[str, ...]
    states: NDArray[np.float64]
