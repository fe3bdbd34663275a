"""The main job on the oldest Python and the lowest version of each library that the package claims."""

import gzip
import json
import os
import subprocess

import openpyxl
import pytest

from support.commands import need
from support.environments import Environment, copy_package, requirements

# Its older releases come only as builds for CUDA, of several gigabytes.
NOT_TRIED = {"torch", "pyswarms"}
# Each command in one process, since none can leave its compiled code for the next.
COMMANDS = """
import sys
from tincl_ros.cli.main import main

for command in sys.argv[1:]:
    sys.argv = ["tincl", *command.split()]
    try:
        main()
    except SystemExit as end:
        assert not end.code, command
"""

pytestmark = pytest.mark.timeout(900)


def oldest_python():
    """The variable is for pyenv, whose python3.10 runs only if that version is chosen."""
    ask = ["env", "PYENV_VERSION=3.10", "python3.10", "-c", "import sys; print(sys.executable)"]
    return need(subprocess.run(ask, capture_output=True, text=True).stdout.strip(), "Python 3.10")


def floors(*extras):
    asked = [each for extra in extras for each in requirements()[extra] if each.name not in NOT_TRIED]
    lowest = {
        each.name: bound.version for each in asked for bound in each.specifier if bound.operator == ">="
    }
    return {name: f"{name}=={version}" for name, version in lowest.items()}


def forbid_numba_cache(user):
    """Root may write anywhere, so a file stands where each folder would be. Returns the variables to set."""
    for package in list((user.folder / "venv").glob("lib/*/site-packages/tincl_ros/**/__init__.py")):
        (package.parent / "__pycache__").touch()
    (home := user.folder / "home").touch()
    return [f"{name}={home}" for name in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")]


@pytest.mark.skipif(os.environ.get("ROS_DISTRO") is not None, reason="the ROS wheels clash with a system ROS")
def test_the_main_job_runs_on_the_floors_and_with_no_cache_to_write(tmp_path):
    user = Environment(tmp_path, oldest_python())
    user.install(f"{copy_package(tmp_path / 'source')}[ros]", *floors("", "train").values())
    variables = forbid_numba_cache(user)

    def tincl(*commands):
        words = ["env", *variables, *user.command("python", "-c", COMMANDS, *commands)]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert "Warning" not in done.stderr
        return done.stdout

    figures = tincl(
        "simulate -o runs.parquet --episodes 30",
        "train runs.parquet -o model.json --times 280,400",
        "train runs.parquet -o rolling.json --method rolling --max-formulas 3",
        "evaluate runs.parquet --times 280,400 --report report.html --json",
    )
    assert json.loads(figures[figures.index("{") :])["final_error"] <= 0.3
    assert "<svg" in (tmp_path / "report.html").read_text()
    assert not list(tmp_path.rglob("*.nbi"))

    # All that does not train runs on an older NumPy, and reads text without pyarrow.
    tincl("simulate -o new.csv --episodes 2 --seed 1 --bag bag")
    expected = tincl("predict model.json new.csv")
    user.run("pip", "uninstall", "--yes", "numba", "pyarrow")
    user.install(floors("")["numpy"])
    text = (tmp_path / "new.csv").read_text()
    (tmp_path / "new.csv.gz").write_bytes(gzip.compress(text.replace(",", ";").replace(".", ",").encode()))
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append(line.split(","))
    book.save(tmp_path / "new.xlsx")
    assert tincl("predict model.json new.csv.gz", "predict model.json new.xlsx") == 2 * expected
    assert "historically" in (rules := tincl("explain rolling.json")) or "once" in rules
    tincl("extract bag -o extracted.csv --jobs 2")
    assert len(tincl("predict rolling.json extracted.csv").splitlines()) == len(expected.splitlines())
    user.check_that_the_node_predicts()
