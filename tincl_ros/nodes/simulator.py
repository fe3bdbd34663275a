"""Publishes runs of the crosswalk scenario from the embedded world, as the CARLA bridge would."""

from collections.abc import Callable

from rclpy.node import Node

from tincl_ros.data.bags.types import ODOMETRY
from tincl_ros.messages import topics
from tincl_ros.nodes.inputs import full_name
from tincl_ros.nodes.parameters import Parameter, declare, integer
from tincl_ros.nodes.playback.pacing import PACING_PARAMETERS
from tincl_ros.nodes.playback.play import blank_message, play
from tincl_ros.scenario.broadcast import broadcast
from tincl_ros.scenario.runs import PAPER_EPISODES, embedded_runs

PARAMETERS = (
    Parameter("episodes", integer, PAPER_EPISODES, "The number of runs, after which it exits.", least=1),
    Parameter("seed", integer, 0, "Equal seeds give equal runs.", least=0),
    *PACING_PARAMETERS,
)


def run(node: Node, stopping: Callable[[], bool]) -> None:
    given = declare(node, PARAMETERS)
    ego, other = full_name(node, topics.EGO), full_name(node, topics.OTHER)
    runs = embedded_runs(given.episodes, given.seed)
    cues = broadcast(runs, blank_message, ego_topic=ego, other_topic=other)
    play(node, stopping, given, cues, {ego: ODOMETRY, other: ODOMETRY}, labelled=True)
