"""Runs as the messages that the CARLA bridge and a scenario would send, for a ROS graph or a bag."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from tincl_ros.data.bags.types import CLOCK, DIAGNOSTIC_ARRAY, DIAGNOSTIC_STATUS, ODOMETRY
from tincl_ros.messages import topics
from tincl_ros.scenario.script import TICK_SECONDS
from tincl_ros.scenario.track import Run
from tincl_ros.traffic.state import SECOND, fill_odometry, twist_convention

CLOCK_TOPIC = "/clock"
# ROS takes a time of zero to mean that there is no clock yet.
FIRST_STAMP = SECOND

# Makes an empty message of the named type: rclpy's for a graph, rosbags' for a bag.
Blank = Callable[[str], Any]


class Cue(NamedTuple):
    """Send `message` at `time` nanoseconds, before asking for the next cue, which may reuse it."""

    topic: str
    time: int
    stamp: int
    message: Any


def broadcast(
    runs: Iterable[Run],
    blank: Blank,
    *,
    period: float = TICK_SECONDS,
    pause: float = 0.0,
    ego_topic: str = topics.EGO,
    other_topic: str = topics.OTHER,
    twist: str = "auto",
) -> Iterator[Cue]:
    """The runs in turn, each announced. Their stamps run on, but for `pause` seconds between two runs."""
    cars = []
    for topic, role in (ego_topic, "ego_vehicle"), (other_topic, "other_vehicle"):
        odometry = blank(ODOMETRY)
        odometry.child_frame_id = role
        cars.append((topic, odometry, twist_convention(twist, topic)))
    first = FIRST_STAMP
    for run in runs:
        stamps = [first + round(step * period * SECOND) for step in range(run.steps)]
        yield from opening(blank, first, run.name, run.label)
        for stamp, *states in zip(stamps, run.ego.states(stamps), run.other.states(stamps), strict=True):
            if stamp == stamps[-1]:
                # Ahead of the last sample, so that a listener knows of the end when it gets there.
                yield closing(blank, stamp, run.name)
            yield clock(blank, stamp, stamp)
            for (topic, odometry, convention), state in zip(cars, states, strict=True):
                yield Cue(topic, stamp, stamp, fill_odometry(odometry, state, convention))
        first = stamps[-1] + round((period + pause) * SECOND)


def opening(blank: Blank, stamp: int, name: str, label: str | None) -> Iterator[Cue]:
    """The truth comes with the start, so that an episode cut short has its label too."""
    yield _announcement(blank, topics.EPISODE, stamp, name, "start")
    if label is not None:
        yield _announcement(blank, topics.TRUTH, stamp, name, label)


def closing(blank: Blank, stamp: int, name: str) -> Cue:
    return _announcement(blank, topics.EPISODE, stamp, name, "end")


def clock(blank: Blank, time: int, stamp: int) -> Cue:
    message = blank(CLOCK)
    message.clock.sec, message.clock.nanosec = divmod(stamp, SECOND)
    return Cue(CLOCK_TOPIC, time, stamp, message)


def _announcement(blank: Blank, topic: str, stamp: int, name: str, text: str) -> Cue:
    status = blank(DIAGNOSTIC_STATUS)
    status.name, status.message = name, text
    message = blank(DIAGNOSTIC_ARRAY)
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, SECOND)
    message.status = [status]
    return Cue(topic, stamp, stamp, message)
