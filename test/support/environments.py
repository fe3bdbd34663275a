"""New virtual environments, away from the checkout, and what the package asks of them."""

import csv
import io
import runpy
import shutil
import subprocess
import sys
from unittest import mock

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from packaging.requirements import Requirement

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


def copy_package(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name in PACKAGED:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, folder)
    return folder


def requirements():
    """What setup.py asks for, by extra. That of the package itself is under ""."""
    with mock.patch("setuptools.setup") as setup:
        runpy.run_path(ROOT / "setup.py")
    asked = {"": setup.call_args.kwargs["install_requires"], **setup.call_args.kwargs["extras_require"]}
    return {extra: list(map(Requirement, lines)) for extra, lines in asked.items()}


class Environment:
    def __init__(self, folder, python=sys.executable):
        self.folder = folder
        self.bin = folder / "venv" / "bin"
        subprocess.run([python, "-m", "venv", folder / "venv"], check=True)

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
