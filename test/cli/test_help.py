import re
from dataclasses import fields
from importlib.metadata import version

import pytest

from support.commands import tincl
from tincl_ros.cli.main import COMMANDS
from tincl_ros.learning.options import OptionFields, flag


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_no_python_types(command):
    text = tincl(command, "--help").stdout
    assert re.match(rf"Usage: tincl {command} \[OPTIONS\]( [A-Z|]+(\.\.\.)?| \[DATA\.\.\.\])*\n", text)
    assert not re.search(r"<\w+.*>|[{}]", text)


def test_train_offers_every_training_option():
    text = tincl("train", "--help").stdout
    assert all(re.search(rf"^  {flag(option.name)}\b", text, re.MULTILINE) for option in fields(OptionFields))
    assert "--period NUMBER" in text


def test_the_version():
    assert tincl("--version").stdout == f"tincl {version('tincl_ros')}\n"
