"""The package as a user installs it: in a new environment, away from the checkout."""

import ast
import os
import subprocess
import sys
import zipfile

import pytest

from support.commands import ROOT
from support.environments import Environment, copy_package, requirements

# The distributions that are not named as their modules are.
DISTRIBUTIONS = {
    "PIL": "pillow",
    "backports": "backports.zstd",
    "dateutil": "python-dateutil",
    "ruamel": "ruamel.yaml",
    "sklearn": "scikit-learn",
    "sumo": "eclipse-sumo",
}
# One comes with Python 3.14. The others come with a system ROS, and are imported only when asked for.
NOT_FROM_PIP = {
    "compression",
    "ament_index_python",
    "derived_object_msgs",
    "autoware_perception_msgs",
    "vision_msgs",
}

pytestmark = pytest.mark.timeout(900)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A git repository of the package as it is now."""
    folder = copy_package(tmp_path_factory.mktemp("source"))
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in ["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "The package"]:
        subprocess.run(["git", *words], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="module")
def wheel(source):
    # By way of the source archive, so that one which lacks a file fails too.
    subprocess.run([sys.executable, "-m", "build", source], check=True, capture_output=True)
    return next((source / "dist").glob("*.whl"))


def test_every_import_is_declared():
    imported = set()
    for path in (ROOT / "tincl_ros").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported.update(alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
    asked = [
        each for extra, own in requirements().items() if extra not in ("test", "benchmark") for each in own
    ]
    assert all(each.specifier for each in asked), "each needs a floor"
    others = imported - {"tincl_ros", *sys.stdlib_module_names, *NOT_FROM_PIP}
    needed = {DISTRIBUTIONS.get(module, module.replace("_", "-")) for module in others}
    assert {"numpy", "rclpy"} <= needed <= {each.name.removeprefix("ros-") for each in asked}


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
