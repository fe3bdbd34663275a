"""What a release offered keeps working, and what it stored opens whole. `record.py` made its folder."""

import csv
import inspect
import io
import json
import pickle
import re
import subprocess
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone

import tincl_ros
from support.commands import BIN, tincl
from support.toy_data import predictions
from tincl_ros import InputError, Predictor, load_dataset

RELEASE = Path(__file__).with_name("f421149")
INTERFACE = json.loads((RELEASE / "interface.json").read_text())
MODELS = pytest.mark.parametrize("name", ["boosted", "paper"])
# Prose, whose wording may improve.
WORDS = {"sentence", "reason"}


def assert_holds(released, now, place="output"):
    """`now` has all of `released`, and may have more keys."""
    if isinstance(released, dict):
        for key, value in released.items():
            assert key in now, f"{place} has lost {key}"
            assert_holds(*((bool(value), bool(now[key])) if key in WORDS else (value, now[key])), key)
    elif isinstance(released, list):
        assert len(now) == len(released), place
        for pair in zip(released, now, strict=True):
            assert_holds(*pair, place)
    else:
        assert now == (pytest.approx(released, abs=1e-12) if isinstance(released, float) else released), place


def rows(text):
    numbers = "time", "score", "confidence"
    table = csv.DictReader(io.StringIO(text))
    return [{key: float(cell) if key in numbers else cell for key, cell in row.items()} for row in table]


@pytest.fixture
def objects():
    if np.lib.NumpyVersion(np.__version__) < "1.26.1":
        pytest.skip("the arrays were pickled by NumPy 2")
    return pickle.loads((RELEASE / "objects.pickle").read_bytes())


@pytest.mark.parametrize("name", INTERFACE["modules"])
def test_an_export_keeps_its_path_members_and_arguments(name):
    export = getattr(tincl_ros, name)
    assert getattr(import_module(INTERFACE["modules"][name]), name) is export
    assert [member for member in INTERFACE["members"].get(name, []) if not hasattr(export, member)] == []
    if name == "InputError":
        assert issubclass(export, ValueError)
        return
    released, signature = INTERFACE["parameters"][name], inspect.signature(export)
    positional = [one for one, kind, _ in released if kind == "POSITIONAL_OR_KEYWORD"]
    keywords = {one: None for one, kind, _ in released if kind == "KEYWORD_ONLY"}
    assert list(signature.bind(*positional, **keywords).arguments)[: len(positional)] == positional
    signature.bind(**{one: None for one, kind, optional in released if not optional and "VAR" not in kind})


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_a_command_keeps_its_flags(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    assert set(INTERFACE["flags"][command]) <= set(re.findall(r"--?[\w-]+", tincl(command, "--help").stdout))


@pytest.mark.parametrize("node", INTERFACE["nodes"])
def test_a_node_keeps_its_parameters(node):
    usage = subprocess.run([BIN / f"tincl_{node}", "--help"], capture_output=True, text=True, check=True)
    assert set(INTERFACE["nodes"][node]) <= set(re.findall(r"(?m)^\s*(\w+)", usage.stdout))


def test_the_topics_keep_their_names():
    from tincl_ros.messages import topics

    names = {f"tincl/{name}" for name in ("label", "predictions", "episode", "truth", "markers", "progress")}
    names |= {"/diagnostics", "/carla/ego_vehicle/odometry", "/carla/other_vehicle/odometry"}
    assert names <= {value for value in vars(topics).values() if isinstance(value, str)}


@MODELS
def test_predict_keeps_its_columns_and_values(name):
    released = (RELEASE / f"{name}_predict.csv").read_text()
    now = tincl("predict", RELEASE / f"{name}.json", RELEASE / "few.csv").stdout
    assert now.splitlines()[0] == released.splitlines()[0]
    assert_holds(rows(released), rows(now))


@MODELS
@pytest.mark.parametrize(
    ("output", "arguments"),
    [
        ("explain", ["explain", "{}.json"]),
        ("account", ["explain", "{}.json", "few.csv", "--trace", "run1"]),
        ("evaluate", ["evaluate", "runs.csv", "--model", "{}.json"]),
    ],
)
def test_json_keeps_its_keys_and_values(name, output, arguments):
    now = tincl(*(word.format(name) for word in arguments), "--json", cwd=RELEASE).stdout
    assert_holds(json.loads((RELEASE / f"{name}_{output}.json").read_text()), json.loads(now))


@MODELS
def test_a_model_opens_whole(name, tmp_path):
    Predictor.load(RELEASE / f"{name}.json").save(tmp_path / "model.json")
    assert (tmp_path / "model.json").read_text() == (RELEASE / f"{name}.json").read_text()


def test_a_data_set_opens_whole(objects):
    stored, runs = objects["dataset"], load_dataset(RELEASE / "runs.csv")
    assert np.array_equal(runs.traces, stored.traces)
    for field in "names", "labels", "channels", "period":
        assert getattr(runs, field) == getattr(stored, field)
    assert stored.subset([1]).select(["speed"]).labels == ("aggressive",)


def test_pickled_objects_go_on_where_they_stopped(objects):
    trace = objects["dataset"].traces[1]
    expected = predictions(Predictor.load(RELEASE / "boosted.json"), trace)
    assert predictions(objects["predictor"], trace) == expected
    assert objects["prediction"] == pytest.approx(expected[6])
    monitor = objects["monitor"]
    assert [one.share for one in monitor.shares()] == [one.share for one in objects["shares"]]
    assert [monitor.update(sample) for sample in trace.T[7:]] == expected[7:]
    assert isinstance(objects["error"], InputError)


def test_a_pickled_classifier_predicts_and_trains_again(objects):
    classifier, runs = objects["classifier"], objects["dataset"]
    X, y = np.array(runs.traces), np.array(runs.labels)
    assert classifier.predict_proba(X[:4, :, :8]) == pytest.approx(np.array(objects["probabilities"]))
    assert clone(classifier).fit(X, y).score(X, y) > 0.9
