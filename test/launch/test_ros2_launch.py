"""The launch files under the real `ros2 launch`, which comes with a system ROS and has no wheel."""

import shutil

import pytest

from support.commands import tincl
from support.models import threshold_model
from support.ros import Graph
from tincl_ros import load_dataset
from tincl_ros.messages import topics
from tincl_ros.scenario.runs import simulate_runs

pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 is not on PATH")


@pytest.fixture
def graph():
    with Graph() as graph:
        yield graph


@pytest.fixture
def launch(graph, sourced, tmp_path):
    def start(name, **given):
        arguments = [f"{key}:={value}" for key, value in given.items()]
        return graph.run(
            [*sourced, "ros2", "launch", "tincl_ros", f"{name}.launch.py", *arguments], cwd=tmp_path
        )

    return start


@pytest.fixture(params=["sim", "bag"])
def two_runs(request, tmp_path):
    """The arguments of a source that plays the first two runs of seed 0."""
    if request.param == "sim":
        return {"source": "sim", "episodes": 2, "seed": 0}
    tincl("simulate", "-o", tmp_path / "runs.csv", "--episodes", 2, "--bag", tmp_path / "bag")
    return {"source": "bag", "bag": "bag"}


def test_collect_records_and_exits(launch, two_runs, tmp_path):
    (tmp_path / "mine.yaml").write_text(
        "/**:\n  ros__parameters: {period: 0.05}\n"
        "tincl_collector:\n  ros__parameters: {channels: 'y,vy', output: overridden, start: first_sight}\n"
    )
    process = launch("collect", output=2024, params_file="mine.yaml", **two_runs)
    assert process.wait() == 0, process.output
    recorded, expected = load_dataset(tmp_path / "2024"), simulate_runs(2, 0, ["y", "vy"])
    assert (recorded.labels, recorded.channels) == (expected.labels, expected.channels)
    assert [trace.shape for trace in recorded.traces] == [trace.shape for trace in expected.traces]


def test_predict_labels_every_step_and_exits(graph, launch, two_runs, tmp_path):
    from nav_msgs.msg import Odometry
    from std_msgs.msg import Header, String

    threshold_model(horizon=500).save(tmp_path / "model.json")
    expected = [
        "aggressive" if speed >= 5 else "safe"
        for (trace,) in simulate_runs(2, 0, ["speed"]).traces
        for speed in trace
    ]
    labels = graph.listen(String, topics.LABEL)
    progress = graph.listen(Header, topics.PROGRESS)
    process = launch("predict", model="model.json", rate=20, listeners=2, **two_runs)
    graph.wait(lambda: progress, "the predictor to find this node")
    graph.listen(Odometry, topics.EGO, raw=True)
    graph.wait(lambda: len(labels) >= len(expected), "every label")
    assert [label.data for label in labels[: len(expected)]] == expected
    assert process.wait() == 0, process.output


def test_live_takes_what_is_published_until_ctrl_c(graph, launch, tmp_path):
    process = launch("collect", source="live", output="runs")
    assert graph.start("simulator", episodes=1, rate=0).wait() == 0
    graph.wait(lambda: process.popen.poll() is None, "the launch to go on")
    process.stop()
    assert load_dataset(tmp_path / "runs").labels == simulate_runs(1, 0).labels


def test_a_node_that_fails_ends_the_launch_with_its_message(launch):
    process = launch("predict", model="nowhere.json")
    assert process.wait() == 1
    assert "tincl_predictor: nowhere.json" in process.output
    assert "Traceback" not in process.output
