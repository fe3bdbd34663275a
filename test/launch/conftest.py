import os
import shutil
import subprocess

import pytest

from support.commands import BIN, need
from support.environments import copy_package


@pytest.fixture(scope="session")
def workspace(tmp_path_factory):
    """A colcon workspace in which a copy of the package has been built, and then removed."""
    colcon = need(shutil.which("colcon", path=f"{BIN}{os.pathsep}{os.environ['PATH']}"), "colcon")
    folder = tmp_path_factory.mktemp("workspace")
    copy_package(folder / "src" / "tincl_ros")
    built = subprocess.run([colcon, "build"], cwd=folder, capture_output=True, text=True)
    assert built.returncode == 0, built.stdout + built.stderr
    shutil.rmtree(folder / "src")
    return folder


@pytest.fixture(scope="session")
def sourced(workspace):
    """Goes before a command, to run it with the workspace sourced."""
    return ["bash", "-c", 'source "$0" && exec "$@"', workspace / "install" / "setup.bash"]
