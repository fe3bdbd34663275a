"""`ros2 bag play` has no wheel. Like it, this publishes the stored bytes in order and waits for nobody."""

import numpy as np
import pytest

from support.commands import tincl
from support.models import threshold_model
from support.ros import Graph
from tincl_ros import load_dataset
from tincl_ros.data.bags.reader import open_bag
from tincl_ros.messages import topics
from tincl_ros.model.batch import outcomes

MODEL = threshold_model(("v_ahead",), threshold=1.0, horizon=400)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("play")
    tincl("simulate", "-o", "simulated.csv", "--episodes", 2, "--bag", "drive", cwd=folder)
    tincl("extract", "drive", "-o", "extracted.csv", cwd=folder)
    MODEL.save(folder / "model.json")
    return folder


def test_a_simulated_bag_extracts_to_the_simulated_runs(folder):
    simulated, extracted = (load_dataset(folder / f"{name}.csv") for name in ("simulated", "extracted"))
    assert (extracted.names, extracted.labels) == (simulated.names, simulated.labels)
    np.testing.assert_allclose(np.hstack(extracted.traces), np.hstack(simulated.traces), rtol=0, atol=1e-9)


@pytest.mark.parametrize("with_clock", [False, True])
def test_the_node_scores_a_played_bag_as_it_extracts(folder, with_clock):
    expected = outcomes(MODEL, load_dataset(folder / "extracted.csv", channels=MODEL.channels).traces).scores
    with Graph() as graph, open_bag(folder / "drive") as bag:
        from diagnostic_msgs.msg import DiagnosticArray
        from nav_msgs.msg import Odometry
        from rosgraph_msgs.msg import Clock

        kinds = {topics.EGO: Odometry, topics.OTHER: Odometry, f"/{topics.EPISODE}": DiagnosticArray}
        kinds.update({"/clock": Clock} if with_clock else {})
        publishers = {topic: graph.publisher(kind, topic) for topic, kind in kinds.items()}
        heard = graph.listen(DiagnosticArray, topics.PREDICTIONS)
        health = graph.listen(DiagnosticArray, topics.DIAGNOSTICS)
        graph.start("predictor", model=folder / "model.json", start="signal", use_sim_time=with_clock)
        graph.wait(lambda: health and all(each.get_subscription_count() for each in publishers.values()))
        for message in bag.messages(publishers):
            publishers[message.topic].publish(message.data)

        def scores():
            values = [{pair.key: pair.value for pair in each.status[0].values} for each in heard]
            return [float(each["score"]) for each in values if 0 <= int(each["step"]) <= MODEL.horizon]

        graph.wait(lambda: len(heard) >= expected.size and len(scores()) >= expected.size)
    assert scores() == expected.ravel().tolist()
