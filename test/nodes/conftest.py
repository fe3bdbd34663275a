"""Fixtures for the tests of nodes."""

import pytest

from support.ros import Graph
from support.traffic import Traffic


@pytest.fixture
def traffic(tmp_path):
    with Graph() as graph:
        yield Traffic(graph, tmp_path)
