import re
from importlib import import_module
from importlib.util import find_spec

import pytest

from support.commands import ROOT, need

PAGE = (ROOT / "docs" / "launch.md").read_text()


@pytest.mark.parametrize("name", ["simulator", "player", "scenario"])
def test_each_parameter_is_documented_with_its_default(name):
    need(find_spec("rclpy"), "rclpy: install the ros extra")
    for parameter in import_module(f"tincl_ros.nodes.{name}").PARAMETERS:
        assert f"| `{parameter.name}` | {parameter.default_text} |" in PAGE


def test_each_launch_argument_is_documented():
    files = "".join(path.read_text() for path in (ROOT / "launch").glob("*.py"))
    declared = set(re.findall(r'^    \("(\w+)", ', files, re.MULTILINE))
    table = PAGE[PAGE.index("| Argument |") :].partition("\n\n")[0]
    assert declared == {
        name for row in table.splitlines() for name in re.findall(r"`(\w+)`", row.split("|")[1])
    }
