"""The package as a user installs it: in a new environment, away from the checkout."""

import csv
import io
import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from diagnostic_msgs.msg import DiagnosticArray

from support.commands import ROOT
from support.ros import Graph

# Under these, a Python would load this environment's ROS libraries and not its own.
INHERITED = ["LD_LIBRARY_PATH", "_ROS_WHEELS_BOOTSTRAP_COMPLETE", "PYTHONPATH"]
# And under this, it would compile every module again at each start.
INHERITED += ["PYTHONDONTWRITEBYTECODE"]
PACKAGED = [
    "tincl_ros",
    "launch",
    "config",
    "resource",
    "package.xml",
    "setup.py",
    "setup.cfg",
    "pyproject.toml",
]

pytestmark = pytest.mark.timeout(900)


class Environment:
    def __init__(self, folder):
        self.folder = folder
        self.bin = folder / "venv" / "bin"
        subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)

    def command(self, program, *arguments):
        return ["env", *(f"--unset={name}" for name in INHERITED), self.bin / program, *map(str, arguments)]

    def run(self, *words, expect=0):
        done = subprocess.run(self.command(*words), cwd=self.folder, capture_output=True, text=True)
        assert done.returncode == expect, done.stderr
        return done

    def install(self, *requirements):
        self.run("pip", "install", "--quiet", "--no-compile", *requirements)

    def check_that_the_node_predicts(self):
        self.run("tincl", "simulate", "-o", "new.csv", "--episodes", 2, "--seed", 1)
        rows = list(csv.DictReader(io.StringIO(self.run("tincl", "predict", "model.json", "new.csv").stdout)))
        with Graph() as graph:
            heard = graph.listen(DiagnosticArray, "/tincl/predictions")
            options = ["--ros-args", "-p", "start:=signal", "-p", "model:=model.json"]
            graph.run(self.command("tincl_predictor", *options), cwd=self.folder)
            graph.wait(lambda: graph.node.count_subscribers("/carla/other_vehicle/odometry"))
            options = ["--ros-args", "-p", "episodes:=2", "-p", "seed:=1", "-p", "rate:=0"]
            graph.run(self.command("tincl_simulator", *options), cwd=self.folder)
            graph.wait(lambda: len(heard) >= len(rows) and len(scores_in(heard)) >= len(rows))
        assert scores_in(heard) == pytest.approx([float(row["score"]) for row in rows], abs=1e-9)
        assert any(scores_in(heard))


def scores_in(messages):
    statuses = ({pair.key: pair.value for pair in message.status[0].values} for message in messages)
    return [float(values["score"]) for values in statuses if values["step"] != "-1"]


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A git repository of the package as it is now."""
    folder = tmp_path_factory.mktemp("source")
    for name in PACKAGED:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, folder)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in ["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "The package"]:
        subprocess.run(["git", *words], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="module")
def wheel(source):
    # By way of the source archive, so that one which lacks a file fails too.
    subprocess.run([sys.executable, "-m", "build", source], check=True, capture_output=True)
    return next((source / "dist").glob("*.whl"))


def test_the_wheel_has_every_file_of_the_package(source, wheel):
    expected = {str(path.relative_to(source)) for path in (source / "tincl_ros").rglob("*.*")}
    assert "tincl_ros/py.typed" in expected
    assert expected <= set(zipfile.ZipFile(wheel).namelist())


@pytest.mark.skipif(os.environ.get("ROS_DISTRO") is not None, reason="the ROS wheels clash with a system ROS")
def test_the_main_job_runs_from_the_wheel_and_from_a_git_url(source, wheel, tmp_path):
    user = Environment(tmp_path)
    user.install(f"{wheel}[ros]", "numpy<2")
    user.run("tincl", "simulate", "-o", "runs.csv", "--episodes", 30)
    training = ["train", "runs.csv", "-o", "model.json", "--times", "280,400"]
    assert "the 'train' extra" in user.run("tincl", *training, expect=2).stderr

    # Of the `train` extra, the default method needs this alone; the rest would add minutes.
    user.install("numba", "numpy<2")
    user.run("tincl", *training)
    assert "the 'train' extra" in user.run("tincl", *training, "--method", "paper", expect=2).stderr
    assert (
        "the 'cluster' extra" in user.run("tincl", *training, "--scheduler", "127.0.0.1:0", expect=2).stderr
    )
    user.run("pip", "uninstall", "--yes", "numba")
    assert "No module named 'torch'" in user.run("python", "-c", "import torch", expect=1).stderr
    user.check_that_the_node_predicts()

    user.run("pip", "uninstall", "--yes", "tincl_ros")
    user.install(f"git+file://{source}", "numpy>=2")
    user.check_that_the_node_predicts()
