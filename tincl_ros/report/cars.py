"""Where the cars are, for the view from above."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tincl_ros.stl.robustness import Floats
from tincl_ros.traffic.leaders import MAX_GAP


def cars_from_above(channels: Sequence[str], samples: Floats) -> list[dict[str, Any]] | None:
    """Each car with its place at each sample, ahead and left in metres; None if the channels give none.

    Places are from ego, or where there is none, from the watched car.
    """
    values, zeros = dict(zip(channels, samples, strict=True)), np.zeros(samples.shape[1])
    if "ahead" not in values and "gap" not in values:
        return None
    ahead, left = (values["ahead"], values.get("left", zeros)) if "ahead" in values else (zeros, zeros)
    cars = [_car("ego", zeros, zeros)] if "ahead" in values else []
    if "gap" in values:
        leader = ahead + values["gap"]
        # The leader may be ego itself. Noise on the gap must not make one out of none.
        is_ego = (np.abs(leader) < 2) & (np.abs(left) < 2) & ("ahead" in values)
        cars.append(
            _car("the car ahead", np.where(is_ego | (values["gap"] > 0.95 * MAX_GAP), np.nan, leader), left)
        )
    return [*cars, {**_car("watched car", ahead, left), "is_watched": True}]


def _car(name: str, ahead: Floats, left: Floats) -> dict[str, Any]:
    places = np.column_stack([ahead, left]).round(2).tolist()
    return {"name": name, "places": [None if np.isnan(place[0]) else place for place in places]}
