"""The kinds of signal that depend on the present step alone."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tincl_ros.stl.robustness import Floats


class Pointwise(NamedTuple):
    """`function` is elementwise. `definition` calls its `inputs` a and b; the model format fixes it."""

    function: Callable[..., Floats]
    inputs: int
    definition: str


POINTWISE = {
    "size": Pointwise(np.abs, 1, "abs(a)"),
    "sum": Pointwise(np.add, 2, "a + b"),
    "difference of": Pointwise(np.subtract, 2, "a - b"),
}
