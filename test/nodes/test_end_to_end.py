"""The predictor node, fed over DDS by the simulator or the player, against `tincl predict`."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from support.commands import tincl
from support.oracle import recomputed_scores
from support.ros import Graph
from support.traffic import Traffic
from tincl_ros import load_dataset
from tincl_ros.data.write import write_dataset
from tincl_ros.messages import topics

UNSEEN = {"episodes": 2, "seed": 1}


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """A folder with a trained model, and unseen runs as a table and as a bag."""
    folder = tmp_path_factory.mktemp("simulated")
    tincl("simulate", "-o", folder / "seen.csv", "--episodes", 24)
    tincl("train", folder / "seen.csv", "-o", folder / "model.json")
    options = [word for name, value in UNSEEN.items() for word in (f"--{name}", value)]
    tincl("simulate", "-o", folder / "unseen.csv", "--bag", folder / "bag", *options)
    return folder


def predicted(*arguments):
    return list(csv.DictReader(tincl("predict", *arguments).stdout.splitlines()))


def published(steps, model, start, source, **parameters):
    """The node's predictions as rows like the command's, and what it said on tincl/label."""
    with Graph() as graph:
        from diagnostic_msgs.msg import DiagnosticArray
        from rclpy.serialization import deserialize_message
        from std_msgs.msg import Header, String

        predictions = graph.listen(DiagnosticArray, topics.PREDICTIONS, raw=True)
        labels = graph.listen(String, topics.LABEL)
        progress = graph.listen(Header, topics.PROGRESS, raw=True)
        rows = []

        def has_all():
            for data in predictions[len(rows) :]:
                (status,) = deserialize_message(data, DiagnosticArray).status
                rows.append({"label": status.message, **{pair.key: pair.value for pair in status.values}})
            return (
                len(rows) >= steps
                and sum(row["step"] != "-1" for row in rows) >= steps
                and len(labels) >= len(rows)
            )

        predictor = graph.start("predictor", model=model, start=start, stale_after=1000)
        graph.wait(lambda: progress, "the predictor to find this node")
        feeder = graph.start(source, rate=0, **parameters)
        graph.wait(has_all, f"{steps} predictions")
        assert feeder.wait() == 0, feeder.output
        predictor.stop()
    assert [label.data for label in labels[: len(rows)]] == [row["label"] for row in rows]
    return [row for row in rows if row["step"] != "-1"]


def assert_same(rows, expected, tolerance):
    assert len({row["label"] for row in expected} - {"unknown"}) == 2
    for key in "step", "label", "decision":
        assert [row[key] for row in rows] == [row[key] for row in expected]
    for key in "score", "confidence":
        ours, theirs = ([float(row[key]) for row in table] for table in (rows, expected))
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance)


@pytest.mark.parametrize(
    ("start", "source", "file"),
    [("signal", "simulator", None), ("signal", "player", "bag"), ("first_sight", "player", "unseen.csv")],
    ids=["live", "bag", "data set"],
)
def test_simulated_runs_get_the_commands_labels(simulated, start, source, file):
    model = simulated / "model.json"
    expected = predicted(model, simulated / "unseen.csv")
    parameters = {"bag" if file == "bag" else "data": simulated / file} if file else UNSEEN
    # Turning a velocity into a twist and back rounds its last digit.
    assert_same(published(len(expected), model, start, source, **parameters), expected, 1e-9)


def test_the_real_carla_recording_gets_the_commands_labels_and_scores_exactly(data_folder, tmp_path):
    recording = loadmat(data_folder / "crosswalk_carla_60.mat")
    seen, unseen, model = tmp_path / "seen.mat", tmp_path / "unseen.mat", tmp_path / "model.json"
    for file, part in (seen, slice(50)), (unseen, slice(50, None)):
        savemat(file, {"data": recording["data"][part], "labels": recording["labels"].ravel()[part]})
    options = ["--names", "y,z,vy,vz", "--period", 0.05]
    tincl("train", seen, "-o", model, *options)
    expected = predicted(model, unseen, *options)
    assert len(expected) == 10 * 500
    rows = published(len(expected), model, "signal", "player", data=unseen, names="y,z,vy,vz", period=0.05)
    assert_same(rows, expected, 0)


def test_single_runs_played_in_turn_all_get_their_labels_and_files(simulated, tmp_path):
    runs = load_dataset(simulated / "seen.csv").subset(range(3))
    runs = replace(runs, traces=tuple(trace[:, :60] for trace in runs.traces))
    write_dataset(runs, tmp_path / "three.csv")
    with Graph() as graph:
        traffic = Traffic(graph, tmp_path)
        traffic.predictor(model=simulated / "model.json", start="signal")
        collector = graph.start("collector", output=tmp_path / "runs", start="signal")
        for name in runs.names:
            player = graph.start("player", data=tmp_path / "three.csv", traces=name, rate=0, listeners=2)
            graph.wait(lambda player=player: player.popen.poll() is not None, "the player")
        assert [int(each["step"]) for each in traffic.predictions(180)] == [*range(60)] * 3
        collector.stop()
    recorded = load_dataset(tmp_path / "runs")
    assert (recorded.names, recorded.labels) == (runs.names, runs.labels)
    np.testing.assert_allclose(recorded.traces, runs.traces, atol=1e-9)


def test_a_rolling_model_of_real_cut_ins_gets_the_commands_labels_and_scores(data_folder, tmp_path):
    runs = load_dataset(data_folder / "driving/us101_cutin.csv")
    is_unseen = runs.group_numbers % 5 == 0
    for name, chosen in ("seen", ~is_unseen), ("unseen", is_unseen):
        write_dataset(runs.subset(np.flatnonzero(chosen)), tmp_path / f"{name}.csv")
    tincl("train", tmp_path / "seen.csv", "--method", "rolling", "-o", model := tmp_path / "model.json")
    expected = predicted(model, tmp_path / "unseen.csv")
    assert len(expected) > 1000
    rows = published(len(expected), model, "first_sight", "player", data=tmp_path / "unseen.csv")
    assert_same(rows, expected, 1e-9)
    description = json.loads(tincl("explain", model, "--json").stdout)
    scores = [recomputed_scores(description, trace) for trace in load_dataset(tmp_path / "unseen.csv").traces]
    assert [float(row["score"]) for row in rows] == pytest.approx(np.concatenate(scores), abs=1e-7)
