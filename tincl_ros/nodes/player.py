"""Plays a bag, or a data set as two cars' odometry."""

from collections.abc import Callable
from types import SimpleNamespace

from rclpy.node import Node

from tincl_ros.data.bags.reader import open_bag
from tincl_ros.data.bags.types import ODOMETRY
from tincl_ros.data.dataset import Dataset
from tincl_ros.data.load import load_dataset
from tincl_ros.errors import InputError, listing
from tincl_ros.messages import topics
from tincl_ros.nodes.inputs import full_name
from tincl_ros.nodes.parameters import Parameter, declare, names, number, path, text
from tincl_ros.nodes.playback.pacing import PACING_PARAMETERS
from tincl_ros.nodes.playback.play import blank_message, play
from tincl_ros.nodes.playback.replay import Replay
from tincl_ros.scenario.broadcast import broadcast
from tincl_ros.scenario.staging import staged_runs
from tincl_ros.sync.settings import Settings
from tincl_ros.traffic.state import SECOND, TWISTS


def paths(value: object) -> tuple[str, ...]:
    """A list, or one path, which may hold commas."""
    return tuple(map(path, value if isinstance(value, list) else [value]))


PARAMETERS = (
    Parameter("bag", path, "", "The bag to play."),
    Parameter("data", paths, (), "The files or folders of a data set to play, in place of a bag."),
    Parameter("names", names, (), "For data, the names of an array's channels."),
    Parameter("channels", names, (), "For data, the channels to play. By default, all."),
    Parameter("period", number, 0.0, "For data, seconds a step. At 0, the data's own.", least=0),
    Parameter("traces", names, (), "For data, the traces to play. By default, all."),
    Parameter("twist", text, "auto", "For data, the axes of the twist that it publishes.", TWISTS),
    Parameter("ego_topic", text, topics.EGO, "Ego's Odometry."),
    Parameter("other_topic", text, topics.OTHER, "The other car's Odometry."),
    *PACING_PARAMETERS,
)


def run(node: Node, stopping: Callable[[], bool]) -> None:
    given = declare(node, PARAMETERS)
    if bool(given.bag) == bool(given.data):
        raise InputError("set one of the parameters bag and data, as in -p bag:=drive/ or -p data:=runs.csv")
    (_play_bag if given.bag else _play_data)(node, stopping, given)


def _play_bag(node: Node, stopping: Callable[[], bool], given: SimpleNamespace) -> None:
    with open_bag(given.bag) as bag:
        replay = Replay(bag, given.ego_topic, given.other_topic)
        play(node, stopping, given, replay.cues(), replay.vehicles, replay.labelled)


def _play_data(node: Node, stopping: Callable[[], bool], given: SimpleNamespace) -> None:
    ego, other = full_name(node, given.ego_topic), full_name(node, given.other_topic)
    if ego == other:
        raise InputError(f"a data set plays as two cars, but ego_topic and other_topic are both {ego}")
    dataset = _dataset(given)
    # Longer than the default max_gap, so that a listener on `first_sight` starts anew with each trace too.
    pause = 1.25 * Settings(dataset.period).longest_gap / SECOND
    cues = broadcast(
        staged_runs(dataset),
        blank_message,
        period=dataset.period,
        pause=pause,
        ego_topic=ego,
        other_topic=other,
        twist=given.twist,
    )
    play(node, stopping, given, cues, {ego: ODOMETRY, other: ODOMETRY}, dataset.labels is not None)


def _dataset(given: SimpleNamespace) -> Dataset:
    dataset = load_dataset(
        given.data,
        names=given.names or None,
        channels=given.channels or None,
        period=given.period or None,
        labelled=False,
    )
    if missing := [name for name in given.traces if name not in dataset.names]:
        raise InputError(f"{dataset.source}: no trace {listing(missing)}; it has {listing(dataset.names)}")
    return dataset.subset(map(dataset.names.index, given.traces)) if given.traces else dataset
