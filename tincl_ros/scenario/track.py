"""A run as the two cars' odometry reports it."""

from collections.abc import Iterator
from dataclasses import dataclass

from tincl_ros.scenario.road import Floats
from tincl_ros.traffic.state import VehicleState

FRAME = "map"


@dataclass(frozen=True)
class Track:
    """One car, in map axes. Each array is components x steps."""

    position: Floats
    orientation: Floats
    velocity: Floats

    def states(self, stamps: list[int]) -> Iterator[VehicleState]:
        rows = (part.T.tolist() for part in (self.position, self.orientation, self.velocity))
        for stamp, position, orientation, velocity in zip(stamps, *rows, strict=True):
            yield VehicleState(stamp, FRAME, position, orientation, velocity)


@dataclass(frozen=True)
class Run:
    name: str
    label: str | None
    ego: Track
    other: Track

    @property
    def steps(self) -> int:
        return self.ego.position.shape[1]
