"""Drives the crosswalk scenario in CARLA. The bridge, in passive mode, publishes the odometry."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING

from nav_msgs.msg import Odometry
from rclpy.node import Node

from tincl_ros.errors import InputError, require
from tincl_ros.messages import topics, wire
from tincl_ros.nodes.inputs import full_name
from tincl_ros.nodes.parameters import Parameter, declare, integer, number, path, text
from tincl_ros.nodes.playback.pacing import LONGEST_NAP, Pacer, Stopped
from tincl_ros.nodes.playback.play import Publishers, blank_message
from tincl_ros.nodes.simulator import PARAMETERS as RUN_PARAMETERS
from tincl_ros.scenario.broadcast import closing, opening
from tincl_ros.scenario.plan import draw_plan
from tincl_ros.scenario.script import TICK_SECONDS, drive
from tincl_ros.traffic.state import SECOND

if TYPE_CHECKING:
    from tincl_ros.scenario.carla_world import CarlaWorld

PARAMETERS = (
    Parameter("host", text, "localhost", "The CARLA server's address."),
    Parameter("port", integer, 2000, "The CARLA server's port.", least=1),
    Parameter("timeout", number, 60.0, "Seconds that the server or the bridge may take to answer.", above=0),
    Parameter("road", path, "", "An OpenDRIVE file with the same layout, in place of config/crosswalk.xodr."),
    *RUN_PARAMETERS,
)

# launch/pipeline.launch.py starts the bridge when it sees these words.
READY = "the world is ready for the bridge"
HIGHEST_PORT = 65535


def run(node: Node, stopping: Callable[[], bool]) -> None:
    given = declare(node, PARAMETERS)
    if given.port > HIGHEST_PORT:
        raise InputError(f"the parameter port must be at most {HIGHEST_PORT}, not {given.port}")
    require("carla", "carla")
    from tincl_ros.scenario.carla_world import carla_world

    opendrive = read_road(given.road)
    with suppress(Stopped), carla_world(given.host, given.port, given.timeout, opendrive) as world:
        _drive_episodes(node, stopping, given, world)


def _drive_episodes(
    node: Node, stopping: Callable[[], bool], given: SimpleNamespace, world: "CarlaWorld"
) -> None:
    publishers = Publishers(node, {}, labelled=True)
    vehicles = [full_name(node, topics.EGO), full_name(node, topics.OTHER)]
    pacer = Pacer(node, stopping, vehicles, given.rate)
    bridge = _Bridge(pacer, vehicles, given.timeout)
    node.get_logger().info(f"{READY}; waiting for {' and '.join(vehicles)}")
    # The bridge makes its sensors only while the world ticks.
    while not bridge.is_heard:
        world.advance()
        pacer.nap(TICK_SECONDS)
    world.after_tick = bridge.await_frame
    # A listener may find the bridge seconds after it has found this node, and would miss the first episode.
    pacer.await_listeners(given.listeners, reached=bridge.stamp, meanwhile=world.advance)
    world.after_tick = bridge.await_frame_and_turn
    for episode in range(given.episodes):
        plan = draw_plan(given.seed, episode)
        for step, over in enumerate(drive([plan], world)):
            if step == 0:
                for cue in opening(blank_message, bridge.stamp, plan.name, plan.label):
                    publishers.send(cue)
            if over.all():
                publishers.send(closing(blank_message, bridge.stamp, plan.name))
    pacer.drain()
    publishers.await_delivery()


class _Bridge:
    """The bridge stamps with the tick but reads the live actor, so no tick may come before it has read."""

    def __init__(self, pacer: Pacer, vehicles: list[str], timeout: float) -> None:
        self._pacer = pacer
        self._timeout = timeout
        self._stamps = dict.fromkeys(vehicles, -SECOND)
        for topic in vehicles:
            pacer.inputs.add(Odometry, topic, partial(self._on_odometry, topic), "reliable", raw=True)

    @property
    def stamp(self) -> int:
        """Of the newest frame that it has published for both cars."""
        return min(self._stamps.values())

    @property
    def is_heard(self) -> bool:
        return self.stamp >= 0

    def await_frame(self, seconds: float) -> None:
        deadline = time.monotonic() + self._timeout
        while self.stamp < (seconds - TICK_SECONDS / 2) * SECOND:
            if time.monotonic() > deadline:
                silent = min(self._stamps, key=self._stamps.__getitem__)
                raise InputError(f"the bridge has published nothing on {silent} for {self._timeout:g} s")
            self._pacer.nap(LONGEST_NAP)

    def await_frame_and_turn(self, seconds: float) -> None:
        self.await_frame(seconds)
        for topic, stamp in self._stamps.items():
            self._pacer.sent(topic, stamp)
        self._pacer.await_turn(self.stamp)

    def _on_odometry(self, topic: str, data: bytes) -> None:
        self._stamps[topic] = wire.odometry_stamp(data)


def read_road(given: str) -> str:
    # config/ lies beside the package in a checkout, and under the prefix's share/ once installed.
    places = (
        [Path(given)]
        if given
        else [
            folder / config / "crosswalk.xodr"
            for folder in Path(__file__).resolve().parents[2:]
            for config in ("config", "share/tincl_ros/config")
        ]
    )
    file = next((place for place in places if place.exists()), places[0])
    try:
        return file.read_text(encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"{file}: cannot read the road: {error.strerror}") from error
