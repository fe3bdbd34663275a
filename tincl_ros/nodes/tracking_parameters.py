"""The parameters that the collector and the predictor share."""

from collections.abc import Sequence
from types import SimpleNamespace

from tincl_ros.messages import topics
from tincl_ros.nodes.inputs import QOS
from tincl_ros.nodes.parameters import Parameter, integer, names, number, numbers, text
from tincl_ros.sync.settings import GATE_FRAMES, STARTS, Settings
from tincl_ros.traffic.state import TWISTS

TRACKING_PARAMETERS = (
    Parameter("ego_topic", text, topics.EGO, "Ego's Odometry."),
    Parameter("other_topic", text, topics.OTHER, "The other car's Odometry."),
    Parameter("other_topics", names, (), "Several cars' Odometry topics, in place of other_topic."),
    Parameter("objects_topic", text, "", "An ObjectArray of all cars, in place of other_topic."),
    Parameter(
        "ego_id", integer, -1, "Ego's id in objects_topic. At -1, ego is known by its position.", least=-1
    ),
    Parameter("twist", text, "auto", "The axes of an Odometry's twist.", TWISTS),
    Parameter("objects_twist", text, "map", "The axes of an object's twist.", ("map", "body")),
    Parameter("start", text, Settings.start, "When an episode's step 0 is.", STARTS),
    Parameter("gate", numbers, (), "For start gate, the region: x_min, x_max, y_min, y_max in metres."),
    Parameter(
        "gate_frame", text, Settings.gate_frame, "Whether the gate is fixed or moves with ego.", GATE_FRAMES
    ),
    Parameter(
        "max_gap", number, Settings.max_gap, "Seconds of stamps without data that end an episode.", least=0
    ),
    Parameter("qos", text, "auto", "The reliability asked of the cars' topics.", QOS),
)


def tracking_settings(given: SimpleNamespace, period: float, channels: Sequence[str]) -> Settings:
    return Settings(period, tuple(channels), given.start, given.max_gap, given.gate, given.gate_frame)
