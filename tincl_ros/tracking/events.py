"""What the tracker tells its user."""

from dataclasses import dataclass
from typing import NamedTuple

from tincl_ros.tracking.schedule import Window
from tincl_ros.traffic.state import VehicleState


@dataclass(frozen=True, eq=False)
class Episode:
    """One car from one step 0 on. `window` is the announcement that started it, if one did."""

    car: str
    lap: int
    start: int
    window: Window | None = None


class Step(NamedTuple):
    """One sample. Step 0 opens its episode.

    A step can come before the announcement that ends its episode. It belongs only if the window holds
    `reach`: its own stamp, or that of a later message it rests on, if the car was moved or unseen until then.
    """

    episode: Episode
    number: int
    stamp: int
    reach: int
    sample: list[float]
    ego: VehicleState
    other: VehicleState


class Ended(NamedTuple):
    """No more steps come in this episode. `lost` is whether its data broke off."""

    episode: Episode
    lost: bool


class Fault(NamedTuple):
    """Something wrong with an input. One `source` has one fault of a `kind`, however often it recurs."""

    source: str
    kind: str
    cause: str

    def __str__(self) -> str:
        return f"{self.source}: {self.cause}"


Event = Step | Ended | Fault
