import os
import shutil
import subprocess

import pytest

from support.commands import BIN, ROOT, need

SOURCES = [
    "package.xml",
    "setup.py",
    "setup.cfg",
    "pyproject.toml",
    "resource",
    "launch",
    "config",
    "tincl_ros",
]


@pytest.fixture(scope="session")
def copy_package():
    def copy(target):
        target.mkdir(parents=True)
        for name in SOURCES:
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, target / name)
        return target

    return copy


@pytest.fixture(scope="session")
def workspace(tmp_path_factory, copy_package):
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
